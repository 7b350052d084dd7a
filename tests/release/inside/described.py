"""Describing the add-on's operators and settings, in the same way for a release and for today's code."""

import bpy
import session


def _plain(value):
    if isinstance(value, bpy.types.ID):
        return value.name
    if isinstance(value, float):
        return round(value, 5)
    return value if isinstance(value, str | int | None) else [_plain(item) for item in value]


def own(rna):
    return [each for each in rna.properties if each.is_runtime and not each.identifier.endswith("_menu")]


def properties(rna):
    """A choice is listed with its number, which is what a .blend stores."""
    described = {}
    for each in own(rna):
        facts = described[each.identifier] = {"type": each.type}
        if each.type in ("POINTER", "COLLECTION"):
            is_group = each.fixed_type.base and each.fixed_type.base.identifier == "PropertyGroup"
            facts["of"] = properties(each.fixed_type) if is_group else each.fixed_type.identifier
            continue
        facts["default"] = _plain(each.default_array if getattr(each, "is_array", False) else each.default)
        if each.type == "ENUM":
            facts["choices"] = {item.identifier: item.value for item in each.enum_items}
        elif each.type in ("INT", "FLOAT"):
            facts["range"] = _plain([each.hard_min, each.hard_max])
    return described


def offer():
    described = {f"ops.{name}": getattr(bpy.ops.texcore, name).get_rna_type() for name in dir(bpy.ops.texcore)}
    described["scene"] = bpy.types.Scene.bl_rna.properties["texcore"].fixed_type
    described["material"] = bpy.types.Material.bl_rna.properties["texcore"].fixed_type
    described["preferences"] = session.addon().preferences.get().bl_rna
    return {name: properties(rna) for name, rna in described.items()}


def values(group):
    found = {}
    for each in own(group.bl_rna):
        value = getattr(group, each.identifier)
        if each.type == "COLLECTION":
            found[each.identifier] = {"count": len(value)} | {str(i): values(item) for i, item in enumerate(value)}
        else:
            found[each.identifier] = values(value) if isinstance(value, bpy.types.PropertyGroup) else _plain(value)
    return found


def settings():
    """All that the open file stores of the add-on's."""
    scenes = {scene.name: values(scene.texcore) for scene in bpy.data.scenes}
    return scenes | {each.name: values(each.texcore) for each in bpy.data.materials if each.texcore.variants}
