"""The papers' claims about time and memory, measured on the CPU with the models that methods.py trained."""

import time
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.profiler import ProfilerActivity, profile

from benchmarks.study import CPU, SIDE, Study
from benchmarks.timing import timed
from texcore.compute.device import to_pixels
from texcore.networks.descriptor import Descriptor
from texcore.networks.interfaces import Network
from texcore.networks.pretrained import load_descriptor
from texcore.progress import Monitor
from texcore.settings import OptimizeSettings
from texcore.training.loop.steps import Budget, Run, train
from texcore.training.losses.targets import TextureTarget
from texcore.training.losses.terms import relative_gram_loss
from texcore.training.methods.gatys import GatysRecipe
from texcore.training.methods.mdan import mdan_recipe
from texcore.training.recipes.picture import PictureRecipe, white_noise

Loss = Callable[[Tensor], Tensor]
PAPER = OptimizeSettings(recipe="paper")


class SameLoss(GatysRecipe):
    """Gatys's optimiser on the very loss that the networks were trained on, as in Ulyanov 2016, figure 6."""

    def __init__(self, descriptor: Descriptor, example: np.ndarray, measure: Loss) -> None:
        super().__init__(descriptor, PAPER, example, None, white_noise((SIDE, SIDE)))
        descriptor.gains, descriptor.pooling, self.measure = {}, "max", measure

    def loss(self) -> Tensor:
        return self.measure(self.pixels())


@torch.inference_mode()
def sample(network: Network, side: int = SIDE) -> Tensor:
    return network(network.random_noise(1, side, side)).clamp(0, 1)


def seconds_for(network: Network, side: int = SIDE, repeats: int = 7) -> float:
    """The median time for one picture in plain float32, after a run to warm up."""
    return timed(lambda: sample(network, side), CPU, repeats)


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most that the tensors allocated by `work` hold at once."""
    with profile(activities=[ProfilerActivity.CPU], profile_memory=True) as profiler:
        work()
    events = sorted(profiler.profiler.kineto_results.events(), key=lambda event: event.start_ns())
    return max(accumulate(event.nbytes() for event in events if event.name() == "[memory]")) / 1e6


def race(recipe: PictureRecipe, loss: Loss, goals: dict[str, float], limit: float, every: int) -> dict[str, Any]:
    """The seconds that `recipe` takes to reach each goal, not counting the time to measure it."""
    reached: dict[str, Any] = {}
    measuring = 0.0

    @torch.no_grad()
    def look(run: Run) -> None:
        nonlocal measuring
        if run.steps % every == 0:
            began, value = time.perf_counter(), float(loss(recipe.pixels()))
            for name in (name for name, goal in goals.items() if value <= goal):
                reached.setdefault(name, {"seconds": round(run.seconds - measuring, 2), "reached": True})
            measuring += time.perf_counter() - began

    run = train(recipe, Budget(limit), Monitor(should_stop=lambda: len(reached) == len(goals)), after_step=look)
    return {name: reached.get(name, {"seconds": round(run.seconds - measuring, 2), "reached": False}) for name in goals}


def speed(study: Study, scale: float) -> dict[str, Any]:
    """Claim 1. Where an optimiser has not `reached` a network's loss, the ratio is only a lower bound."""
    models = {name: study.model(name) for name in ("pyramid", "mgan")}
    descriptor = load_descriptor(models["pyramid"].info.descriptor, CPU)
    target = TextureTarget(descriptor, descriptor.texture_layers, study.example)

    def loss(image: Tensor) -> Tensor:
        return relative_gram_loss(descriptor(image, descriptor.texture_layers), target.grams)

    with torch.inference_mode():
        goals = {name: float(np.mean([loss(sample(m.network)) for _ in range(3)])) for name, m in models.items()}
    times = {name: seconds_for(model.network) for name, model in models.items()}
    gatys = SameLoss(descriptor, study.example, loss)
    mdan = mdan_recipe(descriptor, PAPER, study.example, None, white_noise((SIDE, SIDE)))
    races = {
        "gatys": race(gatys, loss, goals, 50 * scale, every=2),
        "mdan": race(mdan, loss, {"mgan": goals["mgan"]}, 35 * scale, every=10),
    }
    figures: dict[str, Any] = {
        name: {"loss": round(goals[name], 3), "milliseconds": round(1000 * times[name], 1)} for name in models
    }
    whole_runs = study.figures("methods")
    for optimiser, results in races.items():
        for name, result in results.items():
            result["ratio"] = round(result["seconds"] / times[name])
            if optimiser in whole_runs:
                result["ratio_of_a_whole_run"] = round(whole_runs[optimiser]["seconds"] / times[name])
            figures[f"{optimiser}_against_{name}"] = result

    state: dict[str, Any] = next(iter(gatys.optimiser.state.values()), {})
    history = sum(vector.nbytes for key in ("old_dirs", "old_stps") for vector in state.get(key, ())) / 1e6
    ours, theirs = (
        peak_megabytes(lambda: sample(models["pyramid"].network)),
        peak_megabytes(lambda: gatys.loss().backward()),
    )
    figures["megabytes"] = {
        "pyramid": round(ours),
        "gatys": round(theirs + history),
        "ratio": round((theirs + history) / ours, 1),
    }

    cells = [(f"{name}, {1000 * times[name]:.0f} ms", to_pixels(sample(m.network))) for name, m in models.items()]
    for name, recipe in (("gatys", gatys), ("mdan", mdan)):
        cells.append((f"{name}, {max(r['seconds'] for r in races[name].values()):.0f} s", recipe.picture()))
    study.sheet("claim-speed", [cells])
    return figures


def linear(study: Study, scale: float) -> dict[str, Any]:
    """Claim 5. The exponent is the slope of log time against log pixels, which is 1 if the claim holds."""
    network, sides = study.model("mgan").network, (256, 512, 1024)
    times = [seconds_for(network, side, repeats=max(1, round(3 * scale))) for side in sides]
    cells = [(f"{s} px, {1000 * t:.0f} ms", to_pixels(sample(network, s))) for s, t in zip(sides, times, strict=True)]
    study.sheet("claim-linear", [cells])
    return {
        "milliseconds": {side: round(1000 * seconds) for side, seconds in zip(sides, times, strict=True)},
        "exponent": round(float(np.polyfit(2 * np.log(sides), np.log(times), 1)[0]), 2),
    }
