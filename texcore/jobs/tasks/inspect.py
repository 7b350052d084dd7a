"""The inspect task: what is read from an image, a folder or zip of maps, or a model."""

import base64
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from texcore.errors import InputError
from texcore.files import check_not_input
from texcore.images import icc
from texcore.images.decode import decode, identify
from texcore.images.read import interpret, read_image
from texcore.images.write import check_writable_format, write_image
from texcore.jobs.inputs.unused import note_ignored
from texcore.jobs.requests import InspectRequest
from texcore.jobs.results import InspectResult
from texcore.materials.sets.sources import holds_files, source_name
from texcore.networks.model_info import damaged, is_model, read_info
from texcore.progress import Monitor
from texcore.settings import SetSettings

Facts = dict[str, Any]
_UNSHOWN: dict[str, Any] = {"thumbnail": True, "analysis": True, "second": {"analysis"}}


def run(request: InspectRequest, monitor: Monitor) -> InspectResult:
    source, target = request.source, request.srgb
    if target:
        check_writable_format(target)
        check_not_input(target, source, "inspected file")
    pixels: np.ndarray | None
    if not (is_set := holds_files(source)):
        note_ignored(request, SetSettings.model_fields, "only a folder or a zip is inspected as a set", monitor)
    if is_set:
        facts, pixels = _map_set(request, monitor)
    elif is_model(source):
        facts, pixels = _model(source, wants_pixels=target is not None)
    else:
        facts, pixels = _image(source, monitor, wants_pixels=target is not None)
    if target and pixels is not None:
        write_image(target, pixels)
        facts["saved"] = str(target)
    return InspectResult(facts=facts, notes=list(monitor.notes))


def _image(path: Path, monitor: Monitor, wants_pixels: bool) -> tuple[Facts, np.ndarray | None]:
    from texcore.images.decode_oiio import NoPictureLayer, list_layers

    layers = {"layers": list_layers(path)} if identify(path) == "OpenEXR" else {}
    try:
        stored = decode(path)
    except NoPictureLayer as error:
        if wants_pixels:
            raise
        monitor.note(str(error))
        return {"kind": "image", "format": "OpenEXR"} | layers, None
    picture = interpret(path, stored, "colour")
    for note in picture.notes:
        monitor.note(note)
    facts = {
        "kind": "image",
        "format": stored.format,
        "width": picture.pixels.shape[1],
        "height": picture.pixels.shape[0],
        "bits": picture.bits,
        "colour": {1: "grey", 3: "RGB", 4: "CMYK"}[stored.samples.shape[2]],
        "alpha": "none" if picture.alpha is None else "premultiplied" if stored.premultiplied else "straight",
        "profile": icc.describe(stored.icc) if stored.icc else None,
        "orientation": stored.orientation,
        "frames": stored.frames,
    }
    if not wants_pixels:
        return facts | layers, None
    return facts | layers, picture.pixels if picture.alpha is None else np.dstack([picture.pixels, picture.alpha])


def _map_set(request: InspectRequest, monitor: Monitor) -> tuple[Facts, np.ndarray | None]:
    from texcore.materials.sets.reading import list_pictures, photos_to_scan, read_files

    if photos := photos_to_scan(request.source, request):
        # The measured maps are in register with the first photo, which is quicker to show.
        first = read_image(photos[0]).pixels
        scan = {"kind": "scan", "name": source_name(request.source), "width": first.shape[1], "height": first.shape[0]}
        return scan | {"photos": [photo.name for photo in photos]}, first
    facts: Facts = {"kind": "map set", "name": source_name(request.source)}
    try:
        reading = read_files(request.source, request, monitor)
    except InputError as error:
        if not request.list_files or not (pictures := list_pictures(request.source)):
            raise
        return facts | {"problem": str(error), "files": dict.fromkeys(pictures, "skip")}, None
    example = reading.example
    facts |= {
        "width": example.size[0],
        "height": example.size[1],
        "maps": reading.origins,
        "bits": example.bits,
        "derived": [name for name in ("height", "normal", "roughness", "ao") if name not in example.maps],
        "files": {file.path: file.taken_as for file in reading.files},
    }
    return facts, example.colour


def _model(path: Path, wants_pixels: bool) -> tuple[Facts, np.ndarray | None]:
    info = read_info(path)
    facts = {"kind": info.kind} | info.model_dump(mode="json", exclude=_UNSHOWN) | {"bytes": path.stat().st_size}
    if not wants_pixels:
        return facts, None
    if not info.thumbnail:
        raise InputError(f"{path} has no thumbnail to save. Inspect it without srgb.")
    with tempfile.TemporaryDirectory(prefix="texcore-") as folder:
        thumbnail = Path(folder, "thumbnail.png")
        try:
            thumbnail.write_bytes(base64.b64decode(info.thumbnail))
            return facts, read_image(thumbnail).pixels
        except (ValueError, InputError) as error:
            raise damaged(path) from error
