"""A UV map that lies as the material's tile does, so that a stroke on the object lands in the right place of a mask.

Blender paints through a UV map alone, and knows nothing of the nodes. This repeats what `material.coordinates` wires.
"""

from typing import Any

import bpy

from ..core.errors import AddonError
from ..material import coordinates, projected, shading
from ..material.rendered import read

NAME = "Texcore Paint"


def _upright(target: bpy.types.Object, points: Any, normals: Any, side: Any) -> Any:
    import numpy as np

    def unit(vectors: Any) -> Any:
        return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)

    to_world = np.array(target.matrix_world.to_3x3()).T
    facing = unit(np.eye(3)[side] * normals @ to_world)
    lying = np.abs(facing[:, 2:]) > coordinates.LYING
    across = unit(np.where(lying, to_world[(side == 0).astype(int)], np.cross((0, 0, 1), facing)))
    return np.stack([(points @ to_world * axis).sum(1) for axis in (across, np.cross(facing, across))], 1)


def _projected(target: bpy.types.Object, flatten: bool, upright: bool) -> tuple[Any, Any]:
    """Each corner's place in metres, and what is added to it once it is in tiles."""
    import numpy as np

    mesh = target.data
    points = read(mesh.vertices, "co", 3)[read(mesh.loops, "vertex_index", 1, "i4")[:, 0]]
    normals = np.repeat(read(mesh.polygons, "normal", 3), read(mesh.polygons, "loop_total", 1, "i4")[:, 0], 0)
    side = (np.abs(normals) * coordinates.SIDE_WEIGHTS).argmax(1)
    if upright:
        return _upright(target, points, normals, side), 0
    points = points * np.linalg.norm(np.array(target.matrix_world.to_3x3()), axis=0)
    flat = np.take_along_axis(points, np.array([(1, 2), (0, 2), (0, 1) if flatten else (1, 0)])[side], 1)
    if flatten:
        return flat, 0
    # The Image Texture's own box turns the top, and mirrors three of its sides.
    mirrored = (np.take_along_axis(normals, side[:, None], 1) > 0) != (side[:, None] == 0)
    shift = mirrored * (1, 0)
    return flat * (1 - 2 * shift), shift


def add(target: bpy.types.Object, material: bpy.types.Material) -> None:
    """It becomes the active one, which is painted through. The one that renders stays."""
    layers, record = target.data.uv_layers, material.texcore
    if record.mapping != "UV" and record.blended:
        place, shift = projected.corners(target.data, target.matrix_world, target, record).place, 0
    elif record.mapping != "UV":
        place, shift = _projected(target, shading.is_flattened(record), record.mapping == "UPRIGHT")
    elif rendered := next((layer for layer in layers if layer.active_render), None):
        place, shift = projected.along_uvs(read(rendered.uv, "vector", 2), target, record), 0
    else:
        raise AddonError("This mesh has no UV map. Choose Box or Upright under Size, or unwrap it.")
    if (layer := layers.get(NAME) or layers.new(name=NAME, do_init=False)) is None:
        raise AddonError("This mesh has as many UV maps as Blender allows. Remove one, or paint on the flat tile.")
    layer.uv.foreach_set("vector", (place * shading.repeats(record) + shift).astype("f4").ravel())
    layers.active = layer


def remove(mesh: bpy.types.Mesh, active: str) -> None:
    if layer := mesh.uv_layers.get(NAME):
        mesh.uv_layers.remove(layer)
    if active in mesh.uv_layers:
        mesh.uv_layers.active = mesh.uv_layers[active]
