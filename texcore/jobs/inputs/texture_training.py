"""Training a texture's network from its surveys. Unlike a draft, it needs PyTorch."""

from functools import partial
from pathlib import Path

from texcore.jobs.inputs.content import content_for
from texcore.jobs.inputs.untrained import model_contents
from texcore.networks.model_file import Model
from texcore.progress import Monitor
from texcore.settings import TrainSettings
from texcore.synthesis.analysis.survey import Survey
from texcore.training.fit import AfterStep, fit
from texcore.training.inputs import Subject


def train_texture(
    surveys: list[Survey],
    request: TrainSettings,
    path: Path | None,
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

    info, packed = model_contents(surveys, settings.network)
    return fit(
        info, subject(first, subject(second) if second else None), settings, path, monitor, packed, earlier, after_step
    )
