"""The Your Texture panel, which shows only when the active material has an image texture of the artist's own."""

import bpy

from ..core import fields
from ..material import own_texture
from ..operators.maps import TEXCORE_OT_add_maps
from . import widgets
from .material import ORDER


class TEXCORE_PT_own_texture(widgets.WhenReady, bpy.types.Panel):
    bl_label = "Your Texture"
    bl_parent_id = "TEXCORE_PT_material"
    bl_order = ORDER["own_texture"]

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return super().poll(context) and bool(context.object and own_texture.find(context.object.active_material))

    def draw(self, context: bpy.types.Context) -> None:
        layout, (_, photo) = self.layout, own_texture.find(context.object.active_material)  # type: ignore[misc]
        layout.label(text=photo.image.name, icon="IMAGE_DATA", translate=False)
        if not widgets.progress(layout, context, "maps"):
            widgets.main_button(layout, context, TEXCORE_OT_add_maps, "NORMALS_FACE")
        widgets.last_message(layout, context, "maps")
        header, body = layout.panel("texcore_own_maps", default_closed=True)
        header.label(text="Options")
        if body:
            widgets.settings(body, context.object.active_material.texcore.settings, fields.MAPS)


CLASSES = (TEXCORE_PT_own_texture,)
