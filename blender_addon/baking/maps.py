"""Baking an object's channels, and making plain maps and materials of them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bpy

from .. import images
from ..core.steps import MORE, Steps
from ..material import shading, tracing
from ..material.rendered import unit
from ..material.wiring import Wiring
from . import channels
from .workshop import Workshop, scratch

_SAME = 0.5 / 255
"""A map whose values differ by less than this is one number."""
_FLAT = 1e-4
"""Metres. A height that spans less is none."""
_INPUTS = {
    "basecolor": "Base Color",
    "roughness": "Roughness",
    "metallic": "Metallic",
    "opacity": "Alpha",
    "emission": "Emission Color",
}
_COLOURS = ("basecolor", "emission")
_USUAL = {"metallic": 0.0, "opacity": 1.0, "ao": 1.0}


@dataclass
class Baked:
    """One set of maps."""

    name: str
    pixels: dict[str, Any] = field(default_factory=dict)
    """Linear (H, W, C), top row first, until they are written."""
    paths: dict[str, Path] = field(default_factory=dict)
    glow: float = 0.0
    """The strength of the emission map."""
    depth: float = 0.0
    """The distance that the height map spans."""


def _take(image: bpy.types.Image) -> Any:
    """The texels outside all islands get the mean of the rest, which keeps them out of an engine's smaller mipmaps."""
    pixels = images.pixels_of(image)
    bpy.data.images.remove(image)
    covered = pixels[..., 3] > 0.5
    pixels[~covered] = pixels[covered].mean(0) if covered.any() else 0
    return pixels[..., :3]


def set_materials(mesh: bpy.types.Mesh, materials: list[bpy.types.Material]) -> None:
    """Clearing the list would forget which face has which."""
    for index, material in enumerate(materials):
        if index < len(mesh.materials):
            mesh.materials[index] = material
        else:
            mesh.materials.append(material)


def _in_tangent_space(
    shop: Workshop, target: bpy.types.Object, normals: bpy.types.Image, margin: int
) -> Steps[bpy.types.Image]:
    """`normals` are in the world's axes. Cycles knows the tangents that engines use (MikkTSpace)."""
    material = channels.snapshot(None)
    wiring = Wiring(material.node_tree)
    stored = wiring.add("TexImage", 0, image=normals, interpolation="Closest").outputs["Color"]
    normal = wiring.vector_math("NORMALIZE", 0, wiring.vector_math("SUBTRACT", 0, stored, (0.5, 0.5, 0.5)))
    shader = wiring.add("BsdfDiffuse", 0, {"Normal": normal}).outputs[0]
    wiring.feed(tracing.output_node(material).inputs["Surface"], shader)
    set_materials(target.data, [material])
    image = shop.canvas(normals.size[:])
    with shop.holding(target):
        yield from shop.bake(target, image, 1, type="NORMAL", normal_space="TANGENT", margin=margin)
    bpy.data.images.remove(normals)
    return image


@dataclass
class Sheet:
    """What one set of maps is baked from."""

    name: str
    target: bpy.types.Object
    """Its active UV map is the maps' layout."""
    materials: list[bpy.types.Material]
    size: tuple[int, int]
    object_name: str = ""
    samples: int = 1
    margin: int = 0
    engines_mesh: bpy.types.Object | None = None
    """The same faces as an engine gets them. Without it, `target` lies flat, and the world's axes are its tangents."""
    neighbours: list[int] = field(default_factory=list)
    """The session_uids of the objects that shade it."""

    @property
    def channels(self) -> list[str]:
        return sorted(set().union(*map(channels.wanted, self.materials)))


def _channel(shop: Workshop, sheet: Sheet, channel: str) -> Steps[Any]:
    set_materials(sheet.target.data, [channels.emitting(one, channel, sheet.object_name) for one in sheet.materials])
    image, others = shop.canvas(sheet.size), [one for one in bpy.data.objects if one.session_uid in sheet.neighbours]
    with shop.holding(sheet.target, *others):
        yield from shop.bake(sheet.target, image, sheet.samples, type="EMIT", margin=sheet.margin)
    if channel == channels.NORMAL and sheet.engines_mesh:
        image = yield from _in_tangent_space(shop, sheet.engines_mesh, image, sheet.margin)
    return _take(image)


def bake(shop: Workshop, sheet: Sheet, start: float, share: float) -> Steps[Baked]:
    """It is this share of the whole work, from `start` on."""
    import numpy as np

    found, wanted = {}, sheet.channels
    for number, channel in enumerate(wanted):
        shop.activity.show(f"Baking {sheet.name}", start + share * number / len(wanted))
        yield MORE
        found[channel] = yield from _channel(shop, sheet, channel)
    baked, surface = Baked(sheet.name), found[channels.SURFACE]
    # Where a shader is mixed with a transparent one, its properties came out that much weaker.
    weight = np.maximum(surface[..., 2:], 1e-4)
    normal = unit(found[channels.NORMAL] - 0.5) / 2 + 0.5
    baked.pixels = {
        "basecolor": found[channels.COLOUR] / weight,
        "roughness": np.where(weight > 1e-4, surface[..., :1] / weight, 1),
        "metallic": surface[..., 1:2] / weight,
        "normal": np.where((weight > 0.999) | (normal[..., 2:] > 0.5), normal, (0.5, 0.5, 1)),
    }
    if (extras := found.get(channels.EXTRAS)) is not None:
        baked.pixels |= {"opacity": 1 - extras[..., :1], "ao": extras[..., 1:2]}
        if (depth := float(np.ptp(extras[..., 2]))) > _FLAT:
            baked.pixels["height"], baked.depth = (extras[..., 2:] - extras[..., 2].min()) / depth, depth
    if (light := found.get(channels.EMISSION)) is not None and light.max() > 0:
        baked.glow = max(1.0, float(light.max()))
        baked.pixels["emission"] = light / baked.glow
    for name, usual in _USUAL.items():
        if name in baked.pixels and np.abs(baked.pixels[name] - usual).max() < _SAME:
            del baked.pixels[name]
    return baked


def write(baked: Baked, folder: Path) -> Steps[None]:
    while baked.pixels:
        name, pixels = baked.pixels.popitem()
        baked.paths[name] = folder / f"{baked.name}_{name}.png"
        yield from images.write_png(pixels, name == "height", baked.paths[name], linear=name in _COLOURS)


def plain_material(name: str, baked: Baked, original: bpy.types.Material) -> bpy.types.Material:
    """Image textures on a Principled BSDF, wired as exporters expect. Its other inputs are those of `original`."""
    material = scratch(bpy.data.materials.new(name))
    if material.node_tree is None:
        material.use_nodes = True
    material.node_tree.nodes.clear()
    wiring, colours = Wiring(material.node_tree), {}
    for role in (role for role in (*_INPUTS, "normal", "ao") if role in baked.paths):
        image = images.load(baked.paths[role], colour=role in _COLOURS)
        colours[role] = wiring.add("TexImage", -2, image=image, name=role, label=role, hide=True).outputs["Color"]
    shaders = list(tracing.shaders(tracing.output_node(original).inputs["Surface"]))
    first = next((one for one in shaders if one[0].type in ("BSDF_PRINCIPLED", "BSDF_DIFFUSE")), None)
    inputs = tracing.other_inputs(*first)[0] if first else {"Specular IOR Level": 0.0}
    inputs |= {"Emission Strength": baked.glow}
    inputs |= {title: colours[role] for role, title in _INPUTS.items() if role in colours}
    inputs["Normal"] = wiring.add("NormalMap", -1, {"Color": colours["normal"]}).outputs[0]
    shader = wiring.add(
        "BsdfPrincipled", 0, {title: v for title, v in inputs.items() if not title.startswith(("Tangent", "Coat N"))}
    )
    wiring.add("OutputMaterial", 1, {"Surface": shader.outputs[0]})
    if "ao" in colours:
        wiring.add("Group", 1, {"Occlusion": colours["ao"]}, node_tree=shading.gltf_group(), hide=True)
    material.node_tree.nodes.active = colours["basecolor"].node
    material.use_backface_culling = original.use_backface_culling
    return material
