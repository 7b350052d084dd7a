"""What the backend makes of the panel's photo before it is tiled: flattened, evenly lit, and with parts left out."""

import json
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from .. import canvases, places, tasks
from ..controls import values
from ..core import fields
from ..core.errors import AddonError
from ..core.steps import Activity, Steps


@dataclass(frozen=True)
class Prepared:
    key: str
    preview: Path
    """The flattened photo, with what is left out tinted."""
    mask: Path
    """Over the photo as it was taken, white where it is left out."""
    corners: list[float] | None
    """None if it was not straightened."""


_latest: list[Prepared] = []
"""Not in the .blend, since its files are temporary."""


def _key(settings: Any) -> str:
    chosen = {"FILE": settings.filepath, "FOLDER": settings.folder}.get(settings.source)
    images = [image and image.session_uid for image in (settings.image, settings.ignore_image)]
    return json.dumps([chosen, images, values(settings, (*fields.PHOTO, *fields.SET))], default=str)


def current(settings: Any) -> Prepared | None:
    """None unless it is that of the panel's photo, with the panel's settings."""
    return next((prepared for prepared in _latest if prepared.key == _key(settings)), None)


def forget() -> None:
    _latest.clear()


def refresh(activity: Activity, scene: bpy.types.Scene, source: Path) -> Steps[Prepared]:
    settings, folder = scene.texcore.material, Path(tempfile.mkdtemp(dir=bpy.app.tempdir or None))
    key, files = _key(settings), {name: folder / f"{name}.png" for name in ("preview", "mask")}
    request = {"task": "prepare", "source": str(source), **values(settings, (*fields.PHOTO, *fields.SET))}
    request |= {name: str(path) for name, path in files.items()}
    if settings.ignore_image:
        request |= yield from canvases.as_masks(settings.ignore_image, folder)
    result = yield from tasks.backend.run(places.launch(), request, activity, None)
    _latest[:] = [Prepared(key, files["preview"], files["mask"], result["corners"] if result["straightened"] else None)]
    return _latest[0]


def after(making: Steps[str], activity: Activity, scene: bpy.types.Scene, source: Path) -> Steps[str]:
    """Make a material, and then fetch the picture of its photo, which the backend still has at hand."""
    uid = scene.session_uid
    message = yield from making
    if (scene := tasks.find(bpy.data.scenes, uid)) and not current(scene.texcore.material):
        with suppress(AddonError):  # A model has no photo to show.
            yield from refresh(activity, scene, source)
    return message
