"""From the tables in `core.fields` to Blender properties, and from those to a request's values."""

from collections.abc import Callable, Iterable
from typing import Any

import bpy
from bpy import props

from . import places
from .core.fields import Field

Changed = Callable[[Any, str], None]
"""Called with the group and the name of the property that was set."""
_SUGGESTIONS = {
    "descriptor": lambda context: ["resnet18", "vgg19", "vgg16"],
    "colour_pass": lambda context: ["Combined", "Diffuse Color", "Glossy Color", "Emission", "Environment"],
    "layer": lambda context: [layer.name for layer in context.scene.view_layers],
}


def path_property(name: str, description: str, folder: bool = False, **more: Any) -> Any:
    options = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()
    subtype = "DIR_PATH" if folder else "FILE_PATH"
    return props.StringProperty(name=name, description=description, subtype=subtype, options=options, **more)


def _update(name: str, changed: Changed | None, ticks: bool = False) -> dict[str, Any]:
    def update(self: Any, context: bpy.types.Context) -> None:
        if changed:
            changed(self, name)
        if ticks:
            setattr(self, f"use_{name}", True)

    return {"update": update} if changed or ticks else {}


def _property(field: Field, changed: Changed | None) -> Any:
    common = {"name": field.label, "description": field.tip, "default": field.default, "options": set()}
    if field.keyable:
        common["options"] = {"ANIMATABLE"}
    common |= _update(field.name, changed, field.ticks)
    if field.choices:
        return props.EnumProperty(items=field.choices, **common)
    if isinstance(field.default, bool):
        return props.BoolProperty(**common)
    if isinstance(field.default, str):
        if field.text != "plain":
            return path_property(field.label, field.tip, field.text == "folder", **_update(field.name, changed))
        if suggest := _SUGGESTIONS.get(field.name):
            common["search"] = lambda self, context, text: suggest(context)
        return props.StringProperty(**common)
    assert field.range
    common |= dict(
        zip(("min", "max", "soft_min", "soft_max"), (*field.range, *(field.soft or field.range)), strict=True)
    )
    if isinstance(field.default, tuple):
        vector = props.IntVectorProperty if isinstance(field.default[0], int) else props.FloatVectorProperty
        return vector(size=len(field.default), **common)
    if isinstance(field.default, int):
        return props.IntProperty(**common)
    return props.FloatProperty(subtype="FACTOR" if field.range == (0, 1) else "NONE", **common)


def with_fields(fields: Iterable[Field], changed: Changed | None = None) -> Callable[[Any], Any]:
    """A decorator that adds the fields to a PropertyGroup."""

    def add(group: Any) -> Any:
        added = {}
        for field in fields:
            added[field.name] = _property(field, changed)
            if field.optional:
                update = _update(name := f"use_{field.name}", changed)
                added[name] = props.BoolProperty(name=field.label, description=field.tip, options=set(), **update)
        group.__annotations__ = {**group.__annotations__, **added}
        return group

    return add


def _value(group: bpy.types.PropertyGroup, field: Field) -> Any:
    value = getattr(group, field.name)
    if field.optional and not getattr(group, f"use_{field.name}"):
        return field.unset
    if isinstance(field.default, tuple):
        return list(value)
    if isinstance(value, float):
        return float(f"{value:.6g}")  # Blender's float32 holds 0.02 as 0.0199999996, which is out of range.
    if value == "" or (field.choices and value == "recipe"):
        return None
    is_path = field.text != "plain" or (field.name == "descriptor" and set(value) & {"/", "\\"})
    return str(places.absolute(value)) if is_path else value


def values(group: bpy.types.PropertyGroup, fields: Iterable[Field]) -> dict[str, Any]:
    """What is left out takes the backend's default."""
    return {field.name: value for field in fields if (value := _value(group, field)) is not None}
