"""The Look sub-panel, and the gallery of variants within it."""

from typing import Any

import bpy

from .. import icons, images
from ..material import displacing, record
from . import widgets
from .material import ORDER, OfMaterial
from .size import editable


class TEXCORE_PT_look(OfMaterial, widgets.Folded, bpy.types.Panel):
    bl_label = "Look"
    bl_parent_id = "TEXCORE_PT_material"
    bl_order = ORDER["look"]

    def draw(self, context: bpy.types.Context) -> None:
        layout, target, made = self.layout, context.object, record.of_object(context.object)
        editable(layout, context, made).row().prop(made, "relief", expand=True)
        column, bumps_by_height = layout.column(align=True), made.mapping == "BOX" and not made.blended
        if not bumps_by_height:
            column.prop(made, "bump")
        if bumps_by_height or made.relief == "DISPLACE":
            column.prop(made, "depth")
        column.prop(made, "occlusion")
        if made.relief == "DISPLACE" and (lack := displacing.lack(target, made, context.scene)):
            widgets.hint(layout, context, lack)
            layout.operator("texcore.subdivide", icon="MOD_SUBSURF")
        widgets.last_message(layout, context, "look")
        icon = "CHECKBOX_HLT" if made.no_repeat else "CHECKBOX_DEHLT"
        layout.operator("texcore.no_repeat", icon=icon, depress=made.no_repeat).enable = not made.no_repeat


def _gallery(layout: widgets.Layout, context: bpy.types.Context, made: Any) -> None:
    width = context.region.width / (context.preferences.system.ui_scale or 1.0) if context.region else 280
    grid = layout.grid_flow(row_major=True, columns=max(2, int(width / 120)), even_columns=True)
    for index, variant in enumerate(made.variants):
        cell = grid.column(align=True)
        widgets.picture(cell.box(), icons.of_file(images.path_of(variant.thumbnail)) if variant.thumbnail else 0, 4)
        row = cell.row(align=True)
        text = "Draft" if variant.seed == record.PROVISIONAL else f"Seed {variant.seed}"
        shown = index == made.active and not made.no_repeat
        row.operator("texcore.apply_variant", text=text, depress=shown).index = index
        row.prop(variant, "favourite", text="", icon="SOLO_ON" if variant.favourite else "SOLO_OFF")


class TEXCORE_PT_variants(OfMaterial, widgets.Folded, bpy.types.Panel):
    bl_label = "Variants"
    bl_parent_id = "TEXCORE_PT_look"

    def draw(self, context: bpy.types.Context) -> None:
        layout, made = self.layout, record.of_object(context.object)
        if not widgets.progress(layout, context, "variants"):
            split = layout.split(factor=0.7, align=True)
            split.operator("texcore.make_variants", icon="DUPLICATE")
            split.prop(context.scene.texcore.material, "variant_count", text="")
        widgets.last_message(layout, context, "variants")
        if len(made.variants) > 1:
            _gallery(layout, context, made)
        if any(one != context.object for one in context.selected_objects):
            layout.operator("texcore.spread_variants", icon="OBJECT_DATA")


CLASSES = (TEXCORE_PT_look, TEXCORE_PT_variants)
