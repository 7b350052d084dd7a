"""The Mix sub-panel."""

from typing import Any

import bpy

from ..easel import vertices
from ..material import record
from ..operators.mix import own_mesh
from . import widgets
from .easel import brush_controls, paint_row
from .material import OfMaterial


def _vertex_paint(layout: widgets.Layout, context: bpy.types.Context) -> None:
    if reason := own_mesh(context):
        widgets.hint(layout, context, f"{reason}.")
        return
    painting = vertices.is_painting(context)
    text = "Stop Painting" if painting else "Paint on the Object"
    layout.operator("texcore.paint_vertices", text=text, icon="VPAINT_HLT", depress=painting)
    if painting:
        brush_controls(layout, context, "vertex_paint")
    if len(context.object.data.vertices) < vertices.ENOUGH:
        widgets.hint(layout, context, "Paint sits on vertices, and this mesh has few.")
        layout.operator("texcore.add_vertices", icon="MESH_GRID")


def _placing(layout: widgets.Layout, context: bpy.types.Context, made: Any) -> None:
    layout.prop(made, "mix_where", text="")
    column = layout.column(align=True)
    if made.mix_where == "TILE":
        amount = column.row(align=True)
        amount.enabled = made.mix_mask is None
        amount.prop(made, "mix_amount")
        paint_row(column, made, "mix_mask", "Paint a Mask")
    elif made.shows_layers:
        column.prop(made, "growth")
        if made.mix_where == "OCCLUSION":
            column.prop(made, "reach")
        if made.mix_where == "PAINT":
            _vertex_paint(layout, context)


class TEXCORE_PT_mix(OfMaterial, widgets.Folded, bpy.types.Panel):
    bl_label = "Mix"
    bl_parent_id = "TEXCORE_PT_look"
    bl_order = 1

    def draw(self, context: bpy.types.Context) -> None:
        layout, made = self.layout, record.of_object(context.object)
        # The slider comes first and stays in place, since it may be held while its last value is being drawn.
        if made.mixed:
            _placing(layout, context, made)
            layout.separator()
        if not widgets.progress(layout, context, "mix"):
            column = layout.column(align=True)
            column.prop(context.scene.texcore.material, "mix", text="", placeholder="Moss, sand, rust…")
            column.operator("texcore.mix", text="Mix In Instead" if made.mixed else "Mix In", icon="NODE_MATERIAL")
        widgets.last_message(layout, context, "mix")


CLASSES = (TEXCORE_PT_mix,)
