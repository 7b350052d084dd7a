"""The Material panel: a picture and one button, with the rest folded away."""

from typing import Any

import bpy

from .. import icons, images, places
from ..core import fields
from ..material import group, record, shading
from ..operators.material import TEXCORE_OT_material_from_image
from . import widgets


class TEXCORE_PT_material(widgets.WhenReady, bpy.types.Panel):
    bl_label = "Material"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return super().poll(context) and not context.scene.texcore.easel.kind

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.texcore.material
        layout.row().prop(settings, "source", expand=True)
        if settings.source == "IMAGE":
            layout.template_ID_preview(settings, "image", open="image.open", rows=3, cols=5)
        elif settings.source == "MATERIAL":
            layout.prop(settings, "source_material", text="", placeholder="The active material")
        elif settings.source == "FOLDER":
            layout.prop(settings, "folder", text="", placeholder="Choose a folder")
        else:
            if settings.filepath and not settings.filepath.lower().endswith(".zip"):
                widgets.picture(layout, icons.of_file(places.absolute(settings.filepath)), 5)
            layout.prop(settings, "filepath", text="", placeholder="Choose or drop a photo")
        if not widgets.progress(layout, context, "material"):
            widgets.main_button(layout, context, TEXCORE_OT_material_from_image, "MATERIAL")
            if record.of_object(context.object):
                layout.operator("texcore.train_more", icon="PLAY")
        made = record.of_object(context.object)
        if made and made.rows_on_end and made.mapping == "UV":
            layout.prop_enum(made, "mapping", "UPRIGHT", text="Make the Rows Level", icon="ALIGN_JUSTIFY")
        widgets.last_message(layout, context, "material")


class OfMaterial(widgets.WhenReady):
    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        painting = context.scene.texcore.easel.kind
        return super().poll(context) and record.of_object(context.object) is not None and not painting


class TEXCORE_PT_surface(OfMaterial, bpy.types.Panel):
    bl_label = "Surface"
    bl_parent_id = "TEXCORE_PT_material"
    bl_order = 2

    def draw(self, context: bpy.types.Context) -> None:
        layout, target, made = self.layout, context.object, record.of_object(context.object)
        if (node := shading.group_node(made.id_data)) is None:
            widgets.hint(layout, context, "The material no longer has its Texcore node group.")
            return
        layout.prop(made, "tile_size")
        rebuilds = layout.column()
        rebuilds.row().prop(made, "mapping", expand=True)
        rebuilds.row().prop(made, "relief", expand=True)
        icon = "CHECKBOX_HLT" if made.no_repeat else "CHECKBOX_DEHLT"
        rebuilds.operator("texcore.no_repeat", icon=icon, depress=made.no_repeat).enable = not made.no_repeat
        if group.is_edited(node.node_tree):
            rebuilds.enabled = False
            widgets.hint(layout, context, "These would replace the nodes that you have changed inside the group.")
        column = layout.column(align=True)
        if made.mapping != "BOX":
            column.prop(made, "bump")
        if made.mapping == "BOX" or made.relief == "DISPLACE":
            column.prop(made, "depth")
        column.prop(made, "occlusion")
        if made.mapping == "UV" and target.type == "MESH" and not target.data.uv_layers:
            widgets.paragraph(layout, context, "This mesh has no UV map. Unwrap it, or choose Upright.", "ERROR")
        if made.relief == "DISPLACE" and not any(m.type in ("SUBSURF", "MULTIRES") for m in target.modifiers):
            layout.operator("texcore.subdivide", icon="MOD_SUBSURF")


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


class TEXCORE_PT_variants(OfMaterial, bpy.types.Panel):
    bl_label = "Variants"

    def draw(self, context: bpy.types.Context) -> None:
        layout, made = self.layout, record.of_object(context.object)
        if not widgets.progress(layout, context, "variants"):
            split = layout.split(factor=0.7, align=True)
            split.operator("texcore.make_variants", icon="DUPLICATE")
            split.prop(context.scene.texcore.material, "variant_count", text="")
        widgets.last_message(layout, context, "variants")
        if len(made.variants) > 1:
            _gallery(layout, context, made)
        column = layout.column(align=True)
        column.operator("texcore.spread_variants", icon="OBJECT_DATA")
        column.operator("texcore.export_variants", icon="EXPORT")


class TEXCORE_PT_options(widgets.Folded, bpy.types.Panel):
    bl_label = "Size and Seed"
    bl_parent_id = "TEXCORE_PT_material"
    bl_order = 5

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.texcore.material
        widgets.settings(layout, settings, fields.TILE[:3])
        layout.prop(settings, "variant_seed")
        layout.operator("texcore.generate", icon="FILE_REFRESH")


class TEXCORE_PT_advanced(widgets.Folded, bpy.types.Panel):
    bl_label = "Advanced"
    bl_parent_id = "TEXCORE_PT_material"
    bl_order = 6

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.texcore.material
        layout.prop(settings, "draft")
        widgets.settings(layout, settings, fields.TRAINING[:1])
        for title, shown in (
            ("Photo", fields.PHOTO),
            ("Maps", fields.MAPS),
            ("Tile", (*fields.TILE[3:], *fields.EXPORT, *fields.REROLL)),
            ("Training", fields.TRAINING[1:]),
        ):
            header, body = layout.panel(f"texcore_{title.lower()}", default_closed=True)
            header.label(text=title)
            if body:
                widgets.settings(body, settings, shown)
                if title in ("Maps", "Tile"):
                    body.operator("texcore.generate", icon="FILE_REFRESH")
        column = layout.column(align=True)
        column.operator("texcore.pack", icon="PACKAGE")
        column.operator("texcore.collect_files", icon="FILE_FOLDER")


CLASSES = (TEXCORE_PT_material, TEXCORE_PT_surface, TEXCORE_PT_options, TEXCORE_PT_advanced, TEXCORE_PT_variants)
