"""The optimize task: one picture by Gatys's method or by MDAN, with no network to train."""

import uuid
from contextlib import suppress
from pathlib import Path

import numpy as np
import torch

from texcore.compute.device import choose_device
from texcore.compute.filtering import resize
from texcore.errors import Cancelled, InputError, OutputError, TrainingError
from texcore.files import check_file, check_not_input
from texcore.images.write import check_writable_format, write_image
from texcore.jobs.inputs.pictures import read_inputs
from texcore.jobs.requests import OptimizeRequest
from texcore.jobs.results import PictureResult
from texcore.methods import METHODS
from texcore.networks.pretrained import load_descriptor
from texcore.progress import TRAINING, Monitor, Progress
from texcore.training.inputs import PictureInputs
from texcore.training.loop.checkpoint import Checkpoint
from texcore.training.loop.session import descriptor_name
from texcore.training.loop.steps import Budget, Run, train
from texcore.training.recipes.picture import PictureRecipe

_PREVIEW_SECONDS, _PREVIEW_SIDE = 2.0, 512
_FEW_STEPS = 40
"""A run that its time limit ends after fewer steps is still far from its result, and gets a warning."""


def run(request: OptimizeRequest, monitor: Monitor) -> PictureResult:
    check_writable_format(request.output)
    _check_paths(request)
    _note_unused(request, monitor)
    device = choose_device(request.device)
    inputs = read_inputs(request, monitor)
    check_file(request.output, 4 * inputs.size[0] * inputs.size[1])
    descriptor = load_descriptor(descriptor_name(request), device)
    descriptor.check_layers(request.layers or ())

    method = METHODS[request.method]
    torch.default_generator.manual_seed(request.seed)
    recipe: PictureRecipe = method.recipe_builder("picture")(inputs, request, descriptor, monitor)
    checkpoint = Checkpoint(request.output, _identity(request, inputs))
    budget, progress = Budget.of(request, method.uses["picture"].seconds), checkpoint.resume(recipe) or Run()
    previews = _Previews(recipe, budget, monitor)

    def tend(run: Run) -> None:
        checkpoint.save_if_due(recipe, run)
        previews(run)

    def finish(path: Path) -> None:
        picture = recipe.picture()
        write_image(path, picture if inputs.alpha is None else np.dstack([picture, inputs.alpha]))
        recipe.finish(progress)
        checkpoint.remove()

    try:
        with checkpoint.saved_on_fault(recipe, progress):
            train(recipe, budget, monitor, request.seed, progress, tend)
            finish(request.output)
    except (Cancelled, TrainingError, KeyboardInterrupt):
        if progress.steps:
            # A finished picture of the same name is worth more than the start of another.
            path = request.output
            path = path.with_stem(f"{path.stem}-unfinished") if path.exists() else path
            finish(path)
            monitor.note(f"The picture so far is kept in {path}.", "notice")
        raise
    if progress.steps < _FEW_STEPS and not budget.steps and progress.share_of(budget) == 1:
        monitor.note(
            f"There was time for only {progress.steps} steps. Give it more seconds or a smaller size.", "warning"
        )
    return PictureResult(picture=request.output, size=inputs.size)


def _identity(request: OptimizeRequest, inputs: PictureInputs) -> bytes:
    pictures = (inputs.example, inputs.content, inputs.init)
    settings = ascii(request.model_dump(exclude={"device"})).encode()
    return settings + b"".join(picture.tobytes() for picture in pictures if picture is not None)


def _check_paths(request: OptimizeRequest) -> None:
    output = request.output
    check_not_input(output, request.source, "example")
    check_not_input(output, request.content, "content")
    if request.discriminator and request.discriminator.resolve() == output.resolve():
        raise InputError(f"The result and the discriminator would both be {output}. Give each its own file.")


def _note_unused(request: OptimizeRequest, monitor: Monitor) -> None:
    for method in METHODS.values():
        for name, note in method.own_settings.items():
            if method.name != request.method and getattr(request, name) != OptimizeRequest.model_fields[name].default:
                monitor.note(note, "notice")


class _Previews:
    def __init__(self, recipe: PictureRecipe, budget: Budget, monitor: Monitor) -> None:
        self.recipe, self.budget, self.monitor, self.shown_at = recipe, budget, monitor, -_PREVIEW_SECONDS

    def __call__(self, run: Run) -> None:
        folder = self.monitor.preview_folder
        if folder is None or run.seconds - self.shown_at < _PREVIEW_SECONDS:
            return
        self.shown_at, done, picture = run.seconds, run.share_of(self.budget), self.recipe.picture()
        scale = min(1.0, _PREVIEW_SIDE / max(picture.shape[:2]))
        size = max(1, round(picture.shape[1] * scale)), max(1, round(picture.shape[0] * scale))
        path = folder / f"preview-{uuid.uuid4().hex[:8]}.png"
        with suppress(OutputError):  # A preview is not worth ending the work for.
            write_image(path, resize(picture, size))
            self.monitor.report(Progress(TRAINING, done, run.seconds_left(self.budget), preview=path))
