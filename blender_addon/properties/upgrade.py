"""Keeping the look of scenes that were saved before a style had strokes of its own."""

from typing import Any

import bpy
from bpy.app.handlers import persistent

_VERSION = 2


def _has_settings(scene: bpy.types.Scene) -> bool:
    """Whether the add-on ever saved this scene. Reading `scene.texcore` would make it look so."""
    stored = scene.bl_system_properties_get() if hasattr(scene, "bl_system_properties_get") else scene
    return stored is not None and "texcore" in stored


def mark(scene: bpy.types.Scene) -> None:
    if scene.texcore.stylize.version < _VERSION:
        scene.texcore.stylize.version = _VERSION


def _upgrade(scenes: list[bpy.types.Scene], saved: bool) -> None:
    for scene in scenes:
        if saved and _has_settings(scene) and not scene.texcore.stylize.version:
            scene.texcore.stylize.marks = "network"
        mark(scene)


@persistent
def _after_load(*_: Any) -> None:
    # The startup file is no work of the user's, and a new file should get the new strokes.
    _upgrade(list(bpy.data.scenes), saved=bool(bpy.data.filepath))


@persistent
def _after_import(imported: Any, *_: Any) -> None:
    _upgrade([item.id for item in imported.import_items if isinstance(item.id, bpy.types.Scene)], saved=True)


@persistent
def _before_save(*_: Any) -> None:
    _upgrade([scene for scene in bpy.data.scenes if not scene.library], saved=False)


_HANDLERS = {"load_post": _after_load, "blend_import_post": _after_import, "save_pre": _before_save}


def register() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event, []).insert(0, handler)  # Blender 4.2 does not tell of imports.
    bpy.app.timers.register(_after_load)  # For a file that is open while the add-on is upgraded.


def unregister() -> None:
    for event, handler in _HANDLERS.items():
        if handler in (registered := getattr(bpy.app.handlers, event, [])):
            registered.remove(handler)
    if bpy.app.timers.is_registered(_after_load):
        bpy.app.timers.unregister(_after_load)
