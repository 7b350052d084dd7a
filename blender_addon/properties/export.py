# mypy: disable-error-code="valid-type"
"""`scene.texcore.export`."""

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..core.fields.sets import PRESETS

_SIZES = [(str(side), f"{side} px", f"Maps of {side}×{side} pixels") for side in (512, 1024, 2048, 4096, 8192)]


class TexcoreExportSettings(bpy.types.PropertyGroup):
    size: EnumProperty(
        name="Size", description="Each object's baked maps. A tile keeps its own size", items=_SIZES, default="2048"
    )
    preset: EnumProperty(name="For", description="How to pack and name the maps", items=PRESETS)
    glb: BoolProperty(name="Write a .glb", description="Also write the baked objects as one glTF file", default=True)
    library: StringProperty(
        name="Library",
        description="One of Blender's asset libraries, or a folder. Empty, it is the first library",
        search=lambda self, context, text: [one.name for one in context.preferences.filepaths.asset_libraries],
    )
    catalogue: StringProperty(
        name="Catalogue", description="Its place in the Asset Browser, such as Materials/Brick", default="Materials"
    )


CLASSES = (TexcoreExportSettings,)
