# mypy: disable-error-code="valid-type"
"""`scene.texcore.easel`: what is being painted just now."""

from typing import Any

import bpy
from bpy.props import EnumProperty, FloatProperty, FloatVectorProperty, PointerProperty, StringProperty

from ..easel import brush


def _pointer(kind: type, description: str) -> Any:
    return PointerProperty(description=description, type=kind)


class TexcoreEasel(bpy.types.PropertyGroup):
    kind: StringProperty(description="Which mask is being painted, or corners. Empty when nothing is")
    image: _pointer(bpy.types.Image, "The image that is being worked on")
    backdrop: _pointer(bpy.types.Image, "The picture that it is for")
    material: _pointer(bpy.types.Material, "The material that it is for")
    target: _pointer(bpy.types.Object, "The object that is being painted on")
    canvas_before: _pointer(bpy.types.Image, "The artist's own canvas")
    palette_before: _pointer(bpy.types.Palette, "The artist's own palette")
    uv_before: StringProperty(description="The UV map that was active")
    before: StringProperty(description="The artist's other paint settings, as JSON", default="{}")
    corners: StringProperty(description="The corners that the backend found, which are shown until one is dragged")
    line: FloatVectorProperty(description="The measuring line, as x, y, x, y in pixels from the top left", size=4)
    length: FloatProperty(
        name="Length", description="How long the line is on the real surface", subtype="DISTANCE", min=0, precision=3
    )
    tool: EnumProperty(
        name="Tool",
        description="What a stroke does",
        items=[("PAINT", "Paint", "Strokes add paint"), ("ERASE", "Erase", "Strokes take paint away")],
        get=lambda self: int(brush.is_erasing(self.id_data)),
        set=lambda self, number: brush.set_erasing(self.id_data, bool(number)),
        options=set(),
    )


CLASSES = (TexcoreEasel,)
