"""Training a texture's network from its surveys. Unlike a draft, it needs PyTorch."""

from functools import partial
from pathlib import Path
from typing import cast

from texcore.compute.device import choose_device
from texcore.errors import InputError
from texcore.jobs.inputs.content import content_for
from texcore.jobs.inputs.models import check_texture, surveys_of
from texcore.methods import names_for
from texcore.networks.interfaces import Generator
from texcore.networks.model_file import Model, build_model, read_arrays
from texcore.networks.model_info import SECOND, ModelInfo, SecondSource
from texcore.progress import Monitor
from texcore.settings import TrainSettings
from texcore.synthesis.analysis.survey import Survey
from texcore.training.fit import AfterStep, fit
from texcore.training.inputs import Subject


def reopen(path: Path, settings: TrainSettings) -> tuple[list[Survey], Model]:
    """A model to train further."""
    check_texture(path)
    arrays = read_arrays(path)
    model = build_model(arrays, choose_device(settings.device))
    if settings.network not in (names_for("texture")[0], model.info.network):
        raise InputError(f"This model is a {model.info.network}. Train from the photo to get another network.")
    return surveys_of(arrays, [member.surface for member in cast(Generator, model.network).members()]), model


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
        analysis=first.analysis(),
        second=SecondSource(train_scale=second.train_scale, lattice=second.lattice, analysis=second.analysis())
        if second
        else None,
    )
    packed = first.example.packed()
    if second:
        packed |= {SECOND + name: array for name, array in second.example.packed().items()}
    return fit(
        info, subject(first, subject(second) if second else None), settings, path, monitor, packed, earlier, after_step
    )
