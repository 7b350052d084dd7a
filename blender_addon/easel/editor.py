"""An Image Editor to work in: the one that is open, or else the 3D view for a while."""

from contextlib import suppress
from typing import Any

import bpy

from . import brush

_BORROWED = "texcore_borrowed_area"
"""On the screen, which is saved with the file and is no part of Undo."""


def _places() -> list[tuple[bpy.types.Window, bpy.types.Area]]:
    return [(window, area) for window in bpy.context.window_manager.windows for area in window.screen.areas]


def _region(area: bpy.types.Area, kind: str) -> Any:
    return next(region for region in area.regions if region.type == kind)


def _showing(image: bpy.types.Image) -> list[tuple[bpy.types.Window, bpy.types.Area]]:
    return [one for one in _places() if one[1].ui_type == "IMAGE_EDITOR" and one[1].spaces.active.image == image]


def show(image: bpy.types.Image, paint: bool) -> None:
    if bpy.app.background:
        return
    editors = [place for place in _places() if place[1].ui_type == "IMAGE_EDITOR"]
    views = [place for place in _places() if place[1].type == "VIEW_3D"]
    if not (editors or views):
        return
    window, area = max(editors or views, key=lambda one: (one[1] == bpy.context.area, one[1].width * one[1].height))
    if not editors:
        window.screen[_BORROWED] = list(window.screen.areas).index(area)
        area.ui_type = "IMAGE_EDITOR"
    space = area.spaces.active
    space.image, space.ui_mode = image, "PAINT" if paint else "VIEW"
    space.show_region_ui = space.show_gizmo = True


def is_showing(image: bpy.types.Image) -> bool:
    return bool(_showing(image))


def settle(image: bpy.types.Image, room: tuple[float, float]) -> bool:
    """Fit `room` pixels round the picture's centre in, and turn to our tab. False until the editor has been drawn."""
    for window, area in _showing(image):
        sidebar = _region(area, "UI")
        try:
            sidebar.active_panel_category = "Texcore"
        except (AttributeError, TypeError):
            return False
        main = _region(area, "WINDOW")
        free = max(main.width - 2 * sidebar.width, main.width / 2), 0.94 * main.height  # The sidebar lies over it.
        with suppress(RuntimeError), bpy.context.temp_override(window=window, area=area, region=main):
            bpy.ops.image.view_all(fit_view=True)
            bpy.ops.image.view_zoom_ratio(ratio=min(a / max(1, b) for a, b in zip(free, room, strict=True)))
            if area.spaces.active.ui_mode == "PAINT":
                brush.supply(window.scene, "image_paint")
        area.tag_redraw()
    return True


def give_back() -> None:
    for screen in bpy.data.screens:
        if (index := screen.pop(_BORROWED, None)) is not None:
            for area in screen.areas[index : index + 1]:
                if area.ui_type == "IMAGE_EDITOR":
                    area.spaces.active.ui_mode = "VIEW"
                    area.ui_type = "VIEW_3D"


def release(image: bpy.types.Image) -> None:
    """An editor of the artist's own stops painting on `image`."""
    for _, area in _showing(image):
        area.spaces.active.ui_mode, area.spaces.active.image = "VIEW", None
