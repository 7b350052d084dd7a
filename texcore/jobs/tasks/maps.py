"""The maps task: a picture to its maps, in register with it."""

from dataclasses import replace

from texcore import limits
from texcore.errors import InputError
from texcore.files import check_folder, check_not_input
from texcore.images.example import Example
from texcore.images.read import note_if_blank, read_image
from texcore.jobs.requests import MapsRequest
from texcore.jobs.results import MapsResult
from texcore.materials.export.variants import write_variant
from texcore.materials.export.writing import bytes_needed, in_bands
from texcore.materials.maps.derive import complete
from texcore.materials.source import source_name
from texcore.networks.model_info import is_model
from texcore.progress import Monitor, Progress
from texcore.settings import ExportSettings
from texcore.synthesis.analysis.order import tiling_axes

_ROLES = ("basecolor", "normal", "height", "roughness", "ao")
_DIRECTIONS = {(True, True): "both ways", (False, True): "from left to right", (True, False): "from top to bottom"}


def run(request: MapsRequest, monitor: Monitor) -> MapsResult:
    monitor.report(Progress("Reading the picture", 0))
    example = _read(request, monitor)
    note_if_blank(request.source.name, example.maps.values(), monitor)
    name = request.name or source_name(request.source)
    paths = {
        role: request.output / f"{name}_{role}.{request.format}" for role in dict.fromkeys([*_ROLES, *example.maps])
    }
    check_folder(request.output, bytes_needed(example.size, 10))
    for path in paths.values():
        check_not_input(path, request.source, "picture")

    axes = ("y" in request.wrap, "x" in request.wrap)
    if request.wrap == "auto" and any(axes := tiling_axes(replace(example, usable=None))):
        monitor.note(f"The picture tiles {_DIRECTIONS[axes]}, and so do its maps.", "routine")
    done = complete(example, request, axes, monitor, request.device)
    bands, files = in_bands(done, monitor), ExportSettings(format=request.format)
    paths = write_variant(
        bands, request.output, name, done.size, done.bits, files, False, inputs=[request.source], monitor=monitor
    )
    return MapsResult(name=name, size=done.size, maps=paths, unshaded=done.colour is not example.colour)


def _read(request: MapsRequest, monitor: Monitor) -> Example:
    source = request.source
    if source.is_dir() or is_model(source):
        raise InputError(f"{source} is not a picture. Give one picture, or use material for a map set or a model.")
    picture = read_image(source)
    for note in picture.notes:
        monitor.note(note.prefixed(source.name))
    example = Example({"basecolor": picture.pixels}, {"basecolor": min(picture.bits, 16)})
    (width, height), least = example.size, limits.MIN_EXAMPLE_SIDE
    if min(width, height) < least:
        raise InputError(f"{source} is too small: {width}×{height} pixels. Use a picture of at least {least} a side.")
    if picture.alpha is None or picture.alpha.min() == 1:
        return example
    monitor.note("Kept the picture's alpha as an opacity map.")
    shown = picture.alpha > 0.5 * picture.alpha.max()
    maps, bits = (
        example.maps | {"opacity": picture.alpha[..., None]},
        example.bits | {"opacity": example.bits["basecolor"]},
    )
    return replace(example, maps=maps, bits=bits, usable=shown if shown.any() and not shown.all() else None)
