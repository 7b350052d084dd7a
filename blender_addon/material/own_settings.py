# mypy: disable-error-code="valid-type"
"""Each material's own settings, `material.texcore.settings`, and how those of the scene reach them.

The scene's settings are for the next new material. A script has always set them before Generate too, so one that is
changed while a material is active goes to that material, and to no other.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from typing import Any

import bpy
from bpy.props import IntProperty

from .. import tasks
from ..controls import values, with_fields
from ..core import fields
from ..core.backend import Json

OF_TILE = (*fields.TILE, *fields.EXPORT, *fields.MAPS)
FIELDS = (*OF_TILE, *fields.REROLL)
_SEED = "variant_seed"
_OF_PROJECT = ("size", "format", _SEED)
"""These say nothing of a surface, and stay in the scene from one material to the next."""


def _names(table: tuple[fields.Field, ...]) -> list[str]:
    """A checkbox comes after its value, since setting the value may tick it."""
    return [name for field in table for name in (field.name, f"use_{field.name}")[: 1 + field.optional]]


_NAMES = (*_names(FIELDS), _SEED)
_changed: dict[str, int | None] = {}
"""The scene's settings that were changed since the last new material -> the material that was active then."""
_for_new: Json = {}
"""The scene's settings as they were last meant for a new material."""
_spent: Json = {}
"""Those that the last new material was made with."""
_copying = False


def seed_property(**more: Any) -> Any:
    tip = "Which variant to make. The same seed gives the same tile"
    return IntProperty(name="Seed", description=tip, default=1, min=0, **more)


@with_fields(FIELDS)
class TexcoreOwnSettings(bpy.types.PropertyGroup):
    variant_seed: seed_property()


def _read(group: Any, names: Any = _NAMES) -> Json:
    found = {name: getattr(group, name) for name in names}
    return {name: value if isinstance(value, str | int | float) else list(value) for name, value in found.items()}


@contextmanager
def unnoticed() -> Iterator[None]:
    """Within it, a change to the scene's settings is not the artist's, and reaches no material."""
    global _copying
    before, _copying = _copying, True
    try:
        yield
    finally:
        _copying = before


def _write(group: Any, settings: Json) -> None:
    with unnoticed():
        for name in (name for name in _NAMES if name in settings):
            with suppress(TypeError, ValueError):  # A choice that another version stored.
                setattr(group, name, settings[name])


def of_request(request: Json) -> Json:
    """The inverse of `controls.values`."""
    settings = {}
    for field in FIELDS:
        given = request.get(field.name, field.unset) not in (None, field.unset)
        settings[field.name] = request[field.name] if given else field.default
        if field.optional:
            settings[f"use_{field.name}"] = given
    return settings


def adopt(material: bpy.types.Material, scene: bpy.types.Scene) -> None:
    """A material that has no settings yet takes those that its tile was made with, or else the scene's."""
    record = material.texcore
    if record.used or material.library:
        return
    settings = of_scene(scene)
    if record.variants and (request := json.loads(record.current.settings)):
        settings = of_request(request)
    if record.variants and record.current.seed >= 0:
        settings[_SEED] = record.current.seed
    edited = _read(record.settings, [name for name in _NAMES if record.settings.is_property_set(name)])
    keep(material, settings)
    _write(record.settings, edited)


def keep(material: bpy.types.Material, settings: Json) -> None:
    """Make them the material's own."""
    _write(material.texcore.settings, settings)
    material.texcore.used = json.dumps(_read(material.texcore.settings))


def choose_seed(material: bpy.types.Material, seed: int) -> None:
    """Generate then makes the variant that is shown, at whatever size is asked for."""
    record = material.texcore
    if record.used:
        record.settings.variant_seed, record.used = seed, json.dumps(json.loads(record.used) | {_SEED: seed})


def _active() -> bpy.types.Material | None:
    material = getattr(bpy.context.view_layer.objects.active, "active_material", None)
    has_settings = material and not material.library and (material.texcore.variants or material.texcore.used)
    return material if has_settings else None


def changed_in_scene(settings: Any, name: str) -> None:
    if _copying or name not in _NAMES:
        return
    if material := _active():
        adopt(material, settings.id_data)
        _write(material.texcore.settings, _read(settings, [name]))
    else:
        _for_new.update(_read(settings, [name]))
    _changed[name] = material.session_uid if material else None


def of_scene(scene: bpy.types.Scene) -> Json:
    return _read(scene.texcore.material)


def valid(scene: bpy.types.Scene, stored: Json) -> Json:
    """Those of the settings from a file that this version has, and that are of the right type."""
    return {name: stored[name] for name, value in of_scene(scene).items() if type(stored.get(name)) is type(value)}


def just_changed(scene: bpy.types.Scene) -> Json:
    """What a script has set for whatever it does next."""
    return _read(scene.texcore.material, _changed) if tasks.blocking else {}


def take(material: bpy.types.Material, scene: bpy.types.Scene, given: Json | None = None) -> Json:
    """The settings for a job on `material`, which keeps `given` too. What the scene held for it leaves the scene.

    A default stays, since going back to that is nothing that could reach another material.
    """
    adopt(material, scene)
    for_any = {name: value for name, value in just_changed(scene).items() if _changed[name] is None}
    keep(material, for_any | (given or {}))
    settings = scene.texcore.material
    for name in [name for name in _NAMES if _changed.get(name) == material.session_uid]:
        del _changed[name]
        if name not in _OF_PROJECT and _read(settings, [name]) != {name: of_request({}).get(name)}:
            ticked = _read(settings, [f"use_{name}"]) if f"use_{name}" in _NAMES else {}
            settings.property_unset(name)
            _write(settings, ticked | ({name: _for_new[name]} if name in _for_new else {}))
    return _read(material.texcore.settings)


def _pending(material: bpy.types.Material) -> Json:
    used = json.loads(material.texcore.used or "{}")
    return {name: value for name, value in _read(material.texcore.settings).items() if used.get(name, value) != value}


def for_new(scene: bpy.types.Scene, again: bool) -> Json:
    """The scene's settings, and what was changed in the panel since the active material's last job.

    `again` says that the active material is made again from its own source, with all that the panel shows.
    """
    settings = of_scene(scene)
    if material := _active():
        settings |= _read(material.texcore.settings) if again and not tasks.blocking else _pending(material)
    return settings


def made_new(scene: bpy.types.Scene, replaced: bpy.types.Material | None) -> None:
    """What was set for the new material leaves the older ones."""
    older = [tasks.find(bpy.data.materials, uid) for uid in set(_changed.values())]
    for material in filter(None, {replaced, *older}):
        if material.texcore.used and not material.library:
            _write(material.texcore.settings, json.loads(material.texcore.used))
    _changed.clear()
    _for_new.update(_read(scene.texcore.material))
    _spent.update(_read(scene.texcore.material, (*_NAMES, *_names((*fields.PHOTO, *fields.SET)))))


def new_source(settings: Any) -> None:
    """In the panel, what was set for the last source's material does not reach the next. A script's settings stay."""
    if not tasks.blocking:
        for name, value in _read(settings, _spent).items():
            if value == _spent[name] and name not in _OF_PROJECT:
                settings.property_unset(name)
                _for_new.pop(name, None)
        _spent.clear()


def forget() -> None:
    for remembered in (_changed, _for_new, _spent):
        remembered.clear()


def after_load() -> None:
    forget()
    _for_new.update(_read(bpy.context.scene.texcore.material))
    for material in bpy.data.materials:
        if material.texcore.variants:
            adopt(material, bpy.context.scene)


def request(settings: Json, table: tuple[fields.Field, ...] = OF_TILE) -> Json:
    """As the backend takes them."""
    return values(SimpleNamespace(**of_request({}) | settings), table)
