"""Adding everything to Blender, and taking it away again."""

import bpy

from . import handlers, icons, preferences, properties, tasks, watch
from .material import record
from .operators import backend, library, material, style, variants
from .panels import backend as backend_panels
from .panels import library as library_panels
from .panels import material as material_panels
from .panels import style as style_panels

CLASSES = (
    preferences.TexcorePreferences,
    *properties.CLASSES,
    *record.CLASSES,
    *backend.CLASSES,
    *material.CLASSES,
    *variants.CLASSES,
    *style.CLASSES,
    *library.CLASSES,
    *backend_panels.CLASSES,
    *material_panels.CLASSES,
    *style_panels.CLASSES,
    *library_panels.CLASSES,
)


def register() -> None:
    preferences.drawers[:] = [backend_panels.draw_preferences]
    for kind in CLASSES:
        bpy.utils.register_class(kind)
    bpy.types.Scene.texcore = bpy.props.PointerProperty(type=properties.TexcoreScene)
    bpy.types.Material.texcore = bpy.props.PointerProperty(type=record.TexcoreRecord)
    handlers.register()
    watch.register()


def unregister() -> None:
    watch.unregister()
    tasks.abandon()
    tasks.backend.close()
    handlers.unregister()
    icons.unregister()
    del bpy.types.Material.texcore
    del bpy.types.Scene.texcore
    for kind in reversed(CLASSES):
        bpy.utils.unregister_class(kind)
