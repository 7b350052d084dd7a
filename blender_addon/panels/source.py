"""The top of the Material panel: what the material is made from."""

import bpy

from .. import icons, places
from . import widgets


class TEXCORE_MT_photo(bpy.types.Menu):
    bl_label = "Photo From"
    bl_description = "Take the photo from a file, or from an image in this .blend"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.operator("texcore.use_image", text="A File", icon="FILEBROWSER").name = ""
        self.layout.separator()
        for image in (image for image in bpy.data.images if not (image.get("texcore") or image.name.startswith("."))):
            choice = self.layout.operator("texcore.use_image", text=image.name, icon="IMAGE_DATA", translate=False)
            choice.name = image.name


def draw(layout: widgets.Layout, context: bpy.types.Context) -> None:
    settings = context.scene.texcore.material
    layout.row().prop(settings, "source_menu", expand=True)
    if settings.source == "MATERIAL":
        layout.prop(settings, "source_material", text="", placeholder="The active material")
    elif settings.source == "FOLDER":
        layout.prop(settings, "folder", text="", placeholder="Choose a folder")
    else:
        is_image = settings.source == "IMAGE"
        if is_image and settings.image:
            widgets.picture(layout, bpy.types.UILayout.icon(settings.image), 5)
        elif not is_image and settings.filepath and not settings.filepath.lower().endswith(".zip"):
            widgets.picture(layout, icons.of_file(places.absolute(settings.filepath)), 5)
        row = layout.row(align=True)
        row.prop(settings, "image" if is_image else "filepath", text="", placeholder="Choose or drop a photo")
        row.menu("TEXCORE_MT_photo", text="", icon="DOWNARROW_HLT")


CLASSES = (TEXCORE_MT_photo,)
