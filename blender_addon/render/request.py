"""A scene's settings as a request to paint."""

import bpy

from .. import places
from ..controls import values
from ..core import fields
from ..core.backend import Json
from ..core.errors import AddonError
from ..overrides import animation_curves
from . import colour
from .targets import Rendered

LIBRARY = "library:"
PAINTING = "painting:"
"""The style that is the scene's own painting, untrained."""
_KEYED_PATHS = ("view_settings", "display_settings", "texcore.stylize")
_KEYABLE = [field for field in fields.STYLIZE if field.keyable]


def _style(scene: bpy.types.Scene, key: str) -> str:
    """A ready style's name, or the path of a model or a painting."""
    if key == PAINTING:
        return str(places.existing(scene.texcore.stylize.painting, "a painting"))
    if not key.startswith(LIBRARY):
        return str(places.existing(key, "a style")) if key.endswith(".safetensors") else key
    if not places.library().has(name := key.removeprefix(LIBRARY)):
        raise AddonError(f"The style {name} is not in the library. Import it, or choose another style.")
    return str(places.library().path(name))


def _layers(scene: bpy.types.Scene) -> list[bpy.types.ViewLayer]:
    """The view layers that may be painted."""
    name, used = scene.texcore.stylize.layer, [layer for layer in scene.view_layers if layer.use]
    if not name or name == "Composite":
        return used or list(scene.view_layers)
    if name not in scene.view_layers:
        raise AddonError(f"The scene has no view layer {name}. Choose another under Stylize > Advanced.")
    if scene.view_layers[name] not in used and not scene.render.use_single_layer:
        raise AddonError(f"The view layer {name} is not rendered. Tick its Use for Rendering, or choose another.")
    return [scene.view_layers[name]]


def _targets(scene: bpy.types.Scene, own_render: bool) -> Json:
    rows = [row for row in scene.texcore.stylize.targets if row.target]
    objects, materials = ([row.target for row in rows if row.kind == kind] for kind in ("OBJECT", "MATERIAL"))
    styles = {row.target: _style(scene, row.style) for row in rows if row.kind == "STYLE"}
    if own_render and (layers := _layers(scene)) and rows:
        rendered, by_style = Rendered(scene, layers), styles
        objects, materials = rendered.objects(objects), [rendered.material(name) for name in materials]
        styles = {
            name: style
            for style in dict.fromkeys(by_style.values())
            for name in rendered.objects([target for target, its in by_style.items() if its == style])
        }
    return {"objects": objects, "materials": materials, "object_styles": styles}


def _check_engine(scene: bpy.types.Scene, request: Json) -> None:
    if scene.render.engine != "BLENDER_WORKBENCH":
        return
    if request["objects"] or request["materials"] or request["object_styles"]:
        raise AddonError(
            "Workbench cannot tell objects apart. Render with Cycles or EEVEE, or empty Stylize > Objects."
        )
    if request.get("colour_pass", "Combined").lower() != "combined":
        raise AddonError(
            f"Workbench has no {request['colour_pass']} pass. Render with Cycles or EEVEE, or paint Combined."
        )


def is_keyed(scene: bpy.types.Scene) -> bool:
    """Whether keys or drivers change the view or the style's settings over the shot."""
    return any(curve.data_path.startswith(_KEYED_PATHS) for curve in animation_curves(scene))


def keyable_values(scene: bpy.types.Scene) -> Json:
    """The settings that may change over a shot, at the current frame."""
    # Blender copies animated values back only to the scene that a window shows.
    graph = scene.view_layers[0].depsgraph
    now = scene.evaluated_get(graph) if graph else scene
    found = values(now.texcore.stylize, _KEYABLE) | colour.view_settings(now)
    return {name: found.get(name) for name in (*(field.name for field in _KEYABLE), *colour.KEYABLE)}


def animated(by_frame: dict[int, Json]) -> Json:
    """The part of a request that gives each frame its `keyable_values`. A held value is keyed only at its two ends."""
    frames, rows, animate = list(by_frame), list(by_frame.values()), {}
    for name in rows[0] if rows else ():
        column = [row[name] for row in rows]
        changes = [index for index in range(1, len(rows)) if column[index] != column[index - 1]]
        if changes:
            animate[name] = {frames[index]: column[index] for change in changes for index in (change - 1, change)}
    return {**rows[0], "animate": animate} if rows else {}


def request_for(scene: bpy.types.Scene, rendered: bool, own_render: bool = True) -> Json:
    """`rendered` is for a source with passes, and `own_render` says that this scene made it."""
    settings = scene.texcore.stylize
    request = {"task": "stylize", "style": _style(scene, settings.style), **values(settings, fields.PAINT)}
    if rendered:
        request |= values(settings, fields.PASSES) | _targets(scene, own_render) | colour.view_settings(scene)
        if own_render:
            _check_engine(scene, request)
        typed = request.pop("cuts", "").replace(",", " ").split()
        try:
            request["cuts"] = sorted({*map(int, typed), *(m.frame for m in scene.timeline_markers if m.camera)})
        except ValueError:
            raise AddonError("Extra Cuts takes frame numbers. Write them like 40,95.") from None
    return request
