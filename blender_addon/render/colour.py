"""What the artist sees, as the backend's settings."""

import os
from pathlib import Path

import bpy

from ..core.backend import Json

KEYABLE = ("display", "view_transform", "look", "exposure", "gamma", "white_balance", "curves")


def _config() -> Path | None:
    own = Path(bpy.utils.system_resource("DATAFILES", path="colormanagement"), "config.ocio")
    candidates = (Path(os.environ.get(name, "")) for name in ("BLENDER_OCIO", "OCIO"))
    return next((path.absolute() for path in (*candidates, own) if path.is_file()), None)


def _curves(mapping: bpy.types.CurveMapping) -> list[float]:
    """Each colour's levels, its own curve and the common one, sampled closely in the dark and on into bright light."""
    mapping.initialize()
    points = []
    white = max(*mapping.white_level, 1e-3)
    for light in [white * (step / 128) ** 2 for step in range(129)] + [white * 1.2**step for step in range(1, 24)]:
        points.append(light)
        for curve, low, high in zip(mapping.curves, mapping.black_level, mapping.white_level, strict=False):
            value = mapping.evaluate(curve, (light - low) / max(high - low, 1e-5))
            points.append(mapping.evaluate(mapping.curves[3], value))
    return points


def view_settings(scene: bpy.types.Scene) -> Json:
    view = scene.view_settings
    values: Json = {
        "display": scene.display_settings.display_device,
        "view_transform": view.view_transform,
        "exposure": view.exposure,
        "gamma": max(view.gamma, 0.01),
    }
    if view.look != "None":
        values["look"] = view.look
    if getattr(view, "use_white_balance", False):
        values["white_balance"] = [view.white_balance_temperature, view.white_balance_tint]
    if view.use_curve_mapping:
        values["curves"] = _curves(view.curve_mapping)
    if config := _config():
        values["ocio_config"] = str(config)
    return values
