"""A material's own nodes: the group, a Principled BSDF and the output. They are made once and then left to the user."""

import secrets
from pathlib import Path
from typing import Any

import bpy

from .. import images, preferences
from ..core.errors import AddonError
from . import coordinates, gltf, group, growth, sizing
from .wiring import Wiring

GLTF_SETTINGS = "glTF Material Output"
_GLTF = f"{GLTF_SETTINGS} (Texcore)"
"""Blender's importer takes a group of the plain name for its own, and fails if that lacks any of its sockets."""
_OPTIONAL = {"Metallic": "metallic", "Alpha": "opacity"}


def group_node(material: bpy.types.Material | None) -> bpy.types.Node | None:
    nodes = material.node_tree.nodes if material and material.node_tree else ()
    return next((n for n in nodes if n.type == "GROUP" and n.node_tree and group.LAYOUT in n.node_tree), None)


def gltf_group() -> bpy.types.NodeTree:
    """The exporter takes occlusion only from a group whose name starts as this one's does."""
    found = bpy.data.node_groups.get(_GLTF)
    if found is None or "Occlusion" not in found.interface.items_tree:
        found = bpy.data.node_groups.new(_GLTF, "ShaderNodeTree")
        found.interface.new_socket("Occlusion", in_out="INPUT", socket_type="NodeSocketFloat")
        found.nodes.new("NodeGroupInput")
        found.nodes.new("NodeGroupOutput").location.x = 250
    return found


def rename_gltf_group() -> None:
    """Texcore 0.1 and 0.2 gave theirs the plain name."""
    found = bpy.data.node_groups.get(GLTF_SETTINGS)
    if found and not found.library and [item.name for item in found.interface.items_tree] == ["Occlusion"]:
        found.name = _GLTF


def new_material(name: str, maps: set[str]) -> bpy.types.Material:
    """A material with no images yet."""
    material = bpy.data.materials.new(name)
    if material.node_tree is None:
        material.use_nodes = True
    material.node_tree.nodes.clear()
    wiring = Wiring(material.node_tree)
    node = wiring.add("Group", -1, node_tree=group.new_group(name), width=200)
    linked = ["Base Color", "Roughness", "Normal"]
    linked += [title for title, needs in _OPTIONAL.items() if needs in maps]
    shader = wiring.add("BsdfPrincipled", 0, {title: node.outputs[title] for title in linked})
    wiring.add("OutputMaterial", 1, {"Surface": shader.outputs[0], "Displacement": node.outputs["Displacement"]})
    wiring.add("Group", 0, {"Occlusion": node.outputs["Occlusion"]}, node_tree=gltf_group(), hide=True, width=200)
    material.node_tree.nodes.active = node
    record = material.texcore
    record.format, record.blended, record.size_guessed = 3, True, True
    record.uv_key = f"{coordinates.UV_KEY}{secrets.token_hex(3)}"
    return material


def material_like(original: bpy.types.Material, name: str, maps: set[str]) -> bpy.types.Material:
    """A copy with an empty gallery. Its placement stays, and so do the user's own nodes."""
    material = original.copy()
    material.name, record = name, material.texcore
    record.variants.clear()
    record.tiles.clear()
    record.format, record.no_repeat, record.reroll = max(2, record.format), False, None
    node = group_node(material)
    assert node
    material.asset_clear()
    record.bundle, record.anchor = "", None
    if group.is_edited(node.node_tree):  # They stay in the original. Here they would keep the new maps out.
        _own_group(material)[group.LAYOUT] = ""
    for shader in (one for one in material.node_tree.nodes if one.type == "BSDF_PRINCIPLED"):
        for title, needs in _OPTIONAL.items():
            if needs in maps and not shader.inputs[title].is_linked:
                material.node_tree.links.new(node.outputs[title], shader.inputs[title])
    return material


def _own_group(material: bpy.types.Material) -> bpy.types.NodeTree:
    if (node := group_node(material)) is None:
        raise AddonError(f"{material.name} no longer has its Texcore node group. Undo, or make a new material.")
    # A duplicated material shares the group with its original, which must not change with it.
    if node.node_tree.users - node.node_tree.use_fake_user > 1:
        node.node_tree = node.node_tree.copy()
    return node.node_tree


def _load(maps: dict[str, Path]) -> group.Maps:
    return {name: images.load(path, colour=name.endswith("basecolor")) for name, path in maps.items()}


def repeats(record: Any) -> tuple[float, float]:
    """The tiles across and up in one unit of UV, or of distance."""
    across = (record.uv_length if record.mapping == "UV" else 1.0) / record.tile_size
    return across, across * record.shown[0].aspect


def is_flattened(record: Any) -> bool:
    uneven = len(record.shown) > 1 or record.shown[0].aspect != 1
    return record.mapping == "UPRIGHT" or (record.mapping == "BOX" and uneven)


def resize(material: bpy.types.Material) -> None:
    tree, record = _own_group(material), material.texcore
    group.set_scale(tree, *repeats(record))
    growth.set_scale(tree, record.tile_size)
    known = {coordinates.TILE_SIZE: record.tile_size, coordinates.UV_LENGTH: record.uv_length}
    group.set_values(tree, known | {coordinates.ROTATION: record.rotation})
    _place_for_gltf(tree, record)


def _place_for_gltf(tree: bpy.types.NodeTree, record: Any) -> None:
    across = record.uv_length / record.tile_size
    gltf.place(tree, across, across * record.shown[0].aspect, record.rotation)


def mend_for_gltf(material: bpy.types.Material) -> None:
    """Give an older group, whose nodes would mislead the exporter, its output for glTF. Its other nodes stay."""
    node, record = group_node(material), material.texcore
    misleads = record.mapping != "UV" or record.shows_layers or len(record.shown) > 1
    if node and misleads and gltf.OUTPUT not in node.node_tree.nodes and not node.node_tree.library:
        maps = _load(record.shown[0].paths(layers=record.shows_layers))
        group.add_gltf_output(node.node_tree, maps)
        _place_for_gltf(node.node_tree, record)
        images.drop_unused(set(maps.values()))


def _layout(record: Any, maps: group.Maps) -> group.Layout:
    blended = record.blended and record.mapping != "UV"
    is_sized = record.mapping == "UV" and (record.keeps_size or record.is_property_set("rotation"))
    return group.Layout(
        box=record.mapping != "UV",
        flatten=blended or is_flattened(record),
        displace=record.relief == "DISPLACE",
        variants=len(record.shown),
        maps=tuple(sorted(maps)),
        upright=record.mapping == "UPRIGHT",
        growth=record.mix_where if record.shows_layers else "",
        canvas=bool(record.canvas),
        blended=blended,
        world_up=blended and record.world_up,
        sized_by=(record.uv_key or coordinates.UV_KEY) if is_sized else "",
    )


def refresh(material: bpy.types.Material) -> None:
    """Make the group show what the material's record says."""
    record = material.texcore
    variants = [_load(variant.paths(layers=record.shows_layers)) for variant in record.shown]
    tree, layout = _own_group(material), _layout(record, variants[0])
    before = group.images_of(tree)
    if tree[group.LAYOUT] != layout.key:
        if group.is_edited(tree):
            raise AddonError(
                f"You have changed the nodes inside {material.name}'s group, and this would replace them. "
                "Undo those changes, or make another material with Use in the Library."
            )
        node = group_node(material)
        assert node
        first_mix = layout.growth and growth.AMOUNT not in node.inputs
        group.build(tree, layout)
        group.add_gltf_output(tree, variants[0])
        if first_mix:
            node.inputs[growth.AMOUNT].default_value = 0.5
            node.inputs[growth.REACH].default_value = record.tile_size / 3
        material.displacement_method = "DISPLACEMENT" if layout.displace else "BUMP"
    group.set_images(tree, variants)
    group.set_images(tree, [{group.CANVAS: record.canvas}])
    sizing.follow(record)
    resize(material)
    images.drop_unused(before | {image for maps in variants for image in maps.values()})


def reveal() -> None:
    """Solid shading shows no material, and the user would think that nothing had happened."""
    if preferences.get().switch_shading and not bpy.app.background:
        areas = [area for window in bpy.context.window_manager.windows for area in window.screen.areas]
        views = [area.spaces.active.shading for area in areas if area.type == "VIEW_3D"]
        if not any(view.type in ("MATERIAL", "RENDERED") for view in views):
            for view in views[:1]:
                # Workbench scenes have no Material Preview.
                view.type = "SOLID" if bpy.context.scene.render.engine == "BLENDER_WORKBENCH" else "MATERIAL"
