"""Painting each of the user's own renders when it is finished."""

import json
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.app.handlers import persistent

from .. import overrides, tasks, watch
from ..core.environment import State
from . import capture, painting


@dataclass
class _Renders:
    """With a window the handlers run on the render's thread, so they only leave word for the timer."""

    frames: int = 0
    finished: int | None = None
    """The session_uid of the scene."""


_renders = _Renders()


def switched(settings: Any, context: bpy.types.Context) -> None:
    """A render has only the passes that were on when it began. Those that are turned on here go off again."""
    layers = settings.id_data.view_layers
    for layer, name in json.loads(settings.added_passes or "[]"):
        if layer in layers:
            setattr(layers[layer], name, False)
    names = [f"use_pass_{name}" for name in capture.SURFACE_PASSES] if settings.every_render else []
    added = [(layer.name, name) for layer in layers for name in names if not getattr(layer, name)]
    for layer, name in added:
        setattr(layers[layer], name, True)
    settings.added_passes = json.dumps(added)
    watch.panel_state.warm_up |= settings.every_render


@persistent
def _began(*_: Any) -> None:
    _renders.frames, _renders.finished = 0, None


@persistent
def _frame_done(*_: Any) -> None:
    _renders.frames += 1


@persistent
def _finished(scene: bpy.types.Scene, *_: Any) -> None:
    # The add-on's own renders are painted by their tasks, and of an animation only the last frame could be had.
    if _renders.frames == 1 and not overrides.in_force():
        _renders.finished = scene.session_uid


def paint_finished() -> float:
    if _renders.finished is not None and tasks.current is None and not bpy.app.is_job_running("RENDER"):
        scene, _renders.finished = tasks.find(bpy.data.scenes, _renders.finished), None
        if scene and scene.texcore.stylize.every_render and watch.state() is State.READY:
            try:
                tasks.start("stylize", "Stylize", lambda activity: painting.last_render(activity, scene))
            except Exception as error:  # Blender would drop the timer.
                tasks.outcome = tasks.failure("stylize", error)
            watch.redraw()
    return 0.2


_HANDLERS = {"render_init": _began, "load_pre": _began, "render_post": _frame_done, "render_complete": _finished}


def register() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).append(handler)
    bpy.app.timers.register(paint_finished, persistent=True)


def unregister() -> None:
    for event, handler in _HANDLERS.items():
        if handler in (registered := getattr(bpy.app.handlers, event)):
            registered.remove(handler)
    if bpy.app.timers.is_registered(paint_finished):
        bpy.app.timers.unregister(paint_finished)
