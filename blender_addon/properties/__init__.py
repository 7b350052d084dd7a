# mypy: disable-error-code="valid-type"
"""The panels' settings, kept in the scene as `scene.texcore`."""

import bpy
from bpy.props import PointerProperty, StringProperty

from . import easel, export, material, style
from .menus import gallery


class TexcoreScene(bpy.types.PropertyGroup):
    material: PointerProperty(description="Making a material", type=material.TexcoreMaterialSettings)
    export: PointerProperty(description="Baking and publishing", type=export.TexcoreExportSettings)
    easel: PointerProperty(description="What is being painted just now", type=easel.TexcoreEasel)
    stylize: PointerProperty(description="Painting a render", type=style.TexcoreStylizeSettings)
    train_style: PointerProperty(description="Training a style", type=style.TexcoreStyleTraining)
    optimize: PointerProperty(description="Optimising one picture", type=style.TexcoreOptimizeSettings)
    entry: StringProperty(name="Model", description="The texture or style that is chosen in the library")
    entry_menu: gallery("library", "entry", "Library", "Your trained textures and styles")


CLASSES = (*material.CLASSES, *easel.CLASSES, *export.CLASSES, *style.CLASSES, TexcoreScene)
