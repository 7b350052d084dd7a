"""Doing the part of one job of a batch that its record does not show as finished."""

from pathlib import Path

from texcore.files import check_folder
from texcore.jobs.batches.finished import FinishedParts, fingerprint
from texcore.jobs.brief import asks_for_training
from texcore.jobs.inputs.untrained import write_untrained
from texcore.jobs.inputs.unused import ANALYSIS, PREPARATION, TRAINING, defaults
from texcore.jobs.requests import MaterialRequest, StylizeRequest, TrainRequest
from texcore.jobs.results import MaterialResult, StylizeResult
from texcore.jobs.run import run
from texcore.jobs.tasks.material import budgeted, model_path, plan
from texcore.materials.export.variants import write_contact_sheet
from texcore.materials.export.writing import bytes_needed
from texcore.networks.model_info import is_model
from texcore.progress import Monitor


def _trained(request: MaterialRequest, finished: FinishedParts, monitor: Monitor) -> Path:
    """The model of `request`. It is recorded apart from the seeds, so that no later run trains it again."""
    surveys = None
    if not (request.seconds or request.steps):
        texture, tiles, _ = plan(request.model_copy(update={"device": "cpu"}), Monitor())
        if tiles.uses_network or asks_for_training(request):
            request = budgeted(request, tiles, monitor)
        else:
            surveys = texture.surveys
    settings = {name: getattr(request, name) for name in request.model_fields_set & TrainRequest.model_fields.keys()}
    model = model_path(request, str(request.name))
    training = TrainRequest.checked(**settings | {"task": "train", "output": model})
    made_from = fingerprint(training).with_contents()
    if not finished.files("model", made_from):
        if surveys:
            write_untrained(model, surveys)
        else:
            run(training, monitor)
        finished.record(made_from, {"model": [model]})
    return model


def finish_material(request: MaterialRequest, finished: FinishedParts, monitor: Monitor) -> None:
    made_from, missing = fingerprint(request).with_contents(), finished.missing_seeds(request)
    changes: dict[str, object] = {"seeds": missing}
    if not request.draft and (request.train_more or not is_model(request.source)):
        check_folder(request.output, bytes_needed(request.size, 10) * len(missing))
        changes |= {"source": _trained(request, finished, monitor), "model": None, "train_more": False}
        # The model has these already.
        changes |= defaults(request, (*ANALYSIS, *TRAINING, *PREPARATION, "mix"))
    result = run(request.model_copy(update=changes), monitor)
    assert isinstance(result, MaterialResult)
    finished.record(made_from, {f"seed {variant.seed}": list(variant.maps.values()) for variant in result.variants})
    if missing != request.seeds:  # The task's contact sheet shows only the seeds that it made.
        name = result.variants[0].thumbnail.name
        paths = {seed: finished.files(f"seed {seed}", made_from)[0].with_name(name) for seed in request.seeds}
        write_contact_sheet(request.output, result.name, {seed: path for seed, path in paths.items() if path.exists()})


def finish_shot(request: StylizeRequest, finished: FinishedParts, monitor: Monitor) -> None:
    made_from, result = fingerprint(request).with_contents(), run(request, monitor)
    assert isinstance(result, StylizeResult)
    finished.record(made_from, {"pictures": result.pictures})
