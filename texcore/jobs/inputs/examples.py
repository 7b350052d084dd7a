"""A task's source as a texture: a photo or a folder of maps, read and analysed, or a model."""

import hashlib
from functools import partial
from pathlib import Path

from texcore.compute.threads import both
from texcore.errors import InputError
from texcore.files import check_not_input
from texcore.images.example import Example
from texcore.images.folders import SUFFIXES
from texcore.jobs.inputs import warm
from texcore.jobs.inputs.models import open_texture, stamp
from texcore.jobs.requests import MaterialRequest, TrainRequest
from texcore.latest import Latest
from texcore.materials.mixing.mixer import second_monitor
from texcore.materials.sets.sources import files_of
from texcore.materials.source import load_example
from texcore.materials.surface_planes import with_surface
from texcore.methods import METHODS
from texcore.networks.model_info import is_model
from texcore.progress import Monitor, Progress
from texcore.settings import PhotoSettings, TrainSettings
from texcore.synthesis.analysis.features import describe
from texcore.synthesis.analysis.survey import Survey

Sourced = MaterialRequest | TrainRequest
_latest: Latest[list[Survey]] = Latest(1, warm.are_small)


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
    """Rounded as a model file will hold it, so that a seed gives the same tile now and later."""
    monitor.report(Progress("Reading the example", 0))
    return load_example(source, photo, monitor).rounded()


def _analyse(example: Example, settings: TrainSettings, monitor: Monitor) -> Survey:
    survey, features = both(
        partial(Survey.of, example, settings.train_scale, settings.lattice), partial(describe, example)
    )
    survey.known_features = features
    if survey.lattice:
        monitor.note(survey.describe_lattice())
    return with_surface(survey)


def _identity(request: Sourced) -> str:
    """Of all that decides the surveys and their notes. A mask counts by its content, which the panel writes anew."""
    sources = [source for source in (request.source, request.mix) if source]
    files = [(file, stamp(file)) for source in sources for file in files_of(source)]
    settings = request.model_dump(include={*PhotoSettings.model_fields, "train_scale", "lattice"} - {"ignore"})
    mask = (
        request.ignore
        and request.ignore.is_file()
        and (request.ignore.name, hashlib.sha256(request.ignore.read_bytes()).digest())
    )
    neighbours = {file for source in sources for file in source.parent.iterdir() if file.suffix.lower() in SUFFIXES}
    return ascii((sources, files, sorted(neighbours), settings, mask))


def survey_sources(request: Sourced, monitor: Monitor) -> list[Survey]:
    try:
        identity = _identity(request)
    except (OSError, ValueError, InputError):  # Reading says what is wrong.
        return _survey(request, monitor)
    return _latest.get(identity, partial(_survey, request), monitor)


def _survey(request: Sourced, monitor: Monitor) -> list[Survey]:
    """Read and analyse the source, and the second source of a mix. Corners, masks and files' roles are the first's."""
    warm.forget()
    surveys = [_analyse(_read(request.source, request, monitor), request, monitor)]
    if request.mix:
        monitor = second_monitor(monitor)
        if is_model(request.mix):
            example = open_texture(request.mix, request.device).survey.example
        else:
            photo = PhotoSettings(even_lighting=request.even_lighting, straighten=request.straighten)
            example = _read(request.mix, photo, monitor)
        surveys.append(_analyse(example, request, monitor))
    return surveys
