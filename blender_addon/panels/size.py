"""The Size sub-panel: how large the material is and how it lies on the object. Also what shows while measuring."""

from typing import Any

import bpy

from ..easel import ruler, session
from ..material import fitting, group, record, shading
from ..operators.size import TEXCORE_OT_apply_measure, has_photo
from . import widgets
from .material import ORDER, OfMaterial

_ADVICE = "Drag a line along something whose length you know, such as {}, and type that length."


def editable(layout: widgets.Layout, context: bpy.types.Context, made: Any) -> Any:
    """A column for controls that build the group's nodes anew."""
    column, node = layout.column(), shading.group_node(made.id_data)
    if node is None or group.is_edited(node.node_tree):
        column.enabled = False
        edited = "These would replace the nodes that you have changed inside the group."
        widgets.hint(layout, context, edited if node else "The material no longer has its Texcore node group.")
    return column


def _misfit(target: bpy.types.Object, made: Any) -> str | None:
    fit = fitting.latest.get((target.session_uid, made.id_data.session_uid))
    if made.mapping != "UV" or fit is None or fit.mapping == "UV" or not fit.faces:
        return None
    if fit.uv_length is None:
        return "This mesh has no UV map."
    return None if made.is_trim else "These UVs stretch the tile, or turn its rows."


class TEXCORE_PT_size(OfMaterial, bpy.types.Panel):
    bl_label = "Size"
    bl_parent_id = "TEXCORE_PT_material"
    bl_order = ORDER["size"]

    def draw(self, context: bpy.types.Context) -> None:
        layout, made = self.layout, record.of_object(context.object)
        column = layout.column(align=True)
        column.prop(made, "tile_size", text="Real Size, a Guess" if made.size_guessed else "Real Size")
        if made.shown[0].rows:
            column.prop(made, "course")
        if not widgets.progress(layout, context, "size"):
            text = "Measure on the Photo" if has_photo(made) else "Measure on the Tile"
            column.operator("texcore.measure", text=text, icon="DRIVER_DISTANCE")
        widgets.last_message(layout, context, "size")
        column = editable(layout, context, made)
        column.row().prop(made, "mapping", expand=True)
        if made.mapping == "UV" or made.blended:
            row = column.row(align=True)
            row.prop(made, "rotation")
            if made.mapping != "UV":
                row.prop(made, "world_up", text="", icon="WORLD")
        else:
            column.prop(made, "blended")
        if misfit := _misfit(context.object, made):
            widgets.hint(column, context, misfit)
            column.operator("texcore.fit")


class Ruler(widgets.Sidebar):
    bl_label = "Measure"
    bl_options = {"HIDE_HEADER"}  # noqa: RUF012

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return ruler.is_open(context.scene)

    def draw(self, context: bpy.types.Context) -> None:
        layout, easel = self.layout, context.scene.texcore.easel
        layout.label(text="Measure", icon="DRIVER_DISTANCE")
        known = "a brick, a door or your shoe" if easel.kind == session.LINE else "a brick or a plank"
        widgets.paragraph(layout, context, _ADVICE.format(known))
        layout.prop(easel, "length")
        widgets.main_button(layout, context, TEXCORE_OT_apply_measure, "CHECKMARK")
        layout.operator("texcore.close_paint")
        widgets.last_message(layout, context, "size")


class TEXCORE_PT_ruler(Ruler, bpy.types.Panel):
    pass


class TEXCORE_PT_ruler_in_editor(Ruler, bpy.types.Panel):
    bl_space_type = "IMAGE_EDITOR"


CLASSES = (TEXCORE_PT_size, TEXCORE_PT_ruler, TEXCORE_PT_ruler_in_editor)
