# ruff: noqa: RUF012
# mypy: disable-error-code="valid-type"
"""Painting renders, training styles, and the papers' optimisers."""

import bpy
from bpy.props import EnumProperty, IntProperty

from .. import places
from ..core.errors import AddonError
from ..core.steps import Activity, Steps
from ..properties import upgrade
from ..render import painting, results
from ..render.request import PAINTING
from .base import Button, Job, argument, backend, browse, file_argument, idle, seconds_argument

_SOURCES = [
    ("FRAME", "Render Stylized", "Render the current frame and paint it"),
    ("PREVIEW", "Preview", "Render the current frame small and with few samples, and paint it. The look is the same"),
    ("LAST", "Last Render", "Paint the latest render, without rendering again"),
    ("ANIMATION", "Animation", "Render the frame range and paint it, with strokes that follow the motion"),
    ("RESUME", "Resume", "Render only the frames that the latest animation lacks, and paint it with these settings"),
    ("IMAGE", "Paint Image", "Paint the chosen image"),
]


def not_rendering(context: bpy.types.Context) -> str | None:
    return "Wait for Blender's render to finish, or press Esc" if bpy.app.is_job_running("RENDER") else None


def check_camera(scene: bpy.types.Scene) -> None:
    if scene.camera is None and not any(marker.camera for marker in scene.timeline_markers):
        raise AddonError("The scene has no camera. Add one with Add > Camera.")


class TEXCORE_OT_stylize(Job, bpy.types.Operator):
    bl_idname = "texcore.stylize"
    bl_label = "Stylize"
    bl_description = "Paint a render, an animation or an image in the chosen style"
    section = "stylize"
    needs = (backend, idle, not_rendering)

    source: argument(EnumProperty, "Source", "What to paint", items=_SOURCES)
    filepath: file_argument("A picture or a multilayer EXR to paint, whatever the source says")

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        return next(tip for source, _, tip in _SOURCES if source == properties.source)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        scene, settings = context.scene, context.scene.texcore.stylize
        upgrade.mark(scene)
        if self.filepath:
            return painting.picture(activity, scene, places.existing(self.filepath, "a picture"))
        if self.source == "IMAGE":
            if settings.image is None:
                raise AddonError("Choose an image first.")
            return painting.picture(activity, scene, settings.image)
        if self.source == "LAST":
            return painting.last_render(activity, scene)
        check_camera(scene)
        if self.source in ("ANIMATION", "RESUME"):
            return painting.animation(activity, scene, reuse=self.source == "RESUME")
        return painting.render_still(activity, scene, small=self.source == "PREVIEW")


class TEXCORE_OT_train_style(Job, bpy.types.Operator):
    bl_idname = "texcore.train_style"
    bl_label = "Train Style"
    bl_description = "Learn the painting's style and keep it in the library. It takes about three minutes"
    section = "train_style"
    needs = (backend, idle, not_rendering)

    filepath: file_argument("A painting. By default the panel's")
    seconds: seconds_argument()

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return (
            self.execute(context)
            if self.filepath or context.scene.texcore.train_style.filepath
            else browse(self, context)
        )

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        path = places.existing(self.filepath or context.scene.texcore.train_style.filepath, "a painting")
        return painting.train_style(activity, context.scene, path, self.given("seconds"))


class TEXCORE_OT_use_painting(Button, bpy.types.Operator):
    bl_idname = "texcore.use_painting"
    bl_label = "Use Without Training"
    bl_description = "Make the painting the chosen style at once"
    bl_options = {"UNDO"}
    section = "train_style"

    filepath: file_argument("A painting. By default the panel's")

    invoke = TEXCORE_OT_train_style.invoke

    def act(self, context: bpy.types.Context) -> str:
        path = places.existing(self.filepath or context.scene.texcore.train_style.filepath, "a painting")
        settings = context.scene.texcore.stylize
        settings.painting, settings.style, settings.marks = places.relative(path), PAINTING, "painting"
        return f"{path.name} is now the chosen style."


class TEXCORE_OT_optimize(Job, bpy.types.Operator):
    bl_idname = "texcore.optimize"
    bl_label = "Optimise"
    bl_description = "Make one picture by optimising its pixels. It is slow, and trains no network"
    section = "optimize"

    filepath: file_argument("A texture or a painting. By default the panel's")

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        path = places.existing(self.filepath or context.scene.texcore.optimize.filepath, "an example")
        return painting.optimize(activity, context.scene, path)


_EDITORS = [
    ("IMAGE", "View", "Show the result in the Image Editor"),
    ("COMPOSITOR", "Compositor", "Make a scene whose compositor has the result, with its colours unchanged"),
    ("SEQUENCER", "Sequencer", "Make a scene whose sequencer has the result, with its colours unchanged"),
]


class TEXCORE_OT_use_result(Button, bpy.types.Operator):
    bl_idname = "texcore.use_result"
    bl_label = "Use Result"
    bl_description = "Open the latest painted picture or frames in an editor"
    bl_options = {"UNDO"}
    section = "stylize"
    needs = (lambda context: None if context.scene.texcore.stylize.result else "Stylize something first",)

    editor: argument(EnumProperty, "Editor", "Where to use it", items=_EDITORS)

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        return next(tip for editor, _, tip in _EDITORS if editor == properties.editor)

    def act(self, context: bpy.types.Context) -> str | None:
        image = context.scene.texcore.stylize.result
        if self.editor == "IMAGE":
            results.show(image)
            return None
        scene = (results.to_compositor if self.editor == "COMPOSITOR" else results.to_sequencer)(context.scene, image)
        if context.window and not bpy.app.background:
            context.window.scene = scene
            if self.editor == "SEQUENCER" and hasattr(context.workspace, "sequencer_scene"):
                context.workspace.sequencer_scene = scene
            if context.area:
                context.area.ui_type = "CompositorNodeTree" if self.editor == "COMPOSITOR" else "SEQUENCE_EDITOR"
        return f"The result is in the new scene {scene.name}."


class TEXCORE_OT_add_target(Button, bpy.types.Operator):
    bl_idname = "texcore.add_target"
    bl_label = "Add"
    bl_description = "Limit the style to the selected objects or their material, or give them a style of their own"
    bl_options = {"UNDO", "INTERNAL"}

    kind: argument(
        EnumProperty,
        "Kind",
        "What the new rows do",
        items=[
            ("OBJECT", "Paint Only These Objects", "The selected objects are painted, and the rest stays as rendered"),
            ("MATERIAL", "Paint Only This Material", "The active material is painted, and the rest stays as rendered"),
            ("STYLE", "Another Style for These Objects", "The selected objects get a style of their own"),
        ],
    )

    def act(self, context: bpy.types.Context) -> None:
        blocks = context.selected_objects
        if self.kind == "MATERIAL":
            blocks = [context.object.active_material] if context.object and context.object.active_material else []
        settings = context.scene.texcore.stylize
        for name in [block.name for block in blocks] or [""]:
            row = settings.targets.add()
            row.kind, row.target, row.style = self.kind, name, settings.style


class TEXCORE_OT_remove_target(Button, bpy.types.Operator):
    bl_idname = "texcore.remove_target"
    bl_label = "Remove"
    bl_description = "Remove this row"
    bl_options = {"UNDO", "INTERNAL"}

    index: argument(IntProperty, "Index", "The row", min=0)

    def act(self, context: bpy.types.Context) -> None:
        context.scene.texcore.stylize.targets.remove(self.index)


CLASSES = (
    TEXCORE_OT_stylize,
    TEXCORE_OT_train_style,
    TEXCORE_OT_use_painting,
    TEXCORE_OT_optimize,
    TEXCORE_OT_use_result,
    TEXCORE_OT_add_target,
    TEXCORE_OT_remove_target,
)
