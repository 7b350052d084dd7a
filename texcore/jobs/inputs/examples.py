"""A task's source as a texture: a photo or a folder of maps, read and analysed, or a model."""

from functools import partial
from pathlib import Path

from texcore.errors import InputError
from texcore.files import check_not_input
from texcore.images.example import Example
from texcore.jobs.inputs.content import content_for
from texcore.jobs.inputs.models import check_texture, open_texture, surveys_of
from texcore.jobs.requests import MaterialRequest, TrainRequest
from texcore.materials.mixing.mixer import second_monitor
from texcore.materials.sets.sources import files_of
from texcore.materials.source import load_example
from texcore.materials.surface_planes import with_surface
from texcore.methods import METHODS, names_for
from texcore.networks.device import choose_device
from texcore.networks.model_file import SECOND, Model, ModelInfo, load_model
from texcore.networks.model_info import SecondSource, is_model
from texcore.progress import Monitor, Progress
from texcore.settings import PhotoSettings, TrainSettings
from texcore.synthesis.analysis.survey import Survey
from texcore.training.fit import AfterStep, fit
from texcore.training.inputs import Subject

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
    """Rounded as a model file will hold it, so that a seed gives the same tile now and later."""
    monitor.report(Progress("Reading the example", 0))
    return Example.unpacked(load_example(source, photo, monitor).packed())


def _analyse(example: Example, settings: TrainSettings, monitor: Monitor) -> Survey:
    survey = Survey.of(example, settings.train_scale, settings.lattice)
    if survey.lattice:
        monitor.note(survey.describe_lattice())
    return with_surface(survey)


def survey_sources(request: Sourced, monitor: Monitor) -> list[Survey]:
    """Read and analyse the source, and the second source of a mix. Corners, masks and files' roles are the first's."""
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


def reopen(path: Path, settings: TrainSettings) -> tuple[list[Survey], Model]:
    """A model to train further."""
    check_texture(path)
    model = load_model(path, choose_device(settings.device))
    if settings.network not in (names_for("texture")[0], model.info.network):
        raise InputError(f"This model is a {model.info.network}. Train from the photo to get another network.")
    return surveys_of(model, path), model


def train_texture(
    surveys: list[Survey],
    request: TrainSettings,
    path: Path,
    monitor: Monitor,
    earlier: Model | None = None,
    after_step: AfterStep | None = None,
) -> Model:
    # Only what training reads, so that a killed run resumes whatever the tile's size or seeds are now.
    chosen = {name: getattr(request, name) for name in TrainSettings.model_fields}
    if earlier:
        chosen |= {"network": earlier.info.network, "descriptor": request.descriptor or earlier.info.descriptor}
    settings, first, second = TrainSettings.model_construct(**chosen), surveys[0], surveys[1] if surveys[1:] else None

    def subject(survey: Survey, other: Subject | None = None) -> Subject:
        pattern = survey.pattern.whole if survey.pattern else None
        return Subject(*survey.small, partial(content_for, settings, monitor=monitor), pattern, survey.surface, other)

    info = ModelInfo(
        format=first.format,
        kind="texture",
        network=settings.network,
        train_scale=first.train_scale,
        lattice=first.lattice,
        second=SecondSource(train_scale=second.train_scale, lattice=second.lattice) if second else None,
    )
    packed = first.example.packed()
    if second:
        packed |= {SECOND + name: array for name, array in second.example.packed().items()}
    return fit(
        info, subject(first, subject(second) if second else None), settings, path, monitor, packed, earlier, after_step
    )
