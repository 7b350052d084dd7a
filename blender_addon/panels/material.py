"""The Material panel: a source and one button. Its sub-panels follow the work: options, size, look and export."""

from typing import Any

import bpy

from ..core import fields
from ..material import listing, record
from ..operators.material import TEXCORE_OT_material_from_image
from . import source, widgets

ORDER = {
    name: place for place, name in enumerate(("photo", "files", "options", "own_texture", "size", "look", "export"))
}
_FIRST = ("size", "variation")
"""The options that are not folded away again."""


class TEXCORE_PT_material(widgets.WhenReady, bpy.types.Panel):
    bl_label = "Material"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return super().poll(context) and not context.scene.texcore.easel.kind

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        source.draw(layout, context)
        if not widgets.progress(layout, context, "material"):
            widgets.main_button(layout, context, TEXCORE_OT_material_from_image, "MATERIAL")
            if (made := record.of_object(context.object)) and made.gains_from_training:
                layout.operator("texcore.train_more", icon="PLAY")
        widgets.last_message(layout, context, "material")


class OfMaterial(widgets.WhenReady):
    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        painting = context.scene.texcore.easel.kind
        return super().poll(context) and record.of_object(context.object) is not None and not painting


def _fold(layout: widgets.Layout, title: str) -> Any:
    header, body = layout.panel(f"texcore_{title.lower()}", default_closed=True)
    header.label(text=title)
    return body


class TEXCORE_PT_options(widgets.Folded, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "TEXCORE_PT_material"
    bl_order = ORDER["options"]

    def draw(self, context: bpy.types.Context) -> None:
        layout, for_new, made = self.layout, context.scene.texcore.material, record.of_object(context.object)
        own = made.settings if made and made.used else for_new
        widgets.settings(layout, own, [field for field in fields.TILE if field.name in _FIRST])
        layout.prop(own, "variant_seed")
        layout.prop(for_new, "draft")
        if made:
            layout.operator("texcore.generate", icon="FILE_REFRESH")
        if body := _fold(layout, "Photo"):
            is_set = listing.set_source(for_new)  # Files then has these.
            widgets.settings(
                body, for_new, [*fields.PHOTO_MARKS, *(f for f in fields.SET if f.name == "alpha" and not is_set)]
            )
        rest = [field for field in fields.TILE if field.name not in _FIRST]
        for title, shown in (
            ("Maps", fields.MAPS),
            ("Tile", (*rest, *fields.EXPORT, *(fields.REROLL if made else ()))),
        ):
            if body := _fold(layout, title):
                widgets.settings(body, own, shown)
                if made:
                    body.operator("texcore.generate", icon="FILE_REFRESH")
        if (made or not for_new.draft) and (body := _fold(layout, "Training")):
            widgets.settings(body, for_new, fields.TRAINING)


CLASSES = (TEXCORE_PT_material, TEXCORE_PT_options)
