"""The Fix the Photo and Paint sub-panels, and what takes the Material panel's place while painting."""

from typing import Any

import bpy

from .. import canvases, icons
from ..core import fields
from ..easel import brush, ruler, session
from ..material import prepared, record
from ..operators.easel import TEXCORE_OT_apply_paint, obstacle
from . import widgets
from .material import ORDER, OfMaterial

_CORNERS = "Drag the four rings until the grid follows the surface's rows. They may lie outside the photo."


def paint_row(layout: widgets.Layout, made: Any, kind: str, text: str) -> None:
    painted = made.is_rerolled if kind == "reroll" else bool(getattr(made, kind))
    row = layout.row(align=True)
    row.operator("texcore.paint", text=text, depress=painted).kind = kind
    on_object = row.operator("texcore.paint", text="", icon="TPAINT_HLT")
    on_object.kind, on_object.on_object = kind, True
    if painted:
        row.operator("texcore.clear_paint", text="", icon="X").kind = kind
    else:
        row.operator("texcore.open_paint", text="", icon="FILEBROWSER").kind = kind


def brush_controls(layout: widgets.Layout, context: bpy.types.Context, paint: str) -> None:
    scene, view = context.scene, getattr(context.space_data, "shading", None)
    if view and view.type not in ("MATERIAL", "RENDERED") and context.mode.startswith("PAINT"):
        widgets.hint(layout, context, "Switch the viewport to Material Preview, to see the material as you paint.")
    if brush.current(scene, paint):
        layout.row().prop(scene.texcore.easel, "tool", expand=True)
        column = layout.column(align=True)
        column.prop(brush.holder(scene, paint, "size"), "size", text="Brush Size", slider=True)
        column.prop(brush.holder(scene, paint, "strength"), "strength", text="Strength")


class TEXCORE_PT_photo(widgets.Folded, bpy.types.Panel):
    bl_label = "Fix the Photo"
    bl_parent_id = "TEXCORE_PT_material"
    bl_order = ORDER["photo"]

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        settings = context.scene.texcore.material
        chosen = {"FILE": settings.filepath, "FOLDER": settings.folder, "IMAGE": settings.image}.get(settings.source)
        return super().poll(context) and bool(chosen)

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.texcore.material
        if not widgets.progress(layout, context, "photo"):
            if shown := prepared.current(settings):
                widgets.picture(layout, icons.of_file(shown.preview), 9)
            else:
                layout.operator("texcore.prepare_photo", icon="HIDE_OFF")
            widgets.settings(layout, settings, fields.PHOTO_STEPS)
            for kind, text, icon, marked in (
                (session.CORNERS, "Drag Corners", "VIEW_PERSPECTIVE", bool(settings.corners)),
                ("ignore", "Brush Out", "BRUSH_DATA", bool(settings.ignore_image)),
            ):
                row = layout.row(align=True)
                row.operator("texcore.mark_photo", text=text, icon=icon, depress=marked).kind = kind
                if marked:
                    row.operator("texcore.unmark_photo", text="", icon="X").kind = kind
        widgets.last_message(layout, context, "photo")


class TEXCORE_PT_paint(OfMaterial, widgets.Folded, bpy.types.Panel):
    bl_label = "Paint the Tile"
    bl_parent_id = "TEXCORE_PT_look"
    bl_order = 2

    def draw(self, context: bpy.types.Context) -> None:
        layout, made = self.layout, record.of_object(context.object)
        if not widgets.progress(layout, context, "paint"):
            paint_row(layout, made, "sketch", "Sketch the Layout")
            column = layout.column(align=True)
            paint_row(column, made, "reroll", "Re-roll a Part")
            if made.is_rerolled:
                column.operator("texcore.roll_again", icon="FILE_REFRESH")
            if reason := obstacle(made, "reroll"):
                column.enabled = False
                widgets.hint(layout, context, reason)
        widgets.last_message(layout, context, "paint")


class Easel(widgets.Sidebar):
    bl_label = "Material"
    bl_options = {"HIDE_HEADER"}  # noqa: RUF012

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return bool(context.scene.texcore.easel.kind) and not ruler.is_open(context.scene)

    def draw(self, context: bpy.types.Context) -> None:
        layout, scene = self.layout, context.scene
        kind = canvases.KINDS.get(scene.texcore.easel.kind)
        layout.label(text=kind.title if kind else "Corners", icon="BRUSH_DATA" if kind else "VIEW_PERSPECTIVE")
        widgets.paragraph(layout, context, kind.advice if kind else _CORNERS)
        if kind:
            if kind.colour is None and brush.current(scene, "image_paint"):
                layout.prop(brush.holder(scene, "image_paint", "color"), "color", text="")
                layout.template_palette(scene.tool_settings.image_paint, "palette")
            brush_controls(layout, context, "image_paint")
        text = "Make Material" if scene.texcore.easel.kind in session.OF_PHOTO else None
        widgets.main_button(layout, context, TEXCORE_OT_apply_paint, "CHECKMARK", text)
        layout.operator("texcore.close_paint")
        widgets.last_message(layout, context, "paint")


class TEXCORE_PT_easel(Easel, bpy.types.Panel):
    pass


class TEXCORE_PT_easel_in_editor(Easel, bpy.types.Panel):
    bl_space_type = "IMAGE_EDITOR"


CLASSES = (TEXCORE_PT_photo, TEXCORE_PT_paint, TEXCORE_PT_easel, TEXCORE_PT_easel_in_editor)
