"""The Export sub-panel: all the ways in which a material leaves this file."""

import bpy

from ..material import record
from ..operators.export import TEXCORE_OT_bake, bakeable
from . import widgets
from .material import ORDER


class TEXCORE_PT_export(widgets.Folded, bpy.types.Panel):
    bl_label = "Export"
    bl_parent_id = "TEXCORE_PT_material"
    bl_order = ORDER["export"]

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return super().poll(context) and bool(record.of_object(context.object) or bakeable(context))

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.texcore.export
        if widgets.progress(layout, context, "export"):
            return
        row = layout.row(align=True)
        row.prop(settings, "preset", text="")
        row.prop(settings, "size", text="")
        layout.prop(settings, "glb")
        widgets.main_button(layout, context, TEXCORE_OT_bake, "RENDER_STILL")
        widgets.last_message(layout, context, "export")
        if record.of_object(context.object):
            layout.operator("texcore.export_variants", icon="EXPORT").preset = settings.preset
            layout.separator()
            column = layout.column(align=True)
            column.prop(settings, "library", text="", icon="ASSET_MANAGER", placeholder="The first asset library")
            column.prop(settings, "catalogue", text="", icon="OUTLINER")
            column.operator("texcore.publish")
            layout.separator()
            row = layout.row(align=True)
            row.operator("texcore.pack")
            row.operator("texcore.collect_files")


CLASSES = (TEXCORE_PT_export,)
