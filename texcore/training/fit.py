"""Training a network of any method, from a subject and the user's settings to a model file."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

from texcore.compute.device import choose_device
from texcore.files import check_file
from texcore.methods import METHODS, network_class
from texcore.networks.model_file import Model, ModelInfo, load_model
from texcore.networks.pretrained import load_descriptor
from texcore.progress import Monitor, Progress
from texcore.settings import NetworkSettings
from texcore.training.inputs import NetworkInputs, Subject
from texcore.training.loop.checkpoint import finished_models
from texcore.training.loop.session import WEIGHT_BYTES, NetworkRecipe, descriptor_name, descriptor_record, train_model
from texcore.training.loop.steps import Budget, Run, train

AfterStep = Callable[[NetworkRecipe, Run, Budget], None]


def fit(
    info: ModelInfo,
    subject: Subject,
    settings: NetworkSettings,
    path: Path | None,
    monitor: Monitor,
    example: dict[str, np.ndarray] | None = None,
    earlier: Model | None = None,
    after_step: AfterStep | None = None,
) -> Model:
    """Train the network that `info` names, or `earlier` further, and write it to `path` with the packed `example`.

    Without a `path`, nothing is written.
    """
    assert info.kind != "discriminator"
    method, example = METHODS[info.network], example or {}
    if path and path in finished_models():
        return load_model(path, choose_device(settings.device))
    if path:
        check_file(path, WEIGHT_BYTES + sum(array.nbytes for array in example.values()))
    monitor.report(Progress("Loading the descriptor", 0))
    descriptor = load_descriptor(descriptor_name(settings), choose_device(settings.device))
    # A continued run must not see the first run's noise again.
    seed = settings.seed + (earlier.info.steps if earlier else 0)
    torch.default_generator.manual_seed(seed)
    network = earlier.network if earlier else None
    inputs = NetworkInputs(subject, settings, descriptor, method.uses[info.kind].seconds, network)
    recipe, budget = method.recipe_builder(info.kind)(inputs)
    if path is None:
        train(recipe, budget, monitor, seed)
        return Model(info, recipe.snapshot(), example)
    record = descriptor_record(settings, descriptor, network_class(info.kind, info.network).needs_descriptor)
    so_far = {"steps": earlier.info.steps, "seconds": earlier.info.seconds} if earlier else {}
    info = info.model_copy(update={"descriptor": record, "recipe": settings.recipe} | so_far)
    identity = ascii((settings.model_dump(exclude={"device"}), info)).encode() + subject.pixels.tobytes()
    identity += subject.second.pixels.tobytes() if subject.second else b""

    def tend(run: Run) -> None:
        if after_step:
            after_step(recipe, run, budget)

    model = train_model(info, example, recipe, budget, path, monitor, seed, identity, tend)
    finished_models().add(path)
    return model
