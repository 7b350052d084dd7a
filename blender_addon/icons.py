"""Thumbnails for the panels. Blender decodes them in the background."""

import hashlib
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import bpy.utils.previews

from . import places
from .core.files import write_bytes
from .core.library import Entry


@cache
def _previews() -> Any:
    return bpy.utils.previews.new()


def of_file(path: Path) -> int:
    """0 if there is no such file."""
    try:
        key = f"{path}:{path.stat().st_mtime_ns}"
    except (OSError, ValueError):
        return 0
    previews = _previews()
    if key not in previews:
        if len(previews) > 1000:
            previews.clear()
        previews.load(key, str(path), "IMAGE")
    return previews[key].icon_id


@lru_cache(maxsize=4096)
def thumbnail_file(png: bytes) -> Path:
    path = places.own_folder() / "thumbnails" / f"{hashlib.sha256(png).hexdigest()[:24]}.png"
    with suppress(OSError):
        if not path.exists():
            write_bytes(path, png)
    return path


def of_model(entry: Entry | None) -> int:
    return of_file(thumbnail_file(entry.thumbnail)) if entry and entry.thumbnail else 0


def unregister() -> None:
    if _previews.cache_info().currsize:
        bpy.utils.previews.remove(_previews())
    _previews.cache_clear()
    thumbnail_file.cache_clear()
