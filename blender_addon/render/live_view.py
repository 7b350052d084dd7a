"""A painted preview over the 3D view, made whenever the view comes to rest and hidden as soon as it moves.

While only the style's settings change it stays, and is painted again as fast as the backend can.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import bpy
from bpy.app.handlers import persistent

from .. import tasks, watch
from ..core.backend import Json
from ..core.environment import State
from ..core.errors import AddonError
from ..core.files import write_bytes
from ..core.steps import Activity, Steps
from . import painting, viewport
from .request import request_for

_REST = 0.35
"""The seconds for which nothing must have changed."""


class _State(NamedTuple):
    view: tuple[Any, ...]
    request: Json


@dataclass
class _Preview:
    edits: int = 0
    """Counts the changes to the scene."""
    settings: Any = None
    """The style's, when the scene last changed."""
    seen: Any = None
    since: float = 0.0
    asked: Any = None
    """What was last sent to be painted."""
    captured: Any = None
    """The view that was last read, and its picture."""
    painted: Any = None
    light: Any = None
    texture: Any = None
    drawing: Any = None


_preview = _Preview()


@contextmanager
def _unnoticed() -> Iterator[None]:
    """Hiding overlays and loading a picture update the scene, which must not ask for another preview."""

    def update() -> None:
        for window in bpy.context.window_manager.windows:
            window.view_layer.update()

    update()
    edits = _preview.edits
    yield
    update()
    _preview.edits = edits


def _paint(activity: Activity, view: viewport.Viewport, state: _State) -> Steps[str]:
    with painting.scratch() as folder:
        if _preview.captured is None or _preview.captured[0] != state.view:
            with _unnoticed():
                _preview.captured = state.view, view.capture()
        write_bytes(folder / "view.ppm", _preview.captured[1])
        paths = {"source": str(folder / "view.ppm"), "output": str(folder / "painted.png"), "format": "png"}
        yield from tasks.run_job(state.request | paths, activity)
        with _unnoticed():
            _preview.light = viewport.read_light(folder / "painted.png")
    _preview.painted, _preview.texture = state, None
    _redraw()
    return ""


def _redraw() -> None:
    if view := viewport.largest():
        view.region.tag_redraw()


def _shown(view: viewport.Viewport) -> tuple[Any, ...]:
    """Changes whenever the view's own picture may."""
    return view.placing, _preview.edits, view.window.scene.session_uid, view.window.scene.frame_current


def _follow(view: viewport.Viewport) -> None:
    request = request_for(view.window.scene, rendered=False)
    state = _State(_shown(view), request)
    if _preview.seen is None or state.view != _preview.seen.view:
        if _preview.painted and _preview.seen and _preview.painted.view == _preview.seen.view:
            view.region.tag_redraw()
        _preview.since = time.monotonic()
    _preview.seen, _preview.settings = state, _preview.settings or request
    resting = time.monotonic() - _preview.since > _REST and not view.window.screen.is_animation_playing
    if resting and state != _preview.asked and tasks.current is None and not bpy.app.is_job_running("RENDER"):
        _preview.asked, shown = state, tasks.outcome
        tasks.start("preview", "Live Preview", lambda activity: _paint(activity, view, state))
        tasks.outcome = tasks.outcome or shown


def _tick() -> float:
    view = viewport.largest()
    if view is None or not view.window.scene.texcore.stylize.live_preview or watch.state() is not State.READY:
        if _preview.seen is not None:
            vars(_preview).update(vars(_Preview(drawing=_preview.drawing)))
            _redraw()
        return 0.3
    try:
        _follow(view)
    except Exception as error:  # Blender would drop the timer.
        tasks.outcome, view.window.scene.texcore.stylize.live_preview = tasks.failure("preview", error), False
        watch.redraw()
    return 0.04


def _draw() -> None:
    context, painted = bpy.context, _preview.painted
    if painted is None or context.region.data is None:
        return
    if painted.view == _shown(viewport.Viewport(context.window, context.space_data, context.region)):
        _preview.texture = _preview.texture or viewport.texture_of(_preview.light)
        viewport.cover(context.region, _preview.texture)


@persistent
def _replaced(*_: Any) -> None:
    _preview.edits += 1


@persistent
def _updated(scene: bpy.types.Scene, *_: Any) -> None:
    """A slider of the style updates the scene just as an edit does. Only its own new value tells them apart."""
    before = _preview.settings
    if before is not None:
        with suppress(AddonError):
            _preview.settings = request_for(scene, rendered=False)
    if _preview.settings == before:
        _preview.edits += 1


_HANDLERS = {"depsgraph_update_post": _updated, **dict.fromkeys(("load_post", "undo_post", "redo_post"), _replaced)}


def register() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).append(handler)
    if not bpy.app.background:
        _preview.drawing = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL")
        bpy.app.timers.register(_tick, persistent=True)


def unregister() -> None:
    for event, handler in _HANDLERS.items():
        if handler in (registered := getattr(bpy.app.handlers, event)):
            registered.remove(handler)
    if _preview.drawing is not None:
        bpy.types.SpaceView3D.draw_handler_remove(_preview.drawing, "WINDOW")
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)
    vars(_preview).update(vars(_Preview()))
