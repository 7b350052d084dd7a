"""Bake, from the selected objects to plain copies of them, their maps, and a .glb."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
from mathutils import Matrix

from .. import places, tasks
from ..core.errors import AddonError
from ..core.files import new_folder, numbered, replacing, safe_name
from ..core.steps import MORE, Activity, Steps
from ..material import following, packing, rendered
from . import channels, maps, meshes, tiles
from .workshop import Workshop, in_scene, keep, scratch

COLLECTION = "Baked"
_SAMPLES = 4
"""For each texel of an atlas, if it is coarser than the tile or has other textures, which would alias with one."""
_COARSER = 1.5
"""An atlas whose texels are this much larger than the tile's gets a note."""


@dataclass
class Piece:
    """One mesh of an object, with all that its bake needs. It refers to nothing of the artist's."""

    name: str
    stand_in: bpy.types.Object
    """The mesh as it is rendered, in its place, with what shaders can see of its object."""
    materials: list[bpy.types.Material]
    matrices: list[Matrix]
    neighbours: list[int]
    slots: Any
    uvs: Any
    on_tile: Any
    """For each face, whether it takes its material's tile and not the atlas."""
    atlas: maps.Sheet | None = None


def _stand_in(part: rendered.Part) -> bpy.types.Object:
    made = scratch(bpy.data.objects.new("Texcore Bake", scratch(part.mesh)))
    made.matrix_world, made.color, made.pass_index = part.matrices[0], part.owner.color, part.owner.pass_index
    for name, value in part.owner.items():
        if isinstance(value, int | float) or hasattr(value, "to_list"):
            made[name] = value
    return made


class Bake:
    def __init__(self, shop: Workshop, size: int) -> None:
        self.shop, self.activity, self.size = shop, shop.activity, size
        self.pieces: list[Piece] = []
        self.names: dict[bpy.types.Material, str] = {}
        """Each snapshot's name in the artist's file."""
        self._snapshots: dict[bpy.types.Material | None, bpy.types.Material] = {}
        self._taken: set[str] = set()

    def _free_name(self, wanted: str) -> str:
        name = next(name for name in numbered(wanted) if name.casefold() not in self._taken)
        self._taken.add(name.casefold())
        return name

    def _snapshot(self, material: bpy.types.Material | None) -> bpy.types.Material:
        if material not in self._snapshots:
            copy = self._snapshots[material] = channels.snapshot(material)
            self.names[copy] = name = material.name if material else "No Material"
            for loss in channels.losses(copy):
                self.activity.note(f"{name}: {loss}.")
            if missing := channels.missing_images(copy):
                raise AddonError(f"{missing[0]}, an image of {name}, is missing. Use File > External Data to find it.")
        return self._snapshots[material]

    def take(self, target: bpy.types.Object, scene: bpy.types.Scene) -> None:
        """Copy all that the bake needs of one object."""
        import numpy as np

        parts = rendered.parts_of(target, exact=True)
        stand_ins = [_stand_in(part) for part in parts]
        if not parts:
            self.activity.note(f"{target.name} renders no faces, and is left out.", "warning")
        if target.find_armature() or getattr(target.data, "shape_keys", None):
            self.activity.note(f"{target.name} is baked in its present pose, without its rig or shape keys.")
        for part, stand_in in zip(parts, stand_ins, strict=True):
            slots, scale = rendered.slots_of(part), meshes.split(part.matrices[0])[1]
            shown = [one if index in slots else None for index, one in enumerate(part.materials)]
            materials = [self._snapshot(one) for one in shown]
            areas = meshes.areas(part.mesh, meshes.corner_places(part.mesh, scale))
            uvs, on_tile = np.full((len(part.mesh.loops), 2), meshes.NOWHERE), np.zeros(len(slots), bool)
            for index, material in enumerate(materials):
                if tiles.repeats_with_its_tile(material):
                    place, exact = tiles.uvs(part, material.texcore, slots == index, areas)
                    if exact.any():
                        corners = exact[meshes.faces_of_corners(part.mesh)]
                        uvs[corners], on_tile = place[corners], on_tile | exact
            is_shaded = any(channels.sees_neighbours(material) for material in materials)
            others = [one.session_uid for one in scene.objects if is_shaded and one != target and one.visible_get()]
            self.pieces.append(Piece(target.name, stand_in, materials, part.matrices, others, slots, uvs, on_tile))
            if len(part.matrices) > 1:
                self.activity.note(f"The instances of a mesh in {target.name} share one bake, that of the first.")

    def lay_out(self, piece: Piece) -> None:
        """Give the faces that need an atlas their UVs."""
        import numpy as np

        mesh, chosen, (rigid, scale) = piece.stand_in.data, ~piece.on_tile, meshes.split(piece.matrices[0])
        areas, corners = meshes.areas(mesh, meshes.corner_places(mesh, scale)), chosen[meshes.faces_of_corners(mesh)]
        if (uvs := meshes.own_atlas(mesh, chosen, areas)) is None:
            uvs = meshes.new_atlas(self.shop, mesh, chosen, scale, self.size)
            self.activity.note(f"Made new UVs for {piece.name}.", "routine")
        piece.uvs[corners] = uvs[corners]
        uvs = np.where(corners[:, None], uvs, meshes.NOWHERE)
        if (layer := mesh.uv_layers.new(name="Texcore Atlas", do_init=False)) is None:
            raise AddonError(f"{piece.name} has as many UV maps as Blender allows, and a bake needs one. Remove one.")
        layer.uv.foreach_set("vector", uvs.astype("f4").ravel())
        mesh.uv_layers.active = layer
        engines = scratch(bpy.data.objects.new("Texcore Bake", meshes.triangulated(mesh, scale, uvs, 0 * piece.slots)))
        engines.matrix_world = rigid
        wanted = set(piece.slots[chosen])
        materials = [one if index in wanted else self._snapshot(None) for index, one in enumerate(piece.materials)]
        name, size = self._free_name(safe_name(piece.name)), (self.size, self.size)
        margin = 2 * meshes.margin(self.size)
        piece.atlas = maps.Sheet(
            name, piece.stand_in, materials, size, piece.name, _SAMPLES, margin, engines, piece.neighbours
        )
        texel = math.sqrt(areas[chosen].sum() / max(meshes.areas(mesh, uvs)[chosen].sum(), 1e-12)) / self.size
        coarser = texel / min(map(tiles.texel, materials))
        if 0 < coarser <= _COARSER and not piece.neighbours:
            piece.atlas.samples = 1  # More would only blur the tile.
        if coarser > _COARSER:
            self.activity.note(
                f"The baked maps of {piece.name} are {coarser:.1f} times as coarse as its tile. "
                "Bake larger for more detail."
            )

    def tile_sheets(self) -> dict[bpy.types.Material, maps.Sheet]:
        sheets = {}
        for piece in self.pieces:
            for material in (piece.materials[slot] for slot in sorted(set(piece.slots[piece.on_tile]))):
                if material not in sheets:
                    target, copy, size = tiles.flat(material)
                    sheets[material] = maps.Sheet(
                        self._free_name(safe_name(self.names[material])), target, [copy], size
                    )
                note = f"{piece.name} takes the tile of {self.names[material]} through its UVs, at full resolution."
                self.activity.note(note, "routine")
        return sheets

    def objects(self, piece: Piece, atlas: maps.Baked | None, tiled: dict[Any, bpy.types.Material]) -> list[Any]:
        import numpy as np

        kinds, slots = np.unique(2 * piece.slots + piece.on_tile, return_inverse=True)
        rigid, scale = meshes.split(piece.matrices[0])
        mesh = meshes.triangulated(piece.stand_in.data, scale, piece.uvs, slots)
        mesh.name = name = f"{piece.name}_baked"
        for slot, on_tile in (divmod(int(kind), 2) for kind in kinds):
            original = piece.materials[slot]
            if on_tile or atlas is None:
                mesh.materials.append(tiled[original])
            else:
                mesh.materials.append(maps.plain_material(f"{self.names[original]}_{name}", atlas, original))
        made = [scratch(bpy.data.objects.new(name, mesh)) for _ in piece.matrices]
        for one, matrix in zip(made, piece.matrices, strict=True):
            one.matrix_world = matrix @ piece.matrices[0].inverted_safe() @ rigid
        return made


def _write_glb(scene: bpy.types.Scene, collection: bpy.types.Collection, path: Path) -> None:
    options = {"export_format": "GLB", "export_tangents": True, "export_animations": False, "use_active_scene": True}
    with replacing(path) as partial, in_scene(scene, view_layer=scene.view_layers[0]):
        try:
            bpy.ops.export_scene.gltf(filepath=str(partial), collection=collection.name, **options)
        except (RuntimeError, AttributeError) as error:
            raise AddonError(f"Blender could not write {path.name}. Check that its glTF add-on is enabled.") from error


def _deliver(scene_uid: int, objects: list[bpy.types.Object], glb: Path | None) -> str:
    """The copies lie where the originals do, so their collection is switched off. Returns its name."""
    if (scene := tasks.find(bpy.data.scenes, scene_uid)) is None:
        raise AddonError("The scene was deleted while it was being baked. Start again.")
    collection = bpy.data.collections.new(COLLECTION)
    try:
        scene.collection.children.link(collection)
        for one in objects:
            collection.objects.link(one)
        if glb:
            _write_glb(scene, collection, glb)
    except BaseException:
        bpy.data.collections.remove(collection)
        raise
    for layer in scene.view_layers:
        layer.layer_collection.children[collection.name].exclude = True
    for block in {block for one in objects for block in (one, one.data, *one.data.materials)}:
        keep(block)
    return collection.name


def bake(
    activity: Activity,
    scene: bpy.types.Scene,
    targets: list[bpy.types.Object],
    size: int,
    preset: str,
    glb: Path | None,
) -> Steps[str]:
    scene_uid, title = scene.session_uid, glb.stem if glb else targets[0].name
    following.measure(targets)
    with Workshop(scene, activity) as shop, places.results(f"{safe_name(title)[:30]}_baked") as folder:
        work = Bake(shop, size)
        for target in targets:  # All at once, before the artist can change or delete any.
            work.take(target, scene)
        if not work.pieces:
            raise AddonError("The selected objects render no faces. Select a mesh, or give a curve a Bevel Depth.")
        for piece in (piece for piece in work.pieces if not piece.on_tile.all()):
            activity.show(f"Unwrapping {piece.name}")
            yield None
            activity.check()
            work.lay_out(piece)
        tile_sheets = work.tile_sheets()
        sheets = [*tile_sheets.values(), *(piece.atlas for piece in work.pieces if piece.atlas)]
        baked = {}
        for number, sheet in enumerate(sheets):
            baked[sheet.name] = yield from maps.bake(shop, sheet, number / len(sheets), 1 / len(sheets))
            yield from maps.write(baked[sheet.name], folder / sheet.name)
        packed = glb.with_name(f"{glb.stem}_{preset}") if glb else folder / preset
        for one in baked.values() if preset != "plain" else ():
            yield from packing.for_engine(
                activity, list(one.paths.values()), new_folder(packed, one.name), one.name, preset
            )
        activity.show("Writing", 1)
        yield None
        activity.check()
        tiled = {
            material: maps.plain_material(f"{work.names[material]}_baked", baked[sheet.name], material)
            for material, sheet in tile_sheets.items()
        }
        made = [
            one
            for piece in work.pieces
            for one in work.objects(piece, baked[piece.atlas.name] if piece.atlas else None, tiled)
        ]
        collection = _deliver(scene_uid, made, glb)
    for one in (one for one in baked.values() if one.depth):
        activity.note(f"The height map of {one.name} spans {one.depth:.3g} m.", "routine")
    activity.note(f"The maps are in {packed if preset != 'plain' else folder}.")
    yield MORE
    tasks.push_undo("Texcore Bake")
    written = f"Wrote {glb.name}. " if glb else ""
    return f"{written}The baked copies are in the collection {collection}. Tick it in the Outliner to see them."
