# mypy: disable-error-code="valid-type"
"""The panels' settings, kept in the scene as `scene.texcore`."""

import zlib
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, IntProperty, PointerProperty, StringProperty

from . import icons, watch
from .controls import path_property, with_fields
from .core import fields

Items = list[tuple[str, str, str, int, int]]
_items: dict[str, Items] = {}
"""Blender does not copy a dynamic enum's strings, so they must be kept alive."""


def warm_up(self: Any, context: bpy.types.Context) -> None:
    """PyTorch takes seconds to load. The user has just chosen a picture, so start now."""
    watch.known.warm_up = True


def _number(key: str) -> int:
    return zlib.crc32(key.encode(errors="replace")) & 0xFFFFFF


def _gallery(kind: str) -> Items:
    if kind == "library":
        found = [(e.name, e.name, f"A trained {e.kind}", e) for e in watch.known.entries]
    else:
        found = [(style.key, style.title, style.credit, style.entry) for style in watch.styles()]  # type: ignore[misc]
    items = [(key, title, tip, icons.of_model(entry), _number(key)) for key, title, tip, entry in found]
    if items != _items.get(kind):
        _items[kind] = items
    return _items[kind]


def gallery(kind: str, stored: str, name: str, description: str) -> Any:
    """A thumbnail menu over the string property `stored`. A stored number would change meaning with the library."""

    def get(self: Any) -> int:
        numbers = [item[4] for item in _gallery(kind)]
        wanted = _number(getattr(self, stored))
        return wanted if wanted in numbers or not numbers else numbers[0]

    def choose(self: Any, number: int) -> None:
        setattr(self, stored, next((item[0] for item in _items[kind] if item[4] == number), ""))

    return EnumProperty(
        name=name, description=description, items=lambda self, context: _gallery(kind), get=get, set=choose
    )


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


@with_fields(fields.STYLE_TRAINING)
class TexcoreStyleTraining(bpy.types.PropertyGroup):
    filepath: path_property("Painting", "The painting whose style to learn", update=warm_up)
    own_scene: BoolProperty(
        name="Learn on This Scene",
        description="Render a few small views of the scene and train on those, which suits the style to your shot",
    )


class TexcoreTarget(bpy.types.PropertyGroup):
    kind: EnumProperty(
        name="Kind",
        description="What the row does",
        items=[
            ("OBJECT", "Only This Object", "Paint the listed objects and materials, and nothing else"),
            ("MATERIAL", "Only This Material", "Paint the listed objects and materials, and nothing else"),
            ("STYLE", "Object With Its Own Style", "Paint an object in another style than the rest"),
        ],
    )
    target: StringProperty(name="Name", description="The object or material")
    style: StringProperty(name="Style", description="A ready style's name, or library:NAME", default="starry_night")
    style_menu: gallery("styles", "style", "Style", "This object's own style")


@with_fields(fields.STYLIZE)
class TexcoreStylizeSettings(bpy.types.PropertyGroup):
    style: StringProperty(name="Style", description="A ready style's name, or library:NAME", default="starry_night")
    style_menu: gallery("styles", "style", "Style", "The style to paint in")
    image: PointerProperty(name="Image", description="An image to paint, in place of a render", type=bpy.types.Image)
    targets: CollectionProperty(name="Objects", description="What gets which style", type=TexcoreTarget)
    result: PointerProperty(name="Result", description="The latest painted picture or frames", type=bpy.types.Image)
    animation: StringProperty(name="Animation", description="The folder of the latest animation's render passes")
    unfinished: StringProperty(name="Unfinished", description="The subfolder of painted frames that is not complete")


@with_fields(fields.OPTIMIZE)
class TexcoreOptimizeSettings(bpy.types.PropertyGroup):
    filepath: path_property("Example", "A texture or a painting")


class TexcoreScene(bpy.types.PropertyGroup):
    material: PointerProperty(description="Making a material", type=TexcoreMaterialSettings)
    stylize: PointerProperty(description="Painting a render", type=TexcoreStylizeSettings)
    train_style: PointerProperty(description="Training a style", type=TexcoreStyleTraining)
    optimize: PointerProperty(description="Optimising one picture", type=TexcoreOptimizeSettings)
    entry: StringProperty(name="Model", description="The texture or style that is chosen in the library")
    entry_menu: gallery("library", "entry", "Library", "Your trained textures and styles")


CLASSES = (
    TexcoreMaterialSettings,
    TexcoreStyleTraining,
    TexcoreTarget,
    TexcoreStylizeSettings,
    TexcoreOptimizeSettings,
    TexcoreScene,
)
