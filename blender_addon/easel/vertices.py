"""Vertex paint, for a mix across a whole object."""

import math

import bpy

from ..material import growth, shading
from . import brush

ENOUGH = 400
"""With fewer vertices, a stroke cannot be told from a gradient."""
_WANTED = 6000


def is_painting(context: bpy.types.Context) -> bool:
    return context.mode == "PAINT_VERTEX" and context.object.data.color_attributes.active_color_name == growth.ATTRIBUTE


def start(context: bpy.types.Context) -> None:
    import numpy as np

    bpy.ops.object.mode_set(mode="OBJECT")
    colours = context.object.data.color_attributes
    if growth.ATTRIBUTE not in colours:
        added = colours.new(growth.ATTRIBUTE, "FLOAT_COLOR", "POINT")
        added.data.foreach_set("color", np.tile(np.array((0, 0, 0, 1), "f4"), len(added.data)))
    colours.active_color_name = growth.ATTRIBUTE
    bpy.ops.object.mode_set(mode="VERTEX_PAINT")
    brush.supply(context.scene, "vertex_paint")
    brush.take(context.scene, "vertex_paint", (1, 1, 1))
    shading.reveal()


def stop(context: bpy.types.Context) -> None:
    brush.give_back(context.scene)
    bpy.ops.object.mode_set(mode="OBJECT")


def add(context: bpy.types.Context) -> None:
    """Cut the faces up, without changing the shape."""
    import bmesh

    mesh, mode = context.object.data, context.object.mode
    bpy.ops.object.mode_set(mode="OBJECT")
    edited = bmesh.new()
    try:
        edited.from_mesh(mesh)
        bmesh.ops.triangulate(edited, faces=[face for face in edited.faces if len(face.verts) > 4])
        cuts = max(1, round(math.sqrt(_WANTED / max(1, len(edited.faces)))) - 1)
        bmesh.ops.subdivide_edges(edited, edges=edited.edges[:], cuts=cuts, use_grid_fill=True)
        edited.to_mesh(mesh)
    finally:
        edited.free()
    bpy.ops.object.mode_set(mode=mode)
