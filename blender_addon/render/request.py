"""A scene's settings as a request to paint."""

import bpy

from .. import places
from ..controls import values
from ..core import fields
from ..core.backend import Json
from ..core.errors import AddonError
from . import colour

LIBRARY = "library:"
PAINTING = "painting:"
"""The style that is the scene's own painting, untrained."""


def _style(scene: bpy.types.Scene, key: str) -> str:
    """A ready style's name, or the path of a model or a painting."""
    if key == PAINTING:
        return str(places.existing(scene.texcore.stylize.painting, "a painting"))
    if not key.startswith(LIBRARY):
        return str(places.existing(key, "a style")) if key.endswith(".safetensors") else key
    if not places.library().has(name := key.removeprefix(LIBRARY)):
        raise AddonError(f"The style {name} is not in the library. Import it, or choose another style.")
    return str(places.library().path(name))


def _targets(scene: bpy.types.Scene) -> Json:
    rows = [row for row in scene.texcore.stylize.targets if row.target]
    for row in rows:
        # Cryptomatte would say the same, but only after the render.
        if row.target not in (bpy.data.materials if row.kind == "MATERIAL" else bpy.data.objects):
            raise AddonError(f"There is no {row.target} any more. Choose it again under Stylize > Objects.")
    return {
        "objects": [row.target for row in rows if row.kind == "OBJECT"],
        "materials": [row.target for row in rows if row.kind == "MATERIAL"],
        "object_styles": {row.target: _style(scene, row.style) for row in rows if row.kind == "STYLE"},
    }


def request_for(scene: bpy.types.Scene, rendered: bool) -> Json:
    settings = scene.texcore.stylize
    request = {"task": "stylize", "style": _style(scene, settings.style), **values(settings, fields.PAINT)}
    if rendered:
        request |= values(settings, fields.PASSES) | _targets(scene) | colour.view_settings(scene)
        typed = request.pop("cuts", "").replace(",", " ").split()
        try:
            request["cuts"] = sorted({*map(int, typed), *(m.frame for m in scene.timeline_markers if m.camera)})
        except ValueError:
            raise AddonError("Extra Cuts takes frame numbers. Write them like 40,95.") from None
    return request
