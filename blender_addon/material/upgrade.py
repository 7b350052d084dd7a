"""Files of older releases. The maps of Texcore 0.1 were derived from brightness, and must come out the same again."""

from contextlib import suppress

import bpy

from ..core.backend import Json
from ..core.errors import AddonError
from . import own_settings, shading


def _is_old(material: bpy.types.Material | None) -> bool:
    return bool(material and material.texcore.variants and material.texcore.format == 1)


@own_settings.unnoticed()
def mark_scenes() -> None:
    """Before saving. A stored `derive` shows that the file is not from 0.1, even when it is the default."""
    for scene in bpy.data.scenes:
        if not scene.library and not scene.texcore.material.is_property_set("derive"):
            scene.texcore.material.derive = "auto"


@own_settings.unnoticed()
def upgrade_scenes() -> None:
    """After loading. A file that never used Texcore, or the startup file, has no maps to keep."""
    made = [material for material in bpy.data.materials if material.texcore.variants and not material.library]
    if not all(map(_is_old, made)):
        return  # An auto-save, which is written without `mark_scenes`.
    for settings in (scene.texcore.material for scene in bpy.data.scenes if not scene.library):
        stored = {name for name in settings.bl_rna.properties.keys() if settings.is_property_set(name)}  # noqa: SIM118
        if "derive" in stored:
            continue
        if "roughness" in stored and "use_roughness" not in stored:
            settings.use_roughness = True
        if bpy.data.filepath and (made or stored - {"rna_type", "name"}):
            settings.derive = "brightness"


def upgrade_materials() -> None:
    """After loading or appending. It changes no render."""
    if any(material.texcore.variants for material in bpy.data.materials):
        shading.rename_gltf_group()
    for material in bpy.data.materials:
        if material.texcore.variants and not material.library:
            with suppress(AddonError):  # Its maps are missing.
                shading.mend_for_gltf(material)


def as_made(material: bpy.types.Material | None, request: Json) -> Json:
    """`request`, with Auto meaning brightness for a material of 0.1, such as one appended from another file."""
    return request | {"derive": "brightness"} if _is_old(material) and request.get("derive") == "auto" else request
