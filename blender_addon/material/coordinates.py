"""Where on the tile each point of a surface is, and how large the tile is in the world."""

import math
from itertools import pairwise

import bpy

from .wiring import Socket, Wiring

_AXES = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
_SAMPLED_FACES = 500
SIDE_WEIGHTS = (1.0, 1.001, 0.999)
"""So that rounding does not decide the side of a face at 45 degrees."""
LYING = 0.95
"""A side that faces up or down as nearly as this has no upright."""


def from_uv(wiring: Wiring) -> Socket:
    return wiring.add("TexCoord", -1).outputs["UV"]


def from_box(wiring: Wiring, flatten: bool) -> Socket:
    """Object coordinates times the object's scale: true to size, and the texture stays put when the object moves.

    With `flatten` they are projected along the nearest axis, as the Image Texture's own box cannot be for a tile
    that is not square or that changes from cell to cell.
    """
    source = wiring.add("TexCoord", -7)
    lengths = {}
    for number, axis in enumerate(_AXES):
        turned = wiring.add("VectorTransform", -7, {0: axis}, convert_from="OBJECT", convert_to="WORLD", hide=True)
        lengths[number] = wiring.vector_math("LENGTH", -6, turned.outputs[0])
    scale = wiring.add("CombineXYZ", -5, lengths, label="Object's Scale").outputs[0]
    position = wiring.vector_math("MULTIPLY", -5, source.outputs["Object"], scale)
    if not flatten:
        return position
    x, y, z = wiring.add("SeparateXYZ", -4, {0: position}).outputs
    facing = wiring.vector_math("ABSOLUTE", -5, source.outputs["Normal"])
    nx, ny, nz = wiring.add("SeparateXYZ", -4, {0: facing}).outputs
    front, side, top = (wiring.add("CombineXYZ", -3, {0: u, 1: v}, hide=True) for u, v in ((x, z), (y, z), (x, y)))
    wall = wiring.mix("VECTOR", -2, wiring.math("GREATER_THAN", -3, nx, ny), front.outputs[0], side.outputs[0])
    is_top = wiring.math("GREATER_THAN", -2, nz, wiring.math("MAXIMUM", -3, nx, ny))
    return wiring.mix("VECTOR", -1, is_top, wall, top.outputs[0])


def upright(wiring: Wiring) -> tuple[Socket, tuple[Socket, Socket]]:
    """A box whose rows are level in the world, however the object is turned, and which mirrors no side.

    Also returns the world's directions across and up the tile, which stand in for a UV map's tangents.
    """

    def in_world(vector: Socket) -> Socket:
        turned = wiring.add("VectorTransform", -5, {0: vector}, convert_from="OBJECT", convert_to="WORLD", hide=True)
        return turned.outputs[0]

    source, (x, y, z) = wiring.add("TexCoord", -9).outputs, _AXES
    weighed = wiring.vector_math("MULTIPLY", -9, wiring.vector_math("ABSOLUTE", -9, source["Normal"]), SIDE_WEIGHTS)
    nx, ny, nz = wiring.add("SeparateXYZ", -8, {0: weighed}).outputs
    is_side = wiring.math("GREATER_THAN", -7, nx, ny)
    is_top = wiring.math("GREATER_THAN", -7, nz, wiring.math("MAXIMUM", -7, nx, ny))
    axis = wiring.mix("VECTOR", -6, is_top, wiring.mix("VECTOR", -6, is_side, y, x), z)
    along = wiring.mix("VECTOR", -6, is_top, wiring.mix("VECTOR", -6, is_side, x, y), x)
    facing = wiring.vector_math("NORMALIZE", -4, in_world(wiring.vector_math("MULTIPLY", -6, axis, source["Normal"])))
    rise = wiring.math("ABSOLUTE", -4, wiring.vector_math("DOT_PRODUCT", -4, facing, z))
    level = wiring.vector_math("CROSS_PRODUCT", -4, z, facing)
    across = wiring.mix("VECTOR", -3, wiring.math("GREATER_THAN", -4, rise, LYING), level, in_world(along))
    across = wiring.vector_math("NORMALIZE", -3, across)
    up, position = wiring.vector_math("CROSS_PRODUCT", -3, facing, across), in_world(source["Object"])
    u, v = (wiring.vector_math("DOT_PRODUCT", -2, position, direction) for direction in (across, up))
    return wiring.add("CombineXYZ", -1, {0: u, 1: v}).outputs[0], (across, up)


def cell_choices(wiring: Wiring, vector: Socket, count: int) -> list[Socket]:
    """For variants 2 to `count`: 1 in the cells that take that variant or a later one."""
    cell = wiring.vector_math("FLOOR", 0, vector)
    dice = wiring.add("TexWhiteNoise", 0, {"Vector": cell}, noise_dimensions="2D", label="Variant of Each Cell")
    return [wiring.math("GREATER_THAN", 0, dice.outputs["Value"], number / count) for number in range(1, count)]


def uv_length(target: bpy.types.Object) -> float | None:
    """The distance in the world that one unit of UV covers. None without usable UVs."""
    return _measure(target, _some_faces(target))


def turns_rows(target: bpy.types.Object) -> bool:
    """Whether the UVs stand a picture's rows on end on most upright faces, as those of Blender's cube do."""
    matrix, lead = target.matrix_world.to_3x3(), 0.0
    for (a, a_uv), (b, b_uv), (c, c_uv), *_ in _some_faces(target):
        one, other = matrix @ (b - a), matrix @ (c - a)
        normal, row = one.cross(other), one * (c_uv - a_uv).y - other * (b_uv - a_uv).y
        if abs(normal.z) < 0.5 * normal.length:
            lead += normal.length if abs(row.z) > 0.7 * row.length else -normal.length
    return lead > 0


def _some_faces(target: bpy.types.Object) -> list[list[tuple]]:
    """Each corner's place and UV."""
    if target.type != "MESH" or not target.data.uv_layers:
        return []
    if target.mode == "EDIT":
        return _edited_faces(target)
    mesh = target.data
    uv = next((layer for layer in mesh.uv_layers if layer.active_render), mesh.uv_layers[0]).uv
    faces = (mesh.polygons[index] for index in _sample(len(mesh.polygons)))
    return [[(mesh.vertices[mesh.loops[i].vertex_index].co, uv[i].vector) for i in f.loop_indices] for f in faces]


def _edited_faces(target: bpy.types.Object) -> list[list[tuple]]:
    import bmesh

    mesh = bmesh.from_edit_mesh(target.data)
    mesh.faces.ensure_lookup_table()
    uv = mesh.loops.layers.uv.active
    faces = (mesh.faces[index] for index in _sample(len(mesh.faces)))
    return [[(loop.vert.co.copy(), loop[uv].uv.copy()) for loop in face.loops] for face in faces]


def _sample(count: int) -> range:
    return range(0, count, max(1, count // _SAMPLED_FACES) | 1)


def _measure(target: bpy.types.Object, faces: list[list[tuple]]) -> float | None:
    matrix = target.matrix_world.to_3x3()
    world = flat = 0.0
    for (a, a_uv), *others in faces:
        for (b, b_uv), (c, c_uv) in pairwise(others[:16]):
            world += (matrix @ (b - a)).cross(matrix @ (c - a)).length
            flat += abs((b_uv - a_uv).cross(c_uv - a_uv))
    return math.sqrt(world / flat) if world > 0 and flat > 1e-12 else None
