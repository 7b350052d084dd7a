"""Training a model to a file: checkpoints, previews, and keeping the weights whatever happens."""

import tempfile
import uuid
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from texcore.errors import Cancelled, OutputError, TrainingError
from texcore.images.write import write_image
from texcore.networks.descriptor import Descriptor
from texcore.networks.interfaces import Network
from texcore.networks.model_file import Model, ModelInfo, save_model, thumbnail, thumbnail_of_example
from texcore.progress import TRAINING, Monitor, Progress
from texcore.settings import BudgetSettings
from texcore.training.loop.checkpoint import Checkpoint
from texcore.training.loop.steps import Budget, Recipe, Run, train

WEIGHT_BYTES = 32_000_000
"""Room on disk for a network's weights and their checkpoint."""
_PREVIEW_SECONDS = 4.0
"""The time between previews. Each takes a snapshot, which costs several steps."""


class NetworkRecipe(Recipe):
    """A recipe whose result is a network."""

    @abstractmethod
    def snapshot(self) -> Network:
        """A copy of the network as it should be used if training ended now, in eval mode."""

    @abstractmethod
    def preview(self, network: Network) -> np.ndarray:
        """A small picture (H, W, 3) made by a snapshot."""


def descriptor_name(settings: BudgetSettings) -> str:
    return settings.descriptor or ("vgg19" if settings.recipe == "paper" else "resnet18")


def descriptor_record(settings: BudgetSettings, descriptor: Descriptor, needed_to_run: bool) -> str:
    """What a model file says of its descriptor. One that needs the user's file of weights must say where that is."""
    file = Path(descriptor_name(settings))
    return str(file.resolve()) if needed_to_run and file.is_file() else descriptor.name


def _keep(path: Path, model: Model) -> None:
    """Save the model. If its place has become unusable, minutes of training still go somewhere."""
    try:
        save_model(path, model)
    except OutputError as error:
        spare = Path(tempfile.gettempdir(), f"texcore-{uuid.uuid4().hex[:8]}-{path.name}")
        try:
            save_model(spare, model)
        except OutputError:
            raise error from None
        raise OutputError(f"{error} The trained model is kept at {spare}.") from error


def train_model(
    info: ModelInfo,
    example: dict[str, np.ndarray],
    recipe: NetworkRecipe,
    budget: Budget,
    path: Path,
    monitor: Monitor,
    seed: int,
    identity: bytes,
    after_step: Callable[[Run], None] = lambda run: None,
) -> Model:
    """Train, write the result to `path` and return it.

    A run with the same `identity` (the settings and the example) that was killed goes on from its checkpoint.
    One that is cancelled, or turns to NaN, saves what it has before the error is passed on.
    """
    checkpoint = Checkpoint(path, identity)
    run = checkpoint.resume(recipe) or Run()
    if run.steps:
        monitor.note(f"Resumed an interrupted training run from step {run.steps}.", "notice")
    shown_at = run.seconds - _PREVIEW_SECONDS + 1

    def tend(run: Run) -> None:
        nonlocal shown_at
        checkpoint.save_if_due(recipe, run)
        with suppress(OutputError):  # A preview is not worth ending the training for.
            if monitor.preview_folder and run.seconds - shown_at >= _PREVIEW_SECONDS:
                shown_at, done = run.seconds, run.share_of(budget)
                picture = monitor.preview_folder / f"preview-{uuid.uuid4().hex[:8]}.png"
                write_image(picture, recipe.preview(recipe.snapshot()))
                monitor.report(Progress(TRAINING, done, run.seconds_left(budget), preview=picture))
            after_step(run)

    def finish(target: Path) -> Model:
        network = recipe.snapshot()
        totals: dict[str, object] = {"steps": info.steps + run.steps, "seconds": round(info.seconds + run.seconds, 2)}
        # A texture's tiles look like its example, not like the network's soft guide.
        totals["thumbnail"] = (
            thumbnail_of_example(example) if "basecolor" in example else thumbnail(recipe.preview(network))
        )
        trained = Model(info.model_copy(update=totals), network, example)
        _keep(target, trained)
        checkpoint.remove()
        return trained

    try:
        with checkpoint.saved_on_fault(recipe, run):
            train(recipe, budget, monitor, seed, run, tend)
            return finish(path)
    except (Cancelled, TrainingError, KeyboardInterrupt):
        if run.steps:
            # A finished model of the same name is worth more than the start of another, unless this continues it.
            spared = path.exists() and not info.steps
            target = path.with_name(f"{path.stem}-unfinished{path.suffix}") if spared else path
            finish(target)
            monitor.note(f"What was trained is kept in {target}.", "notice")
        raise
