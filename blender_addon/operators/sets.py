# ruff: noqa: RUF012
# mypy: disable-error-code="valid-type"
"""Listing a set's files, and changing how one is taken."""

import bpy
from bpy.props import EnumProperty, StringProperty

from ..core.errors import AddonError
from ..core.steps import Activity, Steps
from ..material import listing
from .base import Job, argument, backend, idle

GREY_MAPS = [
    ("roughness", "Roughness", "White is rough"),
    ("smoothness", "Smoothness", "Also called gloss: white is smooth"),
    ("height", "Height", "Also called displacement or bump: white is high"),
    ("ao", "Occlusion", "Black is in shadow"),
    ("metallic", "Metallic", "White is metal"),
    ("opacity", "Opacity", "Black is see-through"),
]
WHOLE_FILES = [
    ("auto", "Automatic", "Go by the file's name and pixels"),
    ("basecolor", "Base Colour", "The material's colour"),
    ("normal", "Normal", "A normal map, whose convention is worked out"),
    ("normal-opengl", "Normal (OpenGL)", "A normal map whose green is up"),
    ("normal-directx", "Normal (DirectX)", "A normal map whose green is down"),
    *GREY_MAPS,
    ("packed", "Packed", "Each channel is a map of its own"),
    ("skip", "Skipped", "Leave the file out"),
]
CHANNELS = ("red", "green", "blue", "alpha")


def _has_set(context: bpy.types.Context) -> str | None:
    return None if listing.set_source(context.scene.texcore.material) else "Choose a folder or a zip of maps first"


def _channel(name: str) -> bpy.types.EnumProperty:
    items = [("-", "Nothing", "Leave this channel out"), *GREY_MAPS]
    return EnumProperty(name=name, description="What this channel holds", items=items, options={"SKIP_SAVE"})


class OfSet(Job):
    section = "files"
    needs = (backend, idle, _has_set)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        settings = context.scene.texcore.material
        source = listing.set_source(settings)
        assert source
        return listing.refresh(activity, source, listing.set_settings(settings))


class TEXCORE_OT_list_files(OfSet, bpy.types.Operator):
    bl_idname = "texcore.list_files"
    bl_label = "List Files"
    bl_description = "Show how each picture of the folder or zip is taken"


class TEXCORE_OT_take_file(OfSet, bpy.types.Operator):
    bl_idname = "texcore.take_file"
    bl_label = "Take File As"
    bl_description = "Change how this file is taken. It counts from the next Make Material"
    bl_options = {"UNDO"}

    path: argument(StringProperty, "File", "The file's path within the folder or zip")
    holds: EnumProperty(name="Holds", description="What the file holds", items=WHOLE_FILES, options={"SKIP_SAVE"})
    red: _channel("Red")
    green: _channel("Green")
    blue: _channel("Blue")
    alpha: _channel("Alpha")

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        shown = listing.current(context.scene.texcore.material)
        note = shown.notes.get(properties.path, "") if shown else ""
        return f"{properties.path}: {note}\n{cls.bl_description}" if note else cls.bl_description

    def _channels(self) -> tuple[str, ...]:
        """Those that can be chosen one by one."""
        if self.holds == "packed":
            return CHANNELS
        return CHANNELS[2:] if self.holds.startswith("normal") else CHANNELS[3:] if self.holds == "basecolor" else ()

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        settings = context.scene.texcore.material
        shown = listing.current(settings)
        words = (shown.files.get(self.path, "auto") if shown else "auto").split(",")
        self.holds = "packed" if len(words) == 4 else words[0]
        rest = words if len(words) == 4 else words[1:]
        for name, word in zip(CHANNELS[4 - len(rest) :], rest, strict=True):
            setattr(self, name, word)
        return context.window_manager.invoke_props_dialog(self, title=self.path.rpartition("/")[2])

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.use_property_split = True
        for name in ("holds", *self._channels()):
            self.layout.prop(self, name)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        if not self.path:
            raise AddonError("Say which file, by its path within the folder or zip.")
        words = [getattr(self, name) for name in self._channels()]
        if self.holds != "packed":
            while words[:1] == ["-"]:
                del words[0]
            words.insert(0, "" if self.holds == "auto" else self.holds)
        listing.change(context.scene.texcore.material, self.path, ",".join(words))
        return super().work(context, activity)


CLASSES = (TEXCORE_OT_list_files, TEXCORE_OT_take_file)
