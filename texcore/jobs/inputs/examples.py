"""A task's source as a texture: a photo or a folder of maps, read and analysed, or a model."""

from dataclasses import dataclass
from pathlib import Path

from texcore.errors import InputError
from texcore.files import check_not_input
from texcore.images.example import Example
from texcore.jobs.inputs.content import content_for
from texcore.jobs.inputs.models import check_texture, survey_of
from texcore.materials.sets.sources import files_of
from texcore.materials.source import load_example
from texcore.methods import names_for
from texcore.networks.device import choose_device
from texcore.networks.model_file import Model, ModelInfo, load_model
from texcore.progress import Monitor, Progress
from texcore.settings import PhotoSettings, TrainSettings
from texcore.synthesis.analysis.survey import Survey
from texcore.training.inputs import Subject


def check_example_kept(model: Path, source: Path, photo: PhotoSettings) -> None:
    """Refuse to write a model over a file that its example is read from."""
    check_not_input(model, photo.ignore, "mask")
    for path in files_of(source):
        check_not_input(model, path, "example")


def read_example(source: Path, photo: PhotoSettings, monitor: Monitor) -> Example:
    """Rounded as a model file will hold it, so that a seed gives the same tile now and later."""
    monitor.report(Progress("Reading the example", 0))
    return Example.unpacked(load_example(source, photo, monitor).packed())


def analyse(example: Example, settings: TrainSettings, monitor: Monitor) -> Survey:
    survey = Survey.of(example, settings.train_scale, settings.lattice)
    if survey.lattice:
        monitor.note(survey.describe_lattice())
    return survey


def reopen(path: Path, settings: TrainSettings) -> tuple[Survey, Model]:
    """A model to train further."""
    check_texture(path)
    model = load_model(path, choose_device(settings.device))
    if settings.network not in (names_for("texture")[0], model.info.network):
        raise InputError(f"This model is a {model.info.network}. Train from the photo to get another network.")
    return survey_of(model, path), model


@dataclass(frozen=True)
class TextureTraining:
    """The first arguments of `texcore.training.fit.fit`."""

    info: ModelInfo
    subject: Subject
    settings: TrainSettings

    @classmethod
    def of(cls, survey: Survey, request: TrainSettings, earlier: Model | None, monitor: Monitor) -> "TextureTraining":
        # Only what training reads, so that a killed run resumes whatever the tile's size or seeds are now.
        chosen = {name: getattr(request, name) for name in TrainSettings.model_fields}
        if earlier:
            chosen |= {"network": earlier.info.network, "descriptor": request.descriptor or earlier.info.descriptor}
        settings = TrainSettings.model_construct(**chosen)
        pattern = survey.pattern.whole if survey.pattern else None
        return cls(
            ModelInfo(
                format=survey.format,
                kind="texture",
                network=settings.network,
                train_scale=survey.train_scale,
                lattice=survey.lattice,
            ),
            Subject(*survey.small, lambda published: content_for(settings, published, monitor), pattern),
            settings,
        )
