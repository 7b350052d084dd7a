"""What the artist sees, as the backend's settings."""

import os
from pathlib import Path

import bpy

from ..core.backend import Json
from ..core.steps import Activity


def _config() -> Path | None:
    own = Path(bpy.utils.system_resource("DATAFILES", path="colormanagement"), "config.ocio")
    candidates = (Path(os.environ.get(name, "")) for name in ("BLENDER_OCIO", "OCIO"))
    return next((path.absolute() for path in (*candidates, own) if path.is_file()), None)


def view_settings(scene: bpy.types.Scene, activity: Activity) -> Json:
    view = scene.view_settings
    for flag, title in (("use_curve_mapping", "curves"), ("use_white_balance", "white balance")):
        if getattr(view, flag, False):
            activity.note(f"The painted picture leaves out the scene's {title}. Apply that in the compositor instead.")
    values: Json = {
        "display": scene.display_settings.display_device,
        "view_transform": view.view_transform,
        "exposure": view.exposure,
        "gamma": max(view.gamma, 0.01),
    }
    if view.look != "None":
        values["look"] = view.look
    if config := _config():
        values["ocio_config"] = str(config)
    return values
