# mypy: disable-error-code="valid-type"
"""The library of trained textures and styles. Each operator takes a `name`, or else the one chosen in the panel."""

from pathlib import Path
from typing import ClassVar

import bpy
from bpy.props import StringProperty

from .. import images, places, tasks, watch
from ..core.errors import AddonError
from ..core.files import safe_name
from ..core.library import SUFFIX, Entry, read_entry
from ..core.steps import Activity, Steps
from ..material import making, own_settings, remembering
from ..material.delivery import Delivery
from .base import Job, Need, argument, backend, browse, file_argument, idle, surface


def chosen(context: bpy.types.Context) -> Entry | None:
    entries = watch.panel_state.entries
    return next(
        (entry for entry in entries if entry.name == context.scene.texcore.entry), entries[0] if entries else None
    )


class OnEntry(Job):
    section = "library"
    needs: ClassVar[tuple[Need, ...]] = (idle,)

    name: argument(StringProperty, "Name", "The texture or style. By default the one chosen in the panel")

    def entry(self, context: bpy.types.Context) -> Entry:
        name = self.name or (entry.name if (entry := chosen(context)) else context.scene.texcore.entry)
        if not places.library().has(name):
            raise AddonError(f"{name} is not in the library. Choose another." if name else "The library is empty.")
        return read_entry(places.library().path(name))


def _refreshed(message: str) -> Steps[str]:
    yield from watch.read_library()
    return message


def _delivery(activity: Activity, entry: Entry, scene: bpy.types.Scene, target: bpy.types.Object | None) -> Delivery:
    delivery = Delivery.to_object(activity, safe_name(entry.name), target)
    delivery.model, (settings, delivery.look) = entry.name, remembering.recall(entry.name)
    delivery.settings = (
        own_settings.of_scene(scene) | own_settings.valid(scene, settings) | own_settings.just_changed(scene)
    )
    return delivery


class TEXCORE_OT_library_use(OnEntry, bpy.types.Operator):
    bl_idname = "texcore.library_use"
    bl_label = "Use"
    bl_description = "Make a material on the active object from this texture, or choose this style for painting"
    needs = (backend, idle)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        entry = self.entry(context)
        if entry.kind == "style":
            context.scene.texcore.stylize.style = f"library:{entry.name}"
            return _refreshed(f"{entry.name} is now the chosen style.")
        if reason := surface(context):
            raise AddonError(f"{reason}.")
        return making.remake(_delivery(activity, entry, context.scene, context.object), context.scene, {"reroll": ""})


def _mark(delivery: Delivery, scene: bpy.types.Scene) -> Steps[str]:
    if delivery.material() is None:
        yield from making.remake(delivery, scene, {"reroll": ""})
    material = delivery.material()
    assert material
    material.asset_mark()
    material.asset_data.tags.new("Texcore", skip_if_exists=True)
    if thumbnail := material.texcore.current.thumbnail:
        with bpy.context.temp_override(id=material):
            bpy.ops.ed.lib_id_load_custom_preview(filepath=str(images.path_of(thumbnail)))
    message = f"{material.name} is an asset. Save this file in an asset library to use it in other projects."
    return (yield from making.conclude(delivery, message))


class TEXCORE_OT_library_mark_asset(OnEntry, bpy.types.Operator):
    bl_idname = "texcore.library_mark_asset"
    bl_label = "Mark as Asset"
    bl_description = "Put this texture's material in the Asset Browser. If the file has none, one is made"
    needs = (backend, idle)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        entry = self.entry(context)
        if entry.kind != "texture":
            raise AddonError("Blender has no kind of asset for a style. Share it with Export.")
        active = context.object.active_material if context.object else None
        for material in filter(None, (active, *bpy.data.materials)):
            if material.texcore.model == entry.name and material.texcore.variants and not material.library:
                return _mark(Delivery.to_material(activity, material), context.scene)
        return _mark(_delivery(activity, entry, context.scene, None), context.scene)


def _follow_rename(old: str, new: str) -> None:
    for material in bpy.data.materials:
        if material.texcore.model == old and not material.library:
            material.texcore.model = new
    for scene in (scene for scene in bpy.data.scenes if not scene.library):
        scene.texcore.entry = new
        for holder in (scene.texcore.stylize, *scene.texcore.stylize.targets):
            if holder.style == f"library:{old}":
                holder.style = f"library:{new}"
    tasks.push_undo("Texcore Rename")


class TEXCORE_OT_library_rename(OnEntry, bpy.types.Operator):
    bl_idname = "texcore.library_rename"
    bl_label = "Rename"
    bl_description = "Give this texture or style another name"
    bl_property = "new_name"

    new_name: StringProperty(name="Name", description="The new name", options={"SKIP_SAVE"})

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.new_name = self.name or (entry.name if (entry := chosen(context)) else "")
        return context.window_manager.invoke_props_dialog(self)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        if not self.new_name.strip():
            raise AddonError("The new name is empty. Type one.")
        old = self.entry(context).name
        new = places.library().rename(old, self.new_name)
        remembering.move(places.library().path(old), places.library().path(new))
        _follow_rename(old, new)
        return _refreshed(f"Renamed {old} to {new}.")


class TEXCORE_OT_library_delete(OnEntry, bpy.types.Operator):
    bl_idname = "texcore.library_delete"
    bl_label = "Delete"
    bl_description = "Delete this texture or style from the library. Materials and pictures made with it stay"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        # The choice is fixed now, in case another Blender changes the library while the question is open.
        self.name = self.name or (entry.name if (entry := chosen(context)) else "")
        return context.window_manager.invoke_confirm(
            self, event, title=f"Delete {self.name}?", message="Undo cannot bring it back.", confirm_text="Delete"
        )

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        name = self.entry(context).name
        places.library().delete(name)
        remembering.forget(places.library().path(name))
        return _refreshed(f"Deleted {name}.")


def _import(path: Path, uid: int) -> Steps[str]:
    entry = yield from places.library().add(path)
    remembering.carry(path, entry.path)
    if scene := tasks.find(bpy.data.scenes, uid):
        scene.texcore.entry = entry.name
    return (yield from _refreshed(f"Imported {entry.name}."))


class TEXCORE_OT_library_import(Job, bpy.types.Operator):
    bl_idname = "texcore.library_import"
    bl_label = "Import"
    bl_description = "Copy a trained texture or style into the library"
    section = "library"
    needs = (idle,)

    filepath: file_argument("A model file")
    filter_glob: argument(StringProperty, "Filter", "The files to list", default=f"*{SUFFIX}")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return browse(self, context)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        return _import(places.existing(self.filepath, "a model file"), context.scene.session_uid)


def _export(name: str, target: Path) -> Steps[str]:
    written = yield from places.library().export(name, target)
    remembering.store()
    remembering.carry(places.library().path(name), written)
    return f"Exported {written}."


class TEXCORE_OT_library_export(OnEntry, bpy.types.Operator):
    bl_idname = "texcore.library_export"
    bl_label = "Export"
    bl_description = "Save this texture or style as one file. A texture's file contains its photo"

    filepath: file_argument("The file to write")
    filter_glob: argument(StringProperty, "Filter", "The files to list", default=f"*{SUFFIX}")
    check_existing: argument(bpy.props.BoolProperty, "Check Existing", "Warn before overwriting", default=True)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.filepath = entry.path.name if (entry := chosen(context)) else ""
        return browse(self, context)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        if not self.filepath:
            raise AddonError("Choose a file to write first.")
        return _export(self.entry(context).name, places.absolute(self.filepath))


CLASSES = (
    TEXCORE_OT_library_use,
    TEXCORE_OT_library_mark_asset,
    TEXCORE_OT_library_rename,
    TEXCORE_OT_library_delete,
    TEXCORE_OT_library_import,
    TEXCORE_OT_library_export,
)
