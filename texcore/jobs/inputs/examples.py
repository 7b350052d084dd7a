"""A task's source as a texture: a photo or a folder of maps, read and analysed, or a model."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import chain, repeat
from pathlib import Path

from texcore import cache
from texcore.errors import InputError
from texcore.files import check_not_input
from texcore.jobs.inputs.models import open_texture, stamp
from texcore.jobs.requests import MaterialRequest, PrepareRequest, TrainRequest
from texcore.materials.mixing import second_monitor
from texcore.materials.photos.prepare import Prepared
from texcore.materials.sets.scans import scan_photos
from texcore.materials.sets.sources import files_of
from texcore.materials.source import load_source
from texcore.materials.texture import analyse
from texcore.methods import METHODS
from texcore.networks.model_info import is_model
from texcore.progress import Monitor, Progress
from texcore.settings import PhotoSettings
from texcore.synthesis.analysis.survey import Survey

Sourced = MaterialRequest | TrainRequest


def check_examples_kept(model: Path, request: Sourced) -> None:
    """Refuse to write a model over a file that an example is read from."""
    for mask in (request.ignore, request.include):
        check_not_input(model, mask, "mask")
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


def _read(source: Path, photo: PhotoSettings, monitor: Monitor) -> Prepared:
    """The example is rounded as a model file will hold it, so that a seed gives the same tile from both."""
    monitor.report(Progress("Reading the example", 0))
    prepared = load_source(source, photo, monitor)
    return replace(prepared, example=prepared.example.rounded())


def _identity(request: PhotoSettings, sources: Iterable[Path | None], more: Iterable[str] = ()) -> str | None:
    """A key for the files and the settings that prepare them, or None if they cannot be read, as reading will say.

    A mask counts by its content, since the panel writes it for every job.
    """
    settings = request.model_dump(include={*PhotoSettings.model_fields, *more} - {"ignore", "include"})
    try:
        picks = chain([request.pick], repeat(None))  # It belongs to the first source alone.
        files = [
            [(file, stamp(file)) for file in files_of(*each)]
            for each in zip(filter(None, sources), picks, strict=False)
        ]
        masks = [
            mask and (mask.name, hashlib.sha256(mask.read_bytes()).digest())
            for mask in (request.ignore, request.include)
        ]
    except (OSError, ValueError, InputError):
        return None
    # A scan's relief is turned inside out as it is read.
    inverted = isinstance(request, MaterialRequest) and request.invert_height and bool(scan_photos(request.source))
    return ascii((list(sources), files, settings, masks, inverted))


def prepared_source(request: Sourced | PrepareRequest, monitor: Monitor) -> Prepared:
    def read(monitor: Monitor) -> Prepared:
        cache.clear(cache.EXAMPLES, cache.ROUTES, cache.MAPS)  # They are another example's, and the memory is needed.
        return _read(request.source, request, monitor)

    if (identity := _identity(request, [request.source])) is None:
        return read(monitor)
    return cache.PREPARED.get(identity, read, monitor, lambda prepared: cache.fits(prepared.example.arrays))


def survey_sources(request: Sourced, monitor: Monitor) -> list[Survey]:
    if (identity := _identity(request, [request.source, request.mix], ["train_scale", "lattice"])) is None:
        return _survey(request, monitor)
    return cache.EXAMPLES.get(
        identity,
        partial(_survey, request),
        monitor,
        lambda surveys: cache.fits(array for survey in surveys for array in survey.example.arrays),
    )


def _survey(request: Sourced, monitor: Monitor) -> list[Survey]:
    """Read and analyse the source, and the second source of a mix. Corners, masks and files' roles are the first's."""
    prepared = prepared_source(request, monitor)
    surveys = [analyse(prepared.example, request, monitor)]
    surveys[0].corners = prepared.corners if prepared.projection else None
    if request.mix:
        monitor = second_monitor(monitor)
        if is_model(request.mix):
            example = open_texture(request.mix, request.device).survey.example
        else:
            photo = PhotoSettings(**request.model_dump(include={"even_lighting", "straighten", "leave_out"}))
            example = _read(request.mix, photo, monitor).example
        surveys.append(analyse(example, request, monitor))
    return surveys
