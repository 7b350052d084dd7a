# ruff: noqa: RUF012
# mypy: disable-error-code="valid-type"
"""Sending a frame out to be painted, and keeping it as a keyframe."""

import bpy
from bpy.props import BoolProperty, IntProperty, StringProperty

from .. import places
from ..core.errors import AddonError
from ..core.steps import Activity, Steps
from ..render import keyframes, painting
from .base import Button, Job, argument, backend, browse, file_argument, idle
from .style import check_camera, not_rendering


class TEXCORE_OT_send_frame(Job, bpy.types.Operator):
    bl_idname = "texcore.send_frame"
    bl_label = "Send Frame Out"
    bl_description = "Render the current frame to a PNG, and open it for you to paint over in any program"
    section = "keyframes"
    needs = (backend, idle, not_rendering)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        check_camera(context.scene)
        keyframes.check_frame(context.scene, context.scene.frame_current)
        return painting.send_frame(activity, context.scene)


class TEXCORE_OT_take_keyframe(Button, bpy.types.Operator):
    bl_idname = "texcore.take_keyframe"
    bl_label = "Take Back"
    bl_description = "Make the picture that you painted and saved the current frame's keyframe"
    section = "keyframes"
    needs = (idle,)

    filepath: file_argument("The painted picture. By default the one that was sent out for this frame")
    choose: argument(BoolProperty, "Choose", "Ask for the file")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        known = self.filepath or (not self.choose and keyframes.last_sent(context.scene))
        return self.execute(context) if known else browse(self, context)

    def act(self, context: bpy.types.Context) -> str:
        scene = context.scene
        path = places.existing(self.filepath, "a picture") if self.filepath else keyframes.last_sent(scene)
        if path is None or path.is_dir():
            raise AddonError(f"Frame {scene.frame_current} has not been sent out. Send it, or choose a painted file.")
        keyframes.take_back(scene, path)
        return f"Frame {scene.frame_current} is a keyframe. Press Animation to paint the shot from it."


def has_keyframes(context: bpy.types.Context) -> str | None:
    return None if keyframes.listed(context.scene) else "Paint a keyframe first"


class TEXCORE_OT_style_from_keyframes(Job, bpy.types.Operator):
    bl_idname = "texcore.style_from_keyframes"
    bl_label = "Keep as Style"
    bl_description = "Learn the keyframes' colours, lines and marks, and keep them in the library for other shots"
    section = "keyframes"
    needs = (backend, idle, not_rendering, has_keyframes)

    name: argument(StringProperty, "Name", "The style's name in the library. By default the file's or the scene's")

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        check_camera(context.scene)
        name = self.name or bpy.path.display_name_from_filepath(bpy.data.filepath) or context.scene.name
        return painting.style_from_keyframes(activity, context.scene, name)


class TEXCORE_OT_remove_keyframe(Button, bpy.types.Operator):
    bl_idname = "texcore.remove_keyframe"
    bl_label = "Remove Keyframe"
    bl_description = "Stop using this keyframe. Its picture is kept, in the folder “removed”"
    section = "keyframes"
    needs = (idle,)

    frame: argument(IntProperty, "Frame", "The keyframe's frame")

    def act(self, context: bpy.types.Context) -> None:
        keyframes.remove(context.scene, self.frame)
        if not keyframes.listed(context.scene):
            context.scene.texcore.stylize.use_keyframes = False


class TEXCORE_OT_go_to_keyframe(Button, bpy.types.Operator):
    bl_idname = "texcore.go_to_keyframe"
    bl_label = "Go to Keyframe"
    bl_description = "Make this the current frame"
    bl_options = {"UNDO", "INTERNAL"}

    frame: argument(IntProperty, "Frame", "The keyframe's frame")

    def act(self, context: bpy.types.Context) -> None:
        context.scene.frame_set(self.frame)


CLASSES = (
    TEXCORE_OT_send_frame,
    TEXCORE_OT_take_keyframe,
    TEXCORE_OT_style_from_keyframes,
    TEXCORE_OT_remove_keyframe,
    TEXCORE_OT_go_to_keyframe,
)
