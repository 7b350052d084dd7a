"""Setting Blender's brush up for one job, and giving the artist their own settings back."""

import json
import os
from contextlib import suppress
from typing import Any

import bpy

from .palette import Colour, set_colour

_BEFORE = "texcore_brush_to_restore"
"""On the scene, so that a file that is saved meanwhile has it too."""


def current(scene: bpy.types.Scene, paint: str) -> Any:
    """`paint` is image_paint or vertex_paint. From Blender 4.3 it has no brush until its mode has been entered."""
    return getattr(getattr(scene.tool_settings, paint), "brush", None)


def holder(scene: bpy.types.Scene, paint: str, name: str) -> Any:
    """The brush, or the settings that all brushes share, whichever decides `name`."""
    shared = getattr(getattr(scene.tool_settings, paint), "unified_paint_settings", None)
    shared = shared or scene.tool_settings.unified_paint_settings
    brush, flag = current(scene, paint), f"use_unified_{name}"
    return shared if getattr(brush if hasattr(brush, flag) else shared, flag) else brush


def supply(scene: bpy.types.Scene, paint: str) -> None:
    """Some Linux distributions leave Blender's brushes out. The context must be an editor that paints."""
    if current(scene, paint) is None and not bpy.app.background:
        mode = "VERTEX_PAINT" if paint == "vertex_paint" else "TEXTURE_PAINT"
        name = f"Texcore {mode.replace('_', ' ').title()}"
        brush = bpy.data.brushes.get(name) or bpy.data.brushes.new(name, mode=mode)
        if bpy.app.version < (4, 3):
            getattr(scene.tool_settings, paint).brush = brush
            return
        brush.asset_mark()
        with suppress(RuntimeError):
            bpy.ops.brush.asset_activate(asset_library_type="LOCAL", relative_asset_identifier=f"Brush{os.sep}{name}")


def take(scene: bpy.types.Scene, paint: str, colour: Colour | bpy.types.PaletteColor) -> bool:
    """False while there is no brush yet."""
    if (brush := current(scene, paint)) is None:
        return False
    give_back(scene)
    coloured = holder(scene, paint, "color")
    scene[_BEFORE] = json.dumps([paint, brush.name, brush.blend, list(coloured.color)])
    brush.blend = "MIX"
    if isinstance(colour, tuple):
        set_colour(coloured, colour)
    else:
        coloured.color = colour.color
    return True


def give_back(scene: bpy.types.Scene) -> None:
    if _BEFORE in scene:
        paint, name, blend, colour = json.loads(scene.pop(_BEFORE))
        if (brush := current(scene, paint)) and brush.name == name:
            brush.blend, holder(scene, paint, "color").color = blend, colour


def _paint_in_use() -> str:
    return "vertex_paint" if bpy.context.mode == "PAINT_VERTEX" else "image_paint"


def _eraser(paint: str) -> str:
    return "SUB" if paint == "vertex_paint" else "ERASE_ALPHA"


def is_erasing(scene: bpy.types.Scene) -> bool:
    brush = current(scene, _paint_in_use())
    return bool(brush and brush.blend == _eraser(_paint_in_use()))


def set_erasing(scene: bpy.types.Scene, erasing: bool) -> None:
    if brush := current(scene, _paint_in_use()):
        brush.blend = _eraser(_paint_in_use()) if erasing else "MIX"
