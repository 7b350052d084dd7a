"""Rendering to a file with the passes that a style needs, without holding the window."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import bpy

from .. import tasks
from ..core.backend import Json
from ..core.errors import AddonError, Cancelled
from ..core.files import link_or_copy
from ..core.steps import Activity, Steps
from ..overrides import Overrides, save_render, when_idle
from . import slots

TEMPORARY = "texcore_temporary"
"""The custom property that marks a scene, a camera or an object as made for one render."""
_SMALL_SIDE, _SMALL_SAMPLES = 640, 16
SURFACE_PASSES = ("z", "normal", "cryptomatte_object")
"""What turns strokes with a surface, and stops them at its edge."""
_LIGHT_PASSES = [
    *(f"{kind}_{part}" for kind in ("diffuse", "glossy", "transmission") for part in ("color", "direct", "indirect")),
    "emit",
    "environment",
    "ambient_occlusion",
]


@dataclass(frozen=True)
class Shot:
    passes: tuple[str, ...] = ()
    """The ends of a view layer's `use_pass_...` names."""
    small: bool = False
    file_format: str = "OPEN_EXR_MULTILAYER"


def passes_for(request: Json, moving: bool) -> tuple[str, ...]:
    wanted = ["combined", "z"]
    if request.get("marks") != "network":
        wanted += SURFACE_PASSES
    if moving:
        wanted.append("vector")
    if request.get("outlines"):
        wanted.append("normal")
    if request.get("objects") or request.get("object_styles"):
        wanted.append("cryptomatte_object")
    if request.get("materials"):
        wanted.append("cryptomatte_material")
    if request.get("colour_pass", "Combined").lower() != "combined":
        wanted += _LIGHT_PASSES
    return tuple(dict.fromkeys(wanted))


def scene_of(uid: int) -> bpy.types.Scene:
    if (scene := tasks.find(bpy.data.scenes, uid)) is None:
        raise AddonError("The scene was deleted while it was being rendered. Start again.")
    return scene


def _prepare(scene: bpy.types.Scene, overrides: Overrides, shot: Shot, path: Path) -> None:
    overrides.mute_file_outputs()
    overrides.output(shot.file_format)
    # With a strip in the sequencer, Blender would render that and not the scene.
    overrides.set("render", filepath=str(path), use_file_extension=False, use_sequencer=False, use_multiview=False)
    # The cache is a file of the user's last render, and the Freestyle SVG exporter writes beside their frames.
    overrides.set("render", use_render_cache=False, save_output=True)
    if hasattr(scene, "svg_export"):
        overrides.set("svg_export", use_svg_export=False)
    for layer in scene.view_layers:
        name = bpy.utils.escape_identifier(layer.name)
        overrides.set(f'view_layers["{name}"]', **{f"use_pass_{one}": True for one in shot.passes})
    if shot.small:
        render = scene.render
        fits = round(100 * _SMALL_SIDE / max(render.resolution_x, render.resolution_y))
        overrides.set("render", resolution_percentage=max(1, min(render.resolution_percentage, fits)))
        overrides.set("eevee", taa_render_samples=min(scene.eevee.taa_render_samples, _SMALL_SAMPLES))
        if render.engine == "CYCLES":
            overrides.set("cycles", samples=min(scene.cycles.samples, _SMALL_SAMPLES))


def _begin(scene: bpy.types.Scene) -> None:
    """The operator's own `scene` argument would render that scene at the frame of the window's."""
    if bpy.app.background:
        with bpy.context.temp_override(scene=scene):
            bpy.ops.render.render(write_still=True)
        return
    # Blender's render window would cover the panel, with its progress and its Cancel button.
    settings = bpy.context.preferences
    display, dirty = settings.view.render_display_type, settings.is_dirty
    settings.view.render_display_type = "NONE"
    try:
        # In one override, the window's own scene would replace this one.
        window = bpy.context.window_manager.windows[0]
        with bpy.context.temp_override(window=window), bpy.context.temp_override(scene=scene):
            bpy.ops.render.render("INVOKE_DEFAULT", write_still=True)
    finally:
        settings.view.render_display_type, settings.is_dirty = display, dirty


def render(uid: int, shot: Shot, target: Path) -> Steps[None]:
    """Render the scene's current frame. Blender's render thread writes the file, and `target` is whole or absent."""
    while bpy.app.is_job_running("RENDER"):
        yield None
    # Blender would take # and {} in the user's folders for patterns.
    path = Path(tempfile.mkdtemp(dir=bpy.app.tempdir or None)) / f"render{target.suffix}"
    try:
        with Overrides(scene_of(uid)) as overrides:
            overrides.afterwards(slots.borrow(uid, temporary=TEMPORARY in scene_of(uid)))
            overrides.afterwards(_camera_keeper(scene_of(uid)))
            try:
                _prepare(scene_of(uid), overrides, shot, path)
                _begin(scene_of(uid))
            except RuntimeError as error:
                reason = " ".join(str(error).split()).removeprefix("Error: ").rstrip(".")
                raise AddonError(f"Blender could not render: {reason}. Check that Render Image works.") from error
            while bpy.app.is_job_running("RENDER"):
                yield None
        if not path.exists():
            raise Cancelled("The render was stopped, or it failed. Blender's status bar has its reason.")
        yield from link_or_copy(path, target)
    finally:
        shutil.rmtree(path.parent, ignore_errors=True)


def _camera_keeper(scene: bpy.types.Scene) -> Callable[[], None]:
    """A function that makes the present camera the scene's again. Markers switch it in a render."""
    uid, camera = scene.session_uid, scene.camera and scene.camera.session_uid

    def put_back() -> None:
        if (found := tasks.find(bpy.data.scenes, uid)) and found.camera != tasks.find(bpy.data.objects, camera):
            found.camera = tasks.find(bpy.data.objects, camera)

    return put_back


@contextmanager
def keeping_time(uid: int) -> Iterator[None]:
    """The block may change the scene's frame. Afterwards the frame, the subframe and the camera are as they were."""
    scene = scene_of(uid)
    frame, subframe, put_camera_back = scene.frame_current, scene.frame_subframe, _camera_keeper(scene)

    def put_back() -> None:
        scene = tasks.find(bpy.data.scenes, uid)
        if scene and (scene.frame_current, scene.frame_subframe) != (frame, subframe):
            scene.frame_set(frame, subframe=subframe)
        put_camera_back()

    try:
        yield
    finally:
        when_idle(put_back)


def note_views(activity: Activity, scene: bpy.types.Scene) -> None:
    if scene.render.use_multiview:
        activity.note("The scene uses stereoscopy. One view is painted, from the camera's own position.")


def save_last_render(activity: Activity, scene: bpy.types.Scene, target: Path) -> None:
    with slots.latest(scene.session_uid) as image:
        views = save_render(image, scene, target) if image else 0
    if not views:
        raise AddonError("This scene has not been rendered yet. Render it, or press Render Stylized.")
    if views > 1:
        activity.note(f"The render has {views} views, for stereoscopy. The first is painted.")
