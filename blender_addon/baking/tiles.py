"""Where a material's own tile, with new UVs, gives the same picture. No resolution is lost there."""

import math
from typing import Any

import bpy

from ..material import group, projected, rendered, shading, tracing
from . import channels
from .workshop import scratch

_POINTWISE = {
    *("MATH", "MIX", "MIX_RGB", "VALTORGB", "HUE_SAT", "BRIGHTCONTRAST", "GAMMA", "INVERT", "MAP_RANGE", "CLAMP"),
    *("CURVE_RGB", "CURVE_FLOAT", "RGB", "VALUE", "BLACKBODY", "RGBTOBW", "SEPARATE_COLOR", "COMBINE_COLOR"),
    *("REROUTE", "GROUP", "GROUP_INPUT", "MIX_SHADER", "ADD_SHADER", "EMISSION"),
}
"""Nodes whose result depends on their inputs alone, and not on the place. So are all BSDFs."""
_WORTH_IT = 0.5
"""With a smaller share of a material's surface, the tile's finer detail would stand out in patches."""


def repeats_with_its_tile(material: bpy.types.Material) -> bool:
    """Whether its look, with the artist's own nodes, is the same in every tile."""
    record, nodes = material.texcore, channels.used_nodes(material)
    ours = [node.node_tree for node in nodes if node.type == "GROUP" and group.LAYOUT in (node.node_tree or ())]
    if not record.variants or len(ours) != 1 or group.is_edited(ours[0]) or group.is_shifted(ours[0]):
        return False
    if len(record.shown) > 1 or record.shows_layers or record.canvas or not (record.mapping == "UV" or record.blended):
        return False
    return all(node.type in _POINTWISE or node.type.startswith("BSDF_") for node in nodes)


def texel(material: bpy.types.Material) -> float:
    """The width of a pixel of its tile in the world. It is endless for a material that has none."""
    node = shading.group_node(material) if material.texcore.variants else None
    colour = node and node.node_tree.nodes.get("basecolor 0")
    return (
        material.texcore.tile_size / colour.image.size[0]
        if colour and colour.image and colour.image.size[0]
        else math.inf
    )


def uvs(part: rendered.Part, record: Any, faces: Any, areas: Any) -> tuple[Any, Any]:
    """Each corner's place in tiles, and those of `faces` on which that gives the same picture."""
    import numpy as np

    if record.mapping != "UV":
        found = projected.corners(part.mesh, part.matrices[0], part.owner, record)
        place, exact = found.place, faces & found.is_exact
    elif (own := rendered.rendered_uvs(part.mesh)) is not None:
        place, exact = projected.along_uvs(own, part.owner, record), faces
    else:
        return None, np.zeros_like(faces)
    return place * shading.repeats(record), exact & (areas[exact].sum() >= _WORTH_IT * areas[faces].sum())


def flat(material: bpy.types.Material) -> tuple[bpy.types.Object, bpy.types.Material, tuple[int, int]]:
    """One tile at its real size, facing up, with a copy of `material` that fills it once. Also its size in pixels."""
    copy = scratch(material.copy())
    record, node = copy.texcore, shading.group_node(copy)
    assert node
    node.node_tree = tree = scratch(node.node_tree.copy())
    maps = {name[:-2]: one.image for name, one in tree.nodes.items() if name.endswith(" 0") and one.image}
    displaces = record.relief == "DISPLACE" or record.mapping != "UV" or record.keeps_size  # Or the height is bump.
    group.build(tree, group.Layout(box=False, flatten=False, displace=displaces, variants=1, maps=tuple(maps)))
    group.set_images(tree, [maps])
    if displaces and tracing.output_node(copy).inputs["Displacement"].is_linked:
        copy.displacement_method = "DISPLACEMENT"
    width, height = record.tile_size, record.tile_size / record.shown[0].aspect
    mesh, square = scratch(bpy.data.meshes.new("Tile")), [(0, 0), (1, 0), (1, 1), (0, 1)]
    mesh.from_pydata([(u * width, v * height, 0) for u, v in square], [], [(0, 1, 2, 3)])
    mesh.uv_layers.new().uv.foreach_set("vector", [share for corner in square for share in corner])
    return scratch(bpy.data.objects.new("Tile", mesh)), copy, maps["basecolor"].size[:]
