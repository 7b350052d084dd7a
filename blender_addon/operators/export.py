# mypy: disable-error-code="valid-type"
"""Baking objects for an engine, and publishing a material as an asset."""

import os
from pathlib import Path

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty

from .. import places
from ..baking import job
from ..core.errors import AddonError
from ..core.fields.sets import PRESETS
from ..core.steps import Activity, Steps
from ..material import publishing, rendered
from .base import Job, argument, backend, browse, file_argument, idle, own_material
from .easel import not_painting

_NEW_LIBRARY = "Texcore Materials"


def bakeable(context: bpy.types.Context) -> list[bpy.types.Object]:
    chosen = context.view_layer.objects.selected
    return [one for one in chosen if one.type in rendered.SURFACES or one.instance_type == "COLLECTION"]


def _can_bake(context: bpy.types.Context) -> str | None:
    if not bakeable(context):
        return "Select the objects to bake"
    if context.mode != "OBJECT":
        return "Go to Object Mode first"
    return None if hasattr(context.scene, "cycles") else "Baking needs Cycles. Enable it under Preferences > Add-ons"


class TEXCORE_OT_bake(Job, bpy.types.Operator):
    bl_idname = "texcore.bake"
    bl_label = "Bake"
    bl_description = (
        "Make copies of the selected objects with plain materials that look the same in any engine. "
        "The originals stay as they are"
    )
    section = "export"
    needs = (idle, _can_bake, not_painting)

    size: argument(IntProperty, "Size", "Each object's maps. By default the panel's", min=16, max=16_384, default=2048)
    preset: argument(EnumProperty, "For", "How to pack and name the maps. By default the panel's", items=PRESETS)
    filepath: file_argument("A .glb to write as well")
    filter_glob: argument(StringProperty, "Filter", "The files to list", default="*.glb")
    check_existing: argument(BoolProperty, "Check Existing", "Warn before overwriting", default=True)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if self.filepath or not context.scene.texcore.export.glb:
            return self.execute(context)
        self.filepath = f"{bpy.path.clean_name((context.object or bakeable(context)[0]).name)}.glb"
        return browse(self, context)

    def _glb(self) -> Path | None:
        if not self.filepath:
            return None
        path = places.absolute(self.filepath)
        if os.path.isdir(path):  # noqa: PTH112  Path.is_dir raises for a long name
            raise AddonError(f"{path} is a folder. Give the .glb a name.")
        path = path if path.suffix.lower() == ".glb" else path.with_name(f"{path.name}.glb")
        path.parent.mkdir(parents=True, exist_ok=True)
        if not os.access(path.parent, os.W_OK):
            raise AddonError(f"{path.parent} cannot be written to. Choose another folder.")
        return path

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        settings = context.scene.texcore.export
        chosen = {"size": int(settings.size), "preset": settings.preset} | self.given("size", "preset")
        if chosen["preset"] != "plain" and (reason := backend(context)):
            raise AddonError(f"{reason}.")
        return job.bake(activity, context.scene, bakeable(context), chosen["size"], chosen["preset"], self._glb())


def _library(context: bpy.types.Context, wanted: str, activity: Activity) -> Path:
    """By its name in the preferences, or as a folder. If Blender does not know the folder yet, it is told."""
    known = context.preferences.filepaths.asset_libraries
    usable = [one for one in known if one.path and not getattr(one, "use_remote_url", False)]
    if found := next((one for one in usable if wanted in (one.name, "")), None):
        return places.absolute(found.path)
    if wanted and not set(wanted) & {"/", "\\"}:
        raise AddonError(
            f"There is no asset library {wanted}. Choose another, or add it under Preferences > File Paths."
        )
    folder = places.absolute(wanted) if wanted else places.shared_folder() / "assets"
    folder.mkdir(parents=True, exist_ok=True)
    if not any(places.absolute(one.path) == folder for one in usable):
        added = known.new(name=folder.name if wanted else _NEW_LIBRARY, directory=str(folder))
        context.preferences.is_dirty = True
        activity.note(f"Added {folder} to Blender's asset libraries, as {added.name}.")
    return folder


class TEXCORE_OT_publish(Job, bpy.types.Operator):
    bl_idname = "texcore.publish"
    bl_label = "Publish as Asset"
    bl_description = (
        "Put this material in an asset library, with its own copy of the maps and of the photo. "
        "It renders without the add-on, and can be edited with it"
    )
    section = "export"
    needs = (idle, own_material, not_painting)

    library: argument(StringProperty, "Library", "An asset library's name, or a folder. By default the panel's")
    catalogue: argument(StringProperty, "Catalogue", "Its place in the Asset Browser. By default the panel's")

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        settings = context.scene.texcore.export
        library = _library(context, self.library or settings.library, activity)
        material = context.object.active_material
        return publishing.publish(activity, context.scene, material, library, self.catalogue or settings.catalogue)


CLASSES = (TEXCORE_OT_bake, TEXCORE_OT_publish)
