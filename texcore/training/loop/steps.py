"""The one training loop. A method is a `Recipe`; the loop owns time, progress, stopping and failure."""

import copy
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.optim.swa_utils import get_ema_multi_avg_fn

from texcore.compute.device import Module
from texcore.errors import GPU_FAULTS, TrainingError, is_out_of_memory
from texcore.progress import TRAINING, Monitor, Progress
from texcore.settings import BudgetSettings

_KEEP_EVERY = 20
"""The steps between copies of the state, to which a run that turns to NaN goes back."""
_GPU_CHECK_EVERY = 20
"""The steps between checks for NaN on a GPU. Each waits for it, and it then idles until the next step is queued."""


class Recipe(ABC):
    state: nn.Module
    """Everything that training changes, such as a `ModuleDict` of networks, or the pixels as a parameter."""
    optimisers: Sequence[torch.optim.Optimizer] = ()

    @abstractmethod
    def step(self, index: int, done: float) -> Tensor | float:
        """Take step number `index`, with the share `done` of the budget spent, and return the loss.

        PyTorch's random numbers are seeded afresh for each step: draw all randomness from them. Leave the loss on its
        device.
        """

    def shrink(self) -> str | None:
        """Make later steps need less memory, and say what they now take. None if that cannot be done."""
        return None


@dataclass(frozen=True)
class Budget:
    """A number of steps if given, or else a time."""

    seconds: float
    steps: int | None = None

    @classmethod
    def of(cls, settings: BudgetSettings, seconds: float, paper_steps: int | None = None) -> "Budget":
        """The user's budget, or else the paper's steps for a paper recipe, or else the method's `seconds`."""
        published = paper_steps if settings.recipe == "paper" and settings.seconds is None else None
        return cls(settings.seconds or seconds, settings.steps or published)


@dataclass
class Run:
    """How far training has come."""

    steps: int = 0
    seconds: float = 0.0
    loss: float = math.inf

    def share_of(self, budget: Budget) -> float:
        return min(1.0, self.steps / budget.steps if budget.steps else self.seconds / budget.seconds)

    def seconds_left(self, budget: Budget) -> float:
        done = self.share_of(budget)
        return self.seconds * (1 - done) / max(done, 1e-9)


def warm_then_decay(index: int, done: float, warm_up: int = 15) -> float:
    """The default schedule, as a factor of the learning rate: flat for half of the budget, then down to a twentieth."""
    return min(1.0, (index + 1) / warm_up) * min(1.0, 1.95 - 1.9 * done)


def set_rate(optimiser: torch.optim.Optimizer, rate: float) -> None:
    for group in optimiser.param_groups:
        group["lr"] = rate


@torch.no_grad()
def update_average(average: nn.Module, network: nn.Module, decay: float) -> None:
    """Move the weights of `average` towards those of `network`: an exponential moving average (Polyak 1992)."""
    get_ema_multi_avg_fn(decay)(list(average.parameters()), list(network.parameters()), None)


def recalibrated(average: Module, batches: int, run_batch: Callable[[Module, int], object]) -> Module:
    """A copy of an averaged network in eval mode, with its normalisation's statistics measured anew on some batches."""
    network = copy.deepcopy(average).train()
    for index in range(batches):
        for norm in network.modules():
            if isinstance(norm, nn.BatchNorm2d | nn.InstanceNorm2d):
                norm.momentum = 1 / (index + 1)
        run_batch(network, index)
    return network.eval()


class _NanGuard:
    """Holds the losses of the steps since the last check, and a state to go back to."""

    def __init__(self, state: nn.Module, run: Run) -> None:
        self.state, self.run = state, run
        self.losses: list[Tensor | float] = []
        self.good = self.candidate = self._copy()
        self.device = next(state.parameters()).device

    def _copy(self) -> dict[str, Tensor]:
        return {name: value.clone() for name, value in self.state.state_dict().items()}

    def check(self) -> None:
        """It waits for the device once. On NaN the state is put back, and the unchecked steps are not counted."""
        losses, self.losses, run = self.losses, [], self.run
        if not losses:
            return
        sums = [value.sum().float() for value in self.state.state_dict().values() if value.is_floating_point()]
        found = torch.stack([*sums, *(loss.float() for loss in losses if isinstance(loss, Tensor))]).tolist()
        found += [loss for loss in losses if not isinstance(loss, Tensor)]
        if not all(map(math.isfinite, found)):
            self.state.load_state_dict(self.good)
            failed, run.steps = run.steps, run.steps - len(losses)
            raise TrainingError(
                f"Training turned to NaN {'at' if len(losses) == 1 else 'by'} step {failed}, and stopped with the last "
                "good weights. Try another seed, the default recipe, or lower weights."
            )
        # A state counts as good once a later step has had a finite loss with it.
        keep = len(losses) > 1 or (run.steps - 1) % _KEEP_EVERY == 0
        self.good, self.candidate = self.candidate, self._copy() if keep else self.candidate
        run.loss = found[-1]


def _step(recipe: Recipe, index: int, done: float, seed: int, monitor: Monitor) -> Tensor | float:
    while True:
        torch.default_generator.manual_seed((seed * 1_000_003 + index) % 2**32)
        try:
            return recipe.step(index, done)
        except RuntimeError as error:
            if not (is_out_of_memory(error) and (smaller := recipe.shrink())):
                raise
        monitor.note(f"Memory ran short, so training went on with {smaller}.", "notice")


def train(
    recipe: Recipe,
    budget: Budget,
    monitor: Monitor,
    seed: int = 0,
    run: Run | None = None,
    after_step: Callable[[Run], None] = lambda run: None,
    stage: str = TRAINING,
) -> Run:
    """Run `recipe` until the budget is spent or the user stops it, continuing `run` in place if one is given.

    If the numbers turn to NaN, the last good state is put back and `TrainingError` raised. `after_step` sees only
    states that have been checked for that: every one on the CPU, and every twentieth on a GPU.
    """
    run = run or Run()
    began = time.perf_counter() - run.seconds
    guard = _NanGuard(recipe.state, run)
    every = 1 if guard.device.type == "cpu" else _GPU_CHECK_EVERY
    try:
        while (done := run.share_of(budget)) < 1 and not (run.steps and monitor.should_stop()):
            guard.losses.append(_step(recipe, run.steps, done, seed, monitor))
            run.steps += 1
            if is_due := len(guard.losses) >= every:
                guard.check()
            run.seconds = time.perf_counter() - began
            monitor.report(Progress(stage, run.share_of(budget), run.seconds_left(budget)))
            if is_due:
                after_step(run)
    except BaseException:
        with suppress(*GPU_FAULTS):  # The caller may save the state, if the device can still be read.
            guard.check()
        raise
    guard.check()
    return run
