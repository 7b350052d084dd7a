"""The prepare task: a photo as a material would start from it, flattened and evenly lit."""

import numpy as np

from texcore.compute.filtering import resize
from texcore.errors import InputError
from texcore.files import check_folder, check_not_input
from texcore.images.example import Example
from texcore.images.write import check_writable_format, write_image
from texcore.jobs.inputs.examples import prepared_source
from texcore.jobs.requests import PrepareRequest
from texcore.jobs.results import PrepareResult
from texcore.materials.sets.sources import files_of
from texcore.networks.model_info import is_model
from texcore.progress import Monitor, Progress

_PREVIEW_SIDE = 512
_TINT, _TINT_SHARE = np.array([1, 0.1, 0.1], np.float32), 0.55


def run(request: PrepareRequest, monitor: Monitor) -> PrepareResult:
    _check(request)
    prepared = prepared_source(request, monitor)
    example = prepared.example
    left_out = np.zeros((1, 1), bool) if prepared.left_out is None else prepared.left_out
    monitor.report(Progress("Writing the picture", 0))
    if request.output:
        write_image(request.output, _with_alpha(example), example.bits["basecolor"])
    if request.mask:
        write_image(request.mask, resize(left_out, _fitted(prepared.photo_size)), kind="data")
    if request.preview:
        write_image(request.preview, _tinted(example))
    return PrepareResult(
        picture=request.output,
        mask=request.mask,
        preview=request.preview,
        size=example.size,
        photo_size=prepared.photo_size,
        corners=prepared.corners,
        straightened=prepared.projection is not None,
        bend=prepared.projection.bend if prepared.projection else 0.0,
        left_out=float(left_out.mean()),
    )


def _check(request: PrepareRequest) -> None:
    if is_model(request.source):
        raise InputError(f"{request.source} is a model, whose example is prepared already. Give the photo.")
    for path in filter(None, (request.output, request.mask, request.preview)):
        check_writable_format(path)
        if path is not request.mask and path.suffix.lower() in (".jpg", ".jpeg"):
            raise InputError(f"A JPEG cannot show what is left out, since it has no alpha. End {path.name} in .png.")
        check_folder(path.parent)
        for source in (*files_of(request.source), request.ignore, request.include):
            check_not_input(path, source, "picture")


def _fitted(size: tuple[int, int]) -> tuple[int, int]:
    scale = min(1.0, _PREVIEW_SIDE / max(size))
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


def _with_alpha(example: Example) -> np.ndarray:
    alpha = example.maps.get("opacity", np.ones_like(example.colour[..., :1]))
    return np.dstack([example.colour, alpha if example.usable is None else alpha * example.usable[..., None]])


def _tinted(example: Example) -> np.ndarray:
    """What the photo does not show is black in the example, and becomes transparent."""
    size = _fitted(example.size)
    colour = resize(example.colour, size)
    unused = np.zeros(size[::-1], np.float32) if example.usable is None else 1 - resize(example.usable, size)
    shown = (unused < 0.5) | (colour.max(2) > 0.002)
    return np.dstack([colour + (_TINT - colour) * _TINT_SHARE * unused[..., None], shown])
