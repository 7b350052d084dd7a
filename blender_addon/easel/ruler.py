"""A line that is dragged on the photo, and whose length gives a material its real size."""

import math
from pathlib import Path
from typing import Any

import bpy

from .. import tasks
from ..core.corners import Point
from ..core.errors import AddonError
from ..material import sizing
from . import overlay, session
from .session import LINE, LINE_ON_TILE


def is_open(scene: bpy.types.Scene) -> bool:
    return scene.texcore.easel.kind in (LINE, LINE_ON_TILE)


def open_on(scene: bpy.types.Scene, material: bpy.types.Material, picture: Path, is_tile: bool) -> None:
    """The line starts where it was last time, or else across the middle."""
    easel, record = scene.texcore.easel, material.texcore
    session.open_to_measure(scene, material, picture, LINE_ON_TILE if is_tile else LINE)
    width, height = easel.image.size
    if record.line_length and not is_tile and record.photo_size[:] == (width, height):
        easel.line, easel.length = record.line, record.line_length
    else:
        easel.line = (0.3 * width, 0.5 * height, 0.7 * width, 0.5 * height)
        easel.length = 0.4 * record.tile_size / (1.0 if is_tile else record.span)


def apply(scene: bpy.types.Scene) -> Any:
    """Returns the material's record."""
    easel = scene.texcore.easel
    if easel.image is None or easel.material is None:
        raise AddonError("The photo or its material has been deleted. Press Close.")
    record, line, size = easel.material.texcore, list(easel.line), easel.image.size[:]
    if easel.length <= 0:
        raise AddonError("The line has no length yet. Type how long it is on the real surface.")
    if easel.kind == LINE:
        sizing.set_by_line(record, line, size, easel.length)
    else:
        sizing.set_by_line_on_tile(record, line, size, easel.length)
    session.close(scene)
    return record


class TEXCORE_GT_line(bpy.types.Gizmo):
    """A drag from one of the line's ends moves that, and a drag from anywhere else draws a new line."""

    __slots__ = ("before", "index")

    def draw(self, context: bpy.types.Context) -> None:
        """Blender asks for this, but the overlay shows the line."""

    def test_select(self, context: bpy.types.Context, location: Point) -> int:
        return 0 if all(0 <= share <= 1 for share in context.region.view2d.region_to_view(*location)) else -1

    def _move(self, context: bpy.types.Context, event: bpy.types.Event, index: int) -> None:
        easel = context.scene.texcore.easel
        u, v = context.region.view2d.region_to_view(event.mouse_region_x, event.mouse_region_y)
        shares = (min(max(share, 0), 1) for share in (u, 1 - v))
        easel.line[2 * index : 2 * index + 2] = [a * b for a, b in zip(shares, easel.image.size, strict=True)]
        context.area.tag_redraw()

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.before, pointer = context.scene.texcore.easel.line[:], (event.mouse_region_x, event.mouse_region_y)
        ends = overlay.line_ends(context)
        distance, self.index = min((math.dist(end, pointer), index) for index, end in enumerate(ends))
        if distance > overlay.GRIP * context.preferences.system.ui_scale:
            self.index = 1
            self._move(context, event, 0)
            self._move(context, event, 1)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event, tweak: set[str]) -> set[str]:
        self._move(context, event, self.index)
        return {"RUNNING_MODAL"}

    def exit(self, context: bpy.types.Context, cancel: bool) -> None:
        if cancel or math.dist(*overlay.line_ends(context)) < 3:  # A mere click draws no line.
            context.scene.texcore.easel.line = self.before
        else:
            tasks.push_undo("Texcore Line")
        context.area.tag_redraw()


class TEXCORE_GGT_line(bpy.types.GizmoGroup):
    bl_label = "Texcore Line"
    bl_space_type = "IMAGE_EDITOR"
    bl_region_type = "WINDOW"
    bl_options = {"PERSISTENT", "SCALE"}  # noqa: RUF012

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return bool((easel := overlay.shown_easel(context)) and is_open(context.scene) and easel.image.size[0])

    def setup(self, context: bpy.types.Context) -> None:
        self.gizmos.new("TEXCORE_GT_line")


CLASSES = (TEXCORE_GT_line, TEXCORE_GGT_line)
