# ruff: noqa: RUF012
# mypy: disable-error-code="valid-type"
"""Making a material, and looking after its files."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, IntProperty, StringProperty

from .. import canvases, images, places, project, tasks
from ..core.backend import Json
from ..core.errors import AddonError
from ..core.steps import Activity, Steps
from ..material import existing, group, listing, making, prepared, shading
from ..material.delivery import Delivery
from .base import Button, Job, argument, backend, browse, file_argument, idle, own_material, seconds_argument, surface


def panel_example(context: bpy.types.Context) -> Path | bpy.types.Image | bpy.types.Material:
    settings = context.scene.texcore.material
    if settings.source == "MATERIAL":
        if (material := settings.source_material or context.object.active_material) is None:
            raise AddonError("Choose a material first.")
        return material
    if settings.source == "IMAGE":
        if settings.image is None:
            raise AddonError("Choose an image first.")
        return settings.image
    if settings.source == "FOLDER":
        return places.existing(settings.folder, "a folder of maps")
    return places.existing(settings.filepath, "a photo")


class Sized(Job):
    width: argument(IntProperty, "Width", "The maps' width. By default the panel's setting")
    height: argument(IntProperty, "Height", "The maps' height. By default the width, or the panel's setting")
    seed: argument(IntProperty, "Seed", "Which variant to make. By default the panel's setting")

    def tile(self, settings: Any) -> Json:
        """Those of a material's own settings that the arguments give. `settings` has the side that they leave out."""
        given = self.given("width", "height", "seed")
        width, height = settings.size
        size = [given.get("width", width), given.get("height", given.get("width", height))]
        tile: Json = {"size": size} if given.keys() & {"width", "height"} else {}
        return tile | ({"variant_seed": self.seed} if "seed" in given else {})


class TEXCORE_OT_material_from_image(Sized, bpy.types.Operator):
    bl_idname = "texcore.material_from_image"
    bl_label = "Make Material"
    bl_description = (
        "Put a seamless material on the active object. A draft comes within seconds, and improves while training runs"
    )
    needs = (backend, idle, surface)

    filepath: file_argument("A photo, a folder or zip of maps, or a texture model. By default the panel's example")
    image: argument(StringProperty, "Image", "The name of an image in this file, in place of a path")
    material: argument(StringProperty, "Material", "The name of a material whose image textures are the example")
    seconds: seconds_argument()
    draft: argument(BoolProperty, "Draft", "Skip training. By default the panel's setting")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        settings = context.scene.texcore.material
        if settings.source == "FILE" and not (settings.filepath or self.filepath or self.image or self.material):
            return browse(self, context)
        return self.execute(context)

    def _example(self, context: bpy.types.Context) -> Path | bpy.types.Image | bpy.types.Material:
        settings = context.scene.texcore.material
        if self.filepath:
            path = places.existing(self.filepath, "a photo")
            if not settings.filepath and path.is_file():
                settings.filepath = self.filepath
            return path
        for kind, name, found in (
            ("material", self.material, bpy.data.materials),
            ("image", self.image, bpy.data.images),
        ):
            if name and name not in found:
                raise AddonError(f"There is no {kind} {name}.")
            if name:
                return found[name]
        return panel_example(context)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        settings = context.scene.texcore.material
        draft, example = self.given("draft").get("draft", settings.draft), self._example(context)
        given = self.tile(settings) | self.given("seconds")
        if isinstance(example, bpy.types.Material):
            return existing.from_material(activity, context, example, draft, given)
        steps = making.from_example(activity, context, example, draft, given)
        if example == listing.set_source(settings):
            return listing.after(steps, activity, example, listing.set_settings(settings))
        if not tasks.blocking and settings.source == "FILE" and example == places.absolute(settings.filepath):
            return prepared.after(steps, activity, context.scene, example)
        return steps


class TEXCORE_OT_generate(Sized, bpy.types.Operator):
    bl_idname = "texcore.generate"
    bl_label = "Generate"
    bl_description = "Make this material's maps again with the size, seed and settings above, without training"
    needs = (backend, idle, own_material)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        delivery = Delivery.to_material(activity, context.object.active_material)
        return making.remake(delivery, context.scene, self.tile(context.object.active_material.texcore.settings))


class TEXCORE_OT_train_more(Job, bpy.types.Operator):
    bl_idname = "texcore.train_more"
    bl_label = "Train More"
    bl_description = "Go on training this material from where it stopped"
    needs = (backend, idle, own_material)

    seconds: seconds_argument()

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        return making.train_more(activity, context.scene, context.object.active_material, self.given("seconds"))


class TEXCORE_OT_no_repeat(Job, bpy.types.Operator):
    bl_idname = "texcore.no_repeat"
    bl_label = "No Repeat"
    bl_description = "Lay variants with shared borders at random, so that a large floor shows no grid."
    needs = (backend, idle, own_material)

    enable: argument(BoolProperty, "Enable", "On or off", default=True)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        return making.set_no_repeat(activity, context.scene, context.object.active_material, self.enable)


class TEXCORE_OT_pack(Button, bpy.types.Operator):
    bl_idname = "texcore.pack"
    bl_label = "Pack Maps"
    bl_description = "Store the maps that this material shows inside the .blend. Other variants stay as files"
    bl_options = {"UNDO"}
    section = "export"
    needs = (own_material, idle)

    def act(self, context: bpy.types.Context) -> str:
        node = shading.group_node(context.object.active_material)
        shown = {image for image in group.images_of(node.node_tree) if not canvases.is_canvas(image)} if node else set()
        for image in shown:
            if not image.packed_file:
                places.existing(str(images.path_of(image)), "the variant")
                image.pack()
        return f"Packed {len(shown)} maps."


def _collect() -> Steps[str]:
    count = yield from project.collect()
    tasks.push_undo("Texcore Collect Files")
    return f"Copied {count} folders to {places.RESULTS}." if count else "Every result is beside the .blend already."


class TEXCORE_OT_collect_files(Job, bpy.types.Operator):
    bl_idname = "texcore.collect_files"
    bl_label = "Collect Files"
    bl_description = "Copy results that are elsewhere, as after Save As or Append, to the folder beside this .blend"
    section = "export"
    needs = (idle, lambda context: None if bpy.data.filepath else "Save the file first. That collects its results")

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        return _collect()


class TEXCORE_OT_use_image(Button, bpy.types.Operator):
    bl_idname = "texcore.use_image"
    bl_label = "Use as the Photo"
    bl_description = "Take the photo from here. An image counts even if it is packed, or painted and not saved"
    bl_options = {"INTERNAL", "UNDO"}

    name: argument(StringProperty, "Image", "The name of an image in this file. Without one, the photo is a file")

    def act(self, context: bpy.types.Context) -> None:
        settings = context.scene.texcore.material
        settings.source, settings.image = "IMAGE" if self.name else "FILE", bpy.data.images.get(self.name)


class TEXCORE_OT_drop(Button, bpy.types.Operator):
    bl_idname = "texcore.drop"
    bl_label = "Use as Texcore Example"
    bl_description = "Take the dropped picture, zip or maps as the example"
    bl_options = {"INTERNAL", "UNDO"}

    filepath: file_argument("The dropped file")
    directory: argument(StringProperty, "Folder", "The folder of the dropped files", subtype="DIR_PATH")
    files: argument(CollectionProperty, "Files", "The dropped files", type=bpy.types.OperatorFileListElement)

    def act(self, context: bpy.types.Context) -> None:
        settings = context.scene.texcore.material
        if len(self.files) > 1:
            settings.source, settings.folder = "FOLDER", str(places.existing(self.directory, "a folder of maps"))
            settings.pick = self.files[0].name  # The folder may hold other sets too.
        else:
            dropped = self.filepath or "".join(str(Path(self.directory, file.name)) for file in self.files)
            settings.source, settings.filepath = "FILE", str(places.existing(dropped, "a photo"))


class TEXCORE_FH_example(bpy.types.FileHandler):
    bl_label = "Texcore Example"
    bl_import_operator = TEXCORE_OT_drop.bl_idname
    bl_file_extensions = ".png;.jpg;.jpeg;.tif;.tiff;.tga;.bmp;.gif;.webp;.avif;.heic;.heif;.exr;.hdr;.dds;.psd;.zip"

    @classmethod
    def poll_drop(cls, context: bpy.types.Context) -> bool:
        region = context.region
        return bool(region and region.type == "UI" and region.active_panel_category == "Texcore")


CLASSES = (
    TEXCORE_OT_material_from_image,
    TEXCORE_OT_generate,
    TEXCORE_OT_train_more,
    TEXCORE_OT_no_repeat,
    TEXCORE_OT_use_image,
    TEXCORE_OT_pack,
    TEXCORE_OT_collect_files,
    TEXCORE_OT_drop,
    TEXCORE_FH_example,
)
