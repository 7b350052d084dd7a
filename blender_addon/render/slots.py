"""Keeping the user's own render in the Render Result, by putting the add-on's renders in a slot of their own."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.app.handlers import persistent

from .. import overrides

_NAME = "Texcore"


@dataclass
class _History:
    """Scenes are named by their session_uid."""

    rendered: set[int] | None = None
    """The scenes that the user has rendered. None if the add-on was enabled after the file was opened."""
    borrowed: dict[int, int] = field(default_factory=dict)
    """For each scene whose latest render is in the add-on's slot, the slot that the user was viewing then."""


_history = _History()


def _result() -> bpy.types.Image | None:
    return next((image for image in bpy.data.images if image.type == "RENDER_RESULT"), None)


def _switch(image: bpy.types.Image) -> int:
    """Make the add-on's slot the active one, and return the one that was."""
    slots, before = image.render_slots, image.render_slots.active_index
    if all(slot.name != _NAME for slot in slots):
        slots.new(name=_NAME)
    slots.active_index = [slot.name for slot in slots].index(_NAME)
    return before


def borrow(uid: int, temporary: bool = False) -> Callable[[], None]:
    """Send the scene's next render to the add-on's slot, if it would replace one of the user's. The result undoes that.

    Blender keeps a render for each scene, and changing the slot for one scene would hide those of the others.
    """
    image = _result()
    if image is None or temporary or (_history.rendered is not None and uid not in _history.rendered):
        return lambda: None
    before = _history.borrowed[uid] = _switch(image)

    def give_back() -> None:
        if image := _result():
            image.render_slots.active_index = before

    return give_back


@contextmanager
def latest(uid: int) -> Iterator[bpy.types.Image | None]:
    """The Render Result, showing the scene's latest render unless the user has chosen another slot since."""
    image = _result()
    if image is None or _history.borrowed.get(uid) != image.render_slots.active_index:
        yield image
        return
    before = _switch(image)
    try:
        yield image
    finally:
        image.render_slots.active_index = before


@persistent
def _render_began(scene: bpy.types.Scene, *_: Any) -> None:
    if not overrides.in_force():
        _history.borrowed.pop(scene.session_uid, None)
        if _history.rendered is not None:
            _history.rendered.add(scene.session_uid)


@persistent
def _loaded(*_: Any) -> None:
    _history.rendered, _history.borrowed = set(), {}


_HANDLERS = {"render_init": _render_began, "load_post": _loaded}


def register() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).append(handler)


def unregister() -> None:
    _history.rendered, _history.borrowed = None, {}
    for event, handler in _HANDLERS.items():
        if handler in (registered := getattr(bpy.app.handlers, event)):
            registered.remove(handler)
