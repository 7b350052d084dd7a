# mypy: disable-error-code="valid-type"
"""`scene.texcore.material`."""

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, PointerProperty

from ..controls import path_property, with_fields
from ..core import fields
from .menus import warm_up


@with_fields(fields.MATERIAL)
class TexcoreMaterialSettings(bpy.types.PropertyGroup):
    source: EnumProperty(
        name="Example",
        description="Where the example comes from",
        items=[
            ("FILE", "Photo", "A picture file. You can also drop one on this sidebar"),
            ("FOLDER", "Maps", "A folder with a set of maps, as Poly Haven, ambientCG and others name them"),
            ("IMAGE", "Image", "An image in this file, even if it is packed, generated, or painted and not saved"),
        ],
    )
    filepath: path_property("Photo", "A photo of the surface, taken straight on", update=warm_up)
    folder: path_property("Maps", "A folder with one material's maps", folder=True, update=warm_up)
    image: PointerProperty(name="Image", description="The image to learn from", type=bpy.types.Image, update=warm_up)
    draft: BoolProperty(name="Draft Only", description="Skip training: a material in seconds, with a looser layout")
    variant_seed: IntProperty(
        name="Seed", description="Which variant to make. The same seed gives the same tile", default=1, min=0
    )
    variant_count: IntProperty(
        name="Count", description="How many variants to make", default=4, min=1, max=64, soft_max=16
    )


CLASSES = (TexcoreMaterialSettings,)
