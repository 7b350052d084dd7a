"""The train task: an example, or a model to continue, to a texture model."""

from texcore.files import check_file
from texcore.jobs.inputs import examples
from texcore.jobs.inputs.unused import note_unused
from texcore.jobs.requests import TrainRequest
from texcore.jobs.results import ModelResult
from texcore.networks.model_info import is_model
from texcore.progress import Monitor
from texcore.training.fit import fit


def run(request: TrainRequest, monitor: Monitor) -> ModelResult:
    check_file(request.output)
    if is_model(request.source):
        survey, earlier = examples.reopen(request.source, request)
    else:
        examples.check_example_kept(request.output, request.source, request)
        example = examples.read_example(request.source, request, monitor)
        survey, earlier = examples.analyse(example, request, monitor), None
    note_unused(request, survey.example, monitor, from_model=earlier is not None, trained=True)

    plan = examples.TextureTraining.of(survey, request, earlier, monitor)
    model = fit(plan.info, plan.subject, plan.settings, request.output, monitor, survey.example.packed(), earlier)
    return ModelResult(model=request.output, steps=model.info.steps, seconds=model.info.seconds)
