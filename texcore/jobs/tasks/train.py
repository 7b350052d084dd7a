"""The train task: an example, or a model to continue, to a texture model."""

from texcore.files import check_file
from texcore.jobs.inputs import examples
from texcore.jobs.inputs.models import reopen
from texcore.jobs.inputs.texture_training import train_texture
from texcore.jobs.inputs.unused import note_unused
from texcore.jobs.requests import TrainRequest
from texcore.jobs.results import ModelResult
from texcore.networks.model_info import is_model
from texcore.progress import Monitor


def run(request: TrainRequest, monitor: Monitor) -> ModelResult:
    check_file(request.output)
    examples.check_mix(request)
    if is_model(request.source):
        surveys, earlier = reopen(request.source, request)
    else:
        examples.check_examples_kept(request.output, request)
        surveys, earlier = examples.survey_sources(request, monitor), None
    note_unused(request, surveys, monitor, from_model=is_model(request.source), trained=True)

    model = train_texture(surveys, request, request.output, monitor, earlier)
    return ModelResult(model=request.output, steps=model.info.steps, seconds=model.info.seconds)
