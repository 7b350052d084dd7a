"""What the settings share: thumbnail menus, and starting the backend early."""

import zlib
from typing import Any

import bpy
from bpy.props import EnumProperty

from .. import icons, places, watch
from ..render.request import PAINTING

Items = list[tuple[str, str, str, int, int]]
_items: dict[str, Items] = {}
"""Blender does not copy a dynamic enum's strings, so they must be kept alive."""


def warm_up(self: Any, context: bpy.types.Context) -> None:
    """PyTorch takes seconds to load. The user has just chosen a picture, so start now."""
    watch.panel_state.warm_up = True


def _number(key: str) -> int:
    return zlib.crc32(key.encode(errors="replace")) & 0xFFFFFF


def _gallery(kind: str, owner: Any) -> Items:
    if kind == "library":
        found = [(e.name, e.name, f"A trained {e.kind}", e) for e in watch.panel_state.entries]
    else:
        found = [(style.key, style.title, style.credit, style.entry) for style in watch.styles()]  # type: ignore[misc]
    items = [(key, title, tip, icons.of_model(entry), _number(key)) for key, title, tip, entry in found]
    if kind == "styles" and (painting := owner.id_data.texcore.stylize.painting):
        path = places.absolute(painting)
        items.append((PAINTING, path.stem, "Your painting, without training", icons.of_file(path), _number(PAINTING)))
    if items != _items.get(kind):
        _items[kind] = items
    return _items[kind]


def gallery(kind: str, stored: str, name: str, description: str) -> Any:
    """A thumbnail menu over the string property `stored`. A stored number would change meaning with the library."""

    def get(self: Any) -> int:
        numbers = [item[4] for item in _gallery(kind, self)]
        wanted = _number(getattr(self, stored))
        return wanted if wanted in numbers or not numbers else numbers[0]

    def choose(self: Any, number: int) -> None:
        setattr(self, stored, next((item[0] for item in _items[kind] if item[4] == number), ""))

    return EnumProperty(
        name=name, description=description, items=lambda self, context: _gallery(kind, self), get=get, set=choose
    )
