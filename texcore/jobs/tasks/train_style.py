"""The train-style task: a painting, and perhaps the user's own pictures, to a style model."""

from texcore.errors import InputError
from texcore.files import check_not_input
from texcore.jobs.inputs.content import content_for
from texcore.jobs.inputs.painting import read_painting, read_strokes
from texcore.jobs.requests import TrainStyleRequest
from texcore.jobs.results import ModelResult
from texcore.networks.model_info import ModelInfo, is_model
from texcore.progress import Monitor
from texcore.training.fit import fit
from texcore.training.inputs import Subject


def run(request: TrainStyleRequest, monitor: Monitor) -> ModelResult:
    if is_model(request.source):
        raise InputError(f"{request.source} is a model, not a painting. Give a picture to learn the style from.")
    check_not_input(request.output, request.source, "painting")
    painting, usable = read_painting(request.source, request.style_size, monitor)

    subject = Subject(painting, usable, lambda published: content_for(request, published, monitor))
    info = ModelInfo(kind="style", network=request.network, style_size=request.style_size)
    scale = request.style_size / TrainStyleRequest.model_fields["style_size"].default
    model = fit(info, subject, request, request.output, monitor, read_strokes(request.source, monitor, scale))
    return ModelResult(model=request.output, steps=model.info.steps, seconds=model.info.seconds)
