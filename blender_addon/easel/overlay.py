"""What the Image Editor shows besides the image: a mask's picture, a photo's four corners, and the ruler's line."""

import math
from typing import Any

import bpy

from .. import tasks
from ..core import corners
from ..core.corners import Point
from .session import CORNERS, LINE, LINE_ON_TILE, shown_corners

GRIP = 22
"""How near, in pixels, the pointer must come to a corner."""
_BACKDROP = 0.55
_drawing: list[Any] = []


def shown_easel(context: bpy.types.Context) -> Any:
    easel = context.scene.texcore.easel
    return easel if easel.image and getattr(context.space_data, "image", None) == easel.image else None


def _points(context: bpy.types.Context) -> list[Point]:
    return shown_corners(context.scene)


def _on_screen(region: bpy.types.Region, size: corners.Size, point: Point) -> Point:
    return region.view2d.view_to_region(point[0] / size[0], 1 - point[1] / size[1], clip=False)


def line_ends(context: bpy.types.Context) -> list[Point]:
    easel = context.scene.texcore.easel
    return [_on_screen(context.region, easel.image.size, easel.line[i : i + 2]) for i in (0, 2)]


def _draw_backdrop(region: bpy.types.Region, backdrop: bpy.types.Image) -> None:
    """The editor has no layers, so the picture is laid thinly over the paint."""
    import gpu
    from gpu_extras.batch import batch_for_shader

    square = [(0, 0), (1, 0), (0, 1), (1, 1)]
    shader = gpu.shader.from_builtin("IMAGE_COLOR")
    places = [region.view2d.view_to_region(*corner, clip=False) for corner in square]
    shader.bind()
    shader.uniform_sampler("image", gpu.texture.from_image(backdrop))
    shader.uniform_float("color", (1, 1, 1, _BACKDROP))
    batch_for_shader(shader, "TRI_STRIP", {"pos": places, "texCoord": square}).draw(shader)


def _draw_lines(region: bpy.types.Region, lines: list[tuple[Point, Point]], width: float, alpha: float) -> None:
    """Light on dark, so that they show on any photo."""
    import gpu
    from gpu_extras.batch import batch_for_shader

    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    batch = batch_for_shader(shader, "LINES", {"pos": [(*end, 0) for line in lines for end in line]})
    shader.bind()
    shader.uniform_float("viewportSize", (region.width, region.height))
    for more, colour in ((2, (0, 0, 0, alpha)), (0, (1, 0.8, 0.1, alpha))):
        shader.uniform_float("lineWidth", (width + more) * bpy.context.preferences.system.ui_scale)
        shader.uniform_float("color", colour)
        batch.draw(shader)


def _draw_corners(context: bpy.types.Context) -> None:
    region, size, points = context.region, context.space_data.image.size, _points(context)
    for cells, width, alpha in ((6, 1, 0.8), (1, 2, 1)):
        lines = [(_on_screen(region, size, a), _on_screen(region, size, b)) for a, b in corners.grid(points, cells)]
        _draw_lines(region, lines, width, alpha)
    _draw_rings(context, [_on_screen(region, size, point) for point in points])


def _draw_ruler(context: bpy.types.Context) -> None:
    start, end = line_ends(context)
    _draw_lines(context.region, [(start, end)], 2, 1)
    _draw_rings(context, [start, end])


def _draw_rings(context: bpy.types.Context, places: list[Point]) -> None:
    region, radius = context.region, 11 * context.preferences.system.ui_scale
    for x, y in places:
        ring = [(x + radius * math.cos(i * math.pi / 10), y + radius * math.sin(i * math.pi / 10)) for i in range(20)]
        _draw_lines(region, [(ring[i - 1], ring[i]) for i in range(20)], 3, 1)


def _draw() -> None:
    import gpu

    context = bpy.context
    if (easel := shown_easel(context)) and easel.backdrop and easel.backdrop.size[0]:
        gpu.state.blend_set("ALPHA")
        if easel.kind == CORNERS:
            _draw_corners(context)
        elif easel.kind in (LINE, LINE_ON_TILE):
            _draw_ruler(context)
        elif easel.backdrop != easel.image:
            _draw_backdrop(context.region, easel.backdrop)
        gpu.state.blend_set("NONE")


class TEXCORE_GT_corners(bpy.types.Gizmo):
    __slots__ = ("before", "index")

    def _nearest(self, context: bpy.types.Context, place: Point) -> tuple[float, int]:
        size = context.space_data.image.size
        return min((math.dist(_on_screen(context.region, size, p), place), i) for i, p in enumerate(_points(context)))

    def draw(self, context: bpy.types.Context) -> None:
        """Blender asks for this, but `_draw` shows the corners."""

    def test_select(self, context: bpy.types.Context, location: Point) -> int:
        return 0 if self._nearest(context, location)[0] < GRIP * context.preferences.system.ui_scale else -1

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.before = context.scene.texcore.material.corners
        self.index = self._nearest(context, (event.mouse_region_x, event.mouse_region_y))[1]
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event, tweak: set[str]) -> set[str]:
        size, settings = context.space_data.image.size, context.scene.texcore.material
        u, v = context.region.view2d.region_to_view(event.mouse_region_x, event.mouse_region_y)
        points = corners.moved(_points(context), self.index, (u * size[0], (1 - v) * size[1]), size)
        settings.corners = settings.dragged = corners.spell(points)
        context.area.tag_redraw()
        return {"RUNNING_MODAL"}

    def exit(self, context: bpy.types.Context, cancel: bool) -> None:
        if cancel:
            context.scene.texcore.material.corners = context.scene.texcore.material.dragged = self.before
        else:
            tasks.push_undo("Texcore Corner")
        context.area.tag_redraw()


class TEXCORE_GGT_corners(bpy.types.GizmoGroup):
    bl_label = "Texcore Corners"
    bl_space_type = "IMAGE_EDITOR"
    bl_region_type = "WINDOW"
    bl_options = {"PERSISTENT", "SCALE"}  # noqa: RUF012

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return bool((easel := shown_easel(context)) and easel.kind == CORNERS and easel.image.size[0])

    def setup(self, context: bpy.types.Context) -> None:
        self.gizmos.new("TEXCORE_GT_corners")


CLASSES = (TEXCORE_GT_corners, TEXCORE_GGT_corners)


def register() -> None:
    if not bpy.app.background:
        _drawing.append(bpy.types.SpaceImageEditor.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))


def unregister() -> None:
    while _drawing:
        bpy.types.SpaceImageEditor.draw_handler_remove(_drawing.pop(), "WINDOW")
