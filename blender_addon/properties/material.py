# mypy: disable-error-code="valid-type"
"""`scene.texcore.material`."""

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, PointerProperty, StringProperty

from ..controls import path_property, with_fields
from ..core import fields
from .menus import warm_up


def _new_picture(self: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    """What was marked on one photo means nothing for the next. Corners that were typed stay."""
    if self.corners == self.dragged:
        self.corners = ""
    self.dragged, self.ignore_image = "", None
    warm_up(self, context)


def _new_example(self: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    """What was said of one set's files means nothing for the next."""
    self.take = self.pick = ""
    _new_picture(self, context)


@with_fields(fields.MATERIAL)
class TexcoreMaterialSettings(bpy.types.PropertyGroup):
    source: EnumProperty(
        name="Example",
        description="Where the example comes from",
        items=[
            ("FILE", "Photo", "A picture file, or a downloaded zip of maps. You can also drop one on this sidebar"),
            ("FOLDER", "Maps", "A folder with a set of maps, as Poly Haven, ambientCG and others name and pack them"),
            ("IMAGE", "Image", "An image in this file, even if it is packed, generated, or painted and not saved"),
            ("MATERIAL", "Material", "The image textures of a material in this file"),
        ],
        update=_new_example,
    )
    filepath: path_property("Photo", "A photo of the surface, taken straight on, or a zip of maps", update=_new_example)
    folder: path_property("Maps", "A folder with one material's maps", folder=True, update=_new_example)
    image: PointerProperty(
        name="Image", description="The image to learn from", type=bpy.types.Image, update=_new_picture
    )
    source_material: PointerProperty(
        name="Material",
        description="The material whose image textures to learn from. By default the active one",
        type=bpy.types.Material,
        update=warm_up,
    )
    ignore_image: PointerProperty(name="Left Out", description="What is brushed out of the photo", type=bpy.types.Image)
    dragged: StringProperty(name="Dragged Corners", description="The corners as they were last dragged")
    draft: BoolProperty(name="Draft Only", description="Skip training: a material in seconds, with a looser layout")
    variant_seed: IntProperty(
        name="Seed", description="Which variant to make. The same seed gives the same tile", default=1, min=0
    )
    variant_count: IntProperty(
        name="Count", description="How many variants to make", default=4, min=1, max=64, soft_max=16
    )


CLASSES = (TexcoreMaterialSettings,)
