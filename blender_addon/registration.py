"""Adding everything to Blender, and taking it away again."""

import pkgutil
from importlib import import_module
from types import ModuleType

import bpy

from . import handlers, icons, operators, panels, preferences, properties, tasks, watch
from .easel import overlay, ruler
from .material import record, redrawing
from .panels import backend as backend_panels

_FIRST = ("backend", "material", "look", "style", "library")
"""The sidebar's panels in their order. Other modules follow, since a sub-panel must come after its parent."""


def _classes(package: ModuleType) -> list[type]:
    """The `CLASSES` of every module in `package`."""
    present = sorted(module.name for module in pkgutil.iter_modules(package.__path__))
    names = dict.fromkeys([*(name for name in _FIRST if name in present), *present])
    return [kind for name in names for kind in getattr(import_module(f".{name}", package.__name__), "CLASSES", ())]


CLASSES = (
    preferences.TexcorePreferences,
    *properties.CLASSES,
    *record.CLASSES,
    *_classes(operators),
    *_classes(panels),
    *overlay.CLASSES,
    *ruler.CLASSES,
)


def register() -> None:
    preferences.drawers[:] = [backend_panels.draw_preferences]
    record.on_stale[:] = [redrawing.soon]
    for kind in CLASSES:
        bpy.utils.register_class(kind)
    bpy.types.Scene.texcore = bpy.props.PointerProperty(type=properties.TexcoreScene)
    bpy.types.Material.texcore = bpy.props.PointerProperty(type=record.TexcoreRecord)
    handlers.register()
    overlay.register()
    watch.register()


def unregister() -> None:
    watch.unregister()
    tasks.abandon()
    tasks.backend.close()
    overlay.unregister()
    handlers.unregister()
    icons.unregister()
    del bpy.types.Material.texcore
    del bpy.types.Scene.texcore
    for kind in reversed(CLASSES):
        bpy.utils.unregister_class(kind)
