"""A task's source as a texture: a photo or a folder of maps, read and analysed, or a model."""

import hashlib
from functools import partial
from pathlib import Path

from texcore import cache
from texcore.errors import InputError
from texcore.files import check_not_input
from texcore.images.example import Example
from texcore.jobs.inputs.models import open_texture, stamp
from texcore.jobs.requests import MaterialRequest, TrainRequest
from texcore.materials.mixing import second_monitor
from texcore.materials.sets.scans import scan_photos
from texcore.materials.sets.sources import files_of
from texcore.materials.source import load_example
from texcore.materials.texture import analyse
from texcore.methods import METHODS
from texcore.networks.model_info import is_model
from texcore.progress import Monitor, Progress
from texcore.settings import PhotoSettings
from texcore.synthesis.analysis.survey import Survey

Sourced = MaterialRequest | TrainRequest


def check_examples_kept(model: Path, request: Sourced) -> None:
    """Refuse to write a model over a file that an example is read from."""
    check_not_input(model, request.ignore, "mask")
    for source in filter(None, (request.source, request.mix)):
        for path in files_of(source):
            check_not_input(model, path, "example")


def check_mix(request: Sourced) -> None:
    if request.mix is None:
        return
    if is_model(request.source):
        raise InputError(
            f"{request.source} is a model, whose sources are fixed. To mix, start from its photo or its maps. "
            "To change the amount or the mask of a mix, leave --mix out."
        )
    if not METHODS[request.network].family:
        able = " or ".join(name for name, method in METHODS.items() if method.family)
        raise InputError(f"The {request.network} network cannot learn two sources. Choose {able} for a mix.")
    if not request.mix.exists():
        raise InputError(f"There is no second source {request.mix}. Give a photo, a folder or zip of maps, or a model.")


def _read(source: Path, photo: PhotoSettings, monitor: Monitor) -> Example:
    """The prepared example, rounded as a model file will hold it, so that a seed gives the same tile from both."""
    monitor.report(Progress("Reading the example", 0))
    return load_example(source, photo, monitor).rounded()


def _identity(request: Sourced) -> str:
    """A key for all that decides the surveys. A mask counts by its content, since the panel writes it for every job."""
    sources = [source for source in (request.source, request.mix) if source]
    files = [(file, stamp(file)) for source in sources for file in files_of(source)]
    settings = request.model_dump(include={*PhotoSettings.model_fields, "train_scale", "lattice"} - {"ignore"})
    # A scan's relief is turned inside out as it is read.
    inverted = isinstance(request, MaterialRequest) and request.invert_height and bool(scan_photos(request.source))
    mask = (
        request.ignore
        and request.ignore.is_file()
        and (request.ignore.name, hashlib.sha256(request.ignore.read_bytes()).digest())
    )
    return ascii((sources, files, settings, inverted, mask))


def survey_sources(request: Sourced, monitor: Monitor) -> list[Survey]:
    try:
        identity = _identity(request)
    except (OSError, ValueError, InputError):  # Reading says what is wrong.
        return _survey(request, monitor)
    return cache.EXAMPLES.get(
        identity,
        partial(_survey, request),
        monitor,
        lambda surveys: cache.fits(array for survey in surveys for array in survey.example.arrays),
    )


def _survey(request: Sourced, monitor: Monitor) -> list[Survey]:
    """Read and analyse the source, and the second source of a mix. Corners, masks and files' roles are the first's."""
    cache.clear(cache.ROUTES, cache.MAPS)  # They are another example's, and the memory is needed now.
    surveys = [analyse(_read(request.source, request, monitor), request, monitor)]
    if request.mix:
        monitor = second_monitor(monitor)
        if is_model(request.mix):
            example = open_texture(request.mix, request.device).survey.example
        else:
            photo = PhotoSettings(even_lighting=request.even_lighting, straighten=request.straighten)
            example = _read(request.mix, photo, monitor)
        surveys.append(analyse(example, request, monitor))
    return surveys
