"""The one training loop. A method is a `Recipe`; the loop owns time, progress, stopping and failure."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import torch
from torch import nn

from texcore.errors import TrainingError
from texcore.progress import TRAINING, Monitor, Progress
from texcore.settings import BudgetSettings

_KEEP_EVERY = 20


class Recipe(ABC):
    state: nn.Module
    """Everything that training changes, such as a `ModuleDict` of networks, or the pixels as a parameter."""
    optimisers: Sequence[torch.optim.Optimizer] = ()

    @abstractmethod
    def step(self, index: int, done: float) -> float:
        """Take step number `index`, with the share `done` of the budget spent, and return the loss.

        PyTorch's random numbers are seeded afresh for each step: draw all randomness from them.
        """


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


def _finite(state: nn.Module) -> bool:
    values = [value.detach().abs().max() for value in state.state_dict().values() if value.is_floating_point()]
    return bool(torch.stack(values).isfinite().all())


def _copy(state: nn.Module) -> dict[str, torch.Tensor]:
    return {name: value.clone() for name, value in state.state_dict().items()}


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

    If the numbers turn to NaN, the last good state is put back and `TrainingError` raised.
    """
    run = run or Run()
    began = time.perf_counter() - run.seconds
    good = candidate = _copy(recipe.state)
    while (done := run.share_of(budget)) < 1 and not (run.steps and monitor.should_stop()):
        torch.default_generator.manual_seed((seed * 1_000_003 + run.steps) % 2**32)
        loss = recipe.step(run.steps, done)
        run.seconds = time.perf_counter() - began
        keep = run.steps % _KEEP_EVERY == 0
        if not math.isfinite(loss) or not _finite(recipe.state):
            recipe.state.load_state_dict(good)
            raise TrainingError(
                f"Training turned to NaN at step {run.steps + 1}, and stopped with the last good weights. "
                "Try another seed, the default recipe, or lower weights."
            )
        # A state counts as good once a later step has had a finite loss with it.
        good, candidate = candidate, _copy(recipe.state) if keep else candidate
        run.steps, run.loss = run.steps + 1, loss
        monitor.report(Progress(stage, run.share_of(budget), run.seconds_left(budget)))
        after_step(run)
    return run
