"""The Library panel."""

import bpy

from ..operators.library import chosen
from . import widgets


class TEXCORE_PT_library(widgets.Folded, bpy.types.Panel):
    bl_label = "Library"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        if entry := chosen(context):
            column = layout.column(align=True)
            column.template_icon_view(context.scene.texcore, "entry_menu", show_labels=True, scale=5, scale_popup=5)
            row = column.row(align=True)
            row.prop(context.scene.texcore, "entry_menu", text="")
            row.operator("texcore.library_rename", text="", icon="GREASEPENCIL")
            row.operator("texcore.library_delete", text="", icon="TRASH")
            training = f"trained for {entry.seconds:.0f} s" if entry.seconds else "not trained"
            widgets.hint(layout, context, f"A {entry.kind}, {training}")
            layout.operator("texcore.library_use", text="Use on Object" if entry.kind == "texture" else "Use Style")
        else:
            widgets.hint(layout, context, "The textures and styles that you train appear here, in every project.")
        row = layout.row(align=True)
        row.operator("texcore.library_import", icon="IMPORT")
        if entry:
            row.operator("texcore.library_export", icon="EXPORT")
        widgets.progress(layout, context, "library")
        widgets.last_message(layout, context, "library")


CLASSES = (TEXCORE_PT_library,)
