# mypy: disable-error-code="valid-type"
"""`scene.texcore.material`."""

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, PointerProperty, StringProperty

from ..controls import path_property, with_fields
from ..core import fields
from ..material import own_settings
from .menus import warm_up


def _new_picture(self: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    """What was marked on one photo means nothing for the next. Corners that were typed stay."""
    if self.corners == self.dragged:
        self.corners = ""
    self.dragged, self.ignore_image = "", None
    own_settings.new_source(self)
    warm_up(self, context)


def _new_example(self: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    """What was said of one set's files means nothing for the next."""
    self.take = self.pick = ""
    _new_picture(self, context)


_SOURCES = [
    ("FILE", "Photo", "A picture file, or a downloaded zip of maps. You can also drop one on this sidebar"),
    (
        "FOLDER",
        "Folder",
        "A set of maps, as Poly Haven, ambientCG and others name and pack them, or a scan: 4 to 16 photos of one "
        "surface, each lit from another side",
    ),
    ("IMAGE", "Image", "An image in this file, even if it is packed, generated, or painted and not saved"),
    ("MATERIAL", "Material", "The image textures of a material in this file"),
]
_TABS = [source for source in _SOURCES if source[0] != "IMAGE"]
"""The panel shows an image of this file as a photo."""


def _tab(self: bpy.types.PropertyGroup) -> int:
    return next((index for index, tab in enumerate(_TABS) if tab[0] == self.source), 0)


def _choose_tab(self: bpy.types.PropertyGroup, index: int) -> None:
    if index != _tab(self):
        self.source = "IMAGE" if not index and self.image else _TABS[index][0]


@with_fields(fields.MATERIAL, own_settings.changed_in_scene)
class TexcoreMaterialSettings(bpy.types.PropertyGroup):
    source: EnumProperty(
        name="Example", description="Where the example comes from", items=_SOURCES, update=_new_example
    )
    source_menu: EnumProperty(
        name="Example", description="Where the example comes from", items=_TABS, get=_tab, set=_choose_tab
    )
    filepath: path_property("Photo", "A photo of the surface, or a zip of maps", update=_new_example)
    folder: path_property(
        "Folder", "A folder with one material's maps, or with the photos of a scan", folder=True, update=_new_example
    )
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
    variant_seed: own_settings.seed_property(
        update=lambda self, context: own_settings.changed_in_scene(self, "variant_seed")
    )
    variant_count: IntProperty(
        name="Count", description="How many variants to make", default=4, min=1, max=64, soft_max=16
    )


CLASSES = (TexcoreMaterialSettings,)
