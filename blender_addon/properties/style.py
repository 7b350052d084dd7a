# mypy: disable-error-code="valid-type"
"""`scene.texcore.stylize`, `.train_style` and `.optimize`."""

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, IntProperty, PointerProperty, StringProperty

from ..controls import path_property, with_fields
from ..core import fields
from ..render import every_render, live_view, slots
from . import upgrade
from .menus import gallery, warm_up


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
    painting: StringProperty(name="Painting", description="The painting that is used as a style without training")
    keyframes: StringProperty(name="Keyframes", description="The folder of the frames that were sent out and painted")
    use_keyframes: BoolProperty(name="Keyframes", description="Paint animations from the keyframes, not in the style")
    every_render: BoolProperty(
        name="Paint Every Render",
        description="Paint each F12 render when it is finished. Meanwhile the Depth, Normal and Cryptomatte Object "
        "passes are on",
        update=every_render.switched,
        options=set(),
    )
    added_passes: StringProperty(name="Added Passes", description="The passes that Paint Every Render turned on")
    live_preview: BoolProperty(
        name="Live Preview", description="Paint the 3D view whenever it comes to rest", update=warm_up, options=set()
    )
    version: IntProperty(name="Version", description="Of these settings. 0 in a file from before styles had strokes")

    @classmethod
    def register(cls) -> None:
        for module in (upgrade, every_render, live_view, slots):
            module.register()

    @classmethod
    def unregister(cls) -> None:
        for module in (upgrade, every_render, live_view, slots):
            module.unregister()


@with_fields(fields.OPTIMIZE)
class TexcoreOptimizeSettings(bpy.types.PropertyGroup):
    filepath: path_property("Example", "A texture or a painting")


CLASSES = (TexcoreStyleTraining, TexcoreTarget, TexcoreStylizeSettings, TexcoreOptimizeSettings)
