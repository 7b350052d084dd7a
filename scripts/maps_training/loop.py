"""The training run. Its schedule follows the clock, and it resumes from its checkpoint."""

import copy
import signal
import threading
import time
from collections import Counter
from pathlib import Path

import torch
from torch import nn

from scripts.maps_training.losses import losses
from scripts.maps_training.samples import Batch, Samples
from scripts.maps_training.sets import entries
from texcore.files import replacing
from texcore.networks.maps.network import MapPlanes, MapsNet, tone_of
from texcore.networks.maps.sun import SunNet, moments_of
from texcore.networks.trainable import Trainable
from texcore.training.optimisers import Muon

_SAVE_EVERY = 120


def _new_network() -> Trainable[MapsNet]:
    """Its heads start small, so that at first the relief is the picture's brightness alone."""
    network = Trainable(MapsNet())
    for name, weight in network.named_parameters():
        if name.startswith(("levels.", "gates.", "finest.", "out.")):
            weight.detach().mul_(0.1)
    return network


def _optimizers(network: nn.Module) -> list[torch.optim.Optimizer]:
    inner: list[nn.Parameter] = []
    rest: list[nn.Parameter] = []
    for name, weight in network.named_parameters():
        (inner if weight.ndim == 4 and name.startswith(("stem.", "blocks.", "rises.")) else rest).append(weight)
    return [
        Muon([{"params": inner, "lr": 0.0, "peak": 0.009}], 0.08),
        torch.optim.AdamW([{"params": rest, "peak": 1.5e-3}], betas=(0.9, 0.98), weight_decay=0.05, fused=True),
    ]


def _blurred_sun(batch: Batch) -> torch.Tensor:
    """The true sun with an error of any size, and shortened to suit, as an estimate of it would be."""
    sun = torch.view_as_complex(batch.light[:, :2].contiguous())
    error = 1.6 * torch.rand(len(sun)) ** 2
    sun = sun * torch.polar(torch.exp(-(error**2) / 2), error * torch.randn(len(sun)))
    return torch.view_as_real(sun) + 0.07 * torch.randn(len(sun), 2)


def _losses(network: MapsNet, batch: Batch, sun: torch.Tensor) -> dict[str, torch.Tensor]:
    tone = tone_of(batch.picture)
    features = network.encode(batch.picture, tone, sun)
    summary = network.summarize(features)
    steering = torch.cat([summary[:, :1].detach(), nn.functional.dropout(summary[:, 1:], 0.15)], 1)
    return losses(MapPlanes.of(network.decode(features, tone, steering, sun)), summary, batch)


def train(data: Path, checkpoint: Path, minutes: float, restart_at: float | None = None) -> None:
    """Spend `minutes` on what is left of the schedule. `restart_at` moves back in it, to go on from a finished run."""
    end = time.monotonic() + 60 * minutes
    network = _new_network()
    saved = torch.load(checkpoint, weights_only=True) if checkpoint.exists() else None
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    average, optimizers, step, begun = copy.deepcopy(network), _optimizers(network), 0, 0.0
    if saved is not None:
        network.load_state_dict(saved["network"])
        average.load_state_dict(saved["average"])
        for optimizer, state in zip(optimizers, saved["optimizers"], strict=True):
            optimizer.load_state_dict(state)
        step, begun = saved["step"], saved["progress"] if restart_at is None else restart_at
    finder = Trainable(SunNet()).eval().requires_grad_(False)
    finder.load_state_dict(torch.load(checkpoint.with_name("sun.pt"), weights_only=True))
    torch.manual_seed(step)
    torch.set_flush_denormal(True)
    samples = Samples(entries(data, "training"), step)
    start = last_saved = time.monotonic()
    progress, totals = begun, Counter[str]()
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    stopped = False
    while progress < 1 and not stopped:
        progress = min(begun + (1 - begun) * (time.monotonic() - start) / max(end - start, 1e-3), 1)
        step += 1
        for group in (group for optimizer in optimizers for group in optimizer.param_groups):
            group["lr"] = group["peak"] * min(step / 40, 1, 0.02 + (1 - progress) / 0.75)
        # The end of the run is as the network is used: on larger pictures, with fixed statistics.
        network.train(progress < 0.88)
        sizes = ((12, 96), (8, 128), (5, 160)) if network.training else ((10, 128), (6, 192), (4, 256))
        batch = samples.batch(*sizes[step % 3])
        sun = finder(moments_of(batch.picture)) if step % 3 == 2 else _blurred_sun(batch)
        found = _losses(network.definition, batch, sun)
        network.zero_grad()
        torch.stack(list(found.values())).sum().backward()
        if nn.utils.clip_grad_norm_(network.parameters(), 3).isfinite():
            for optimizer in optimizers:
                optimizer.step()
        for mean, value in zip(average.state_dict().values(), network.state_dict().values(), strict=True):
            if mean.is_floating_point():
                mean.lerp_(value, max(8 / (step + 8), 0.002))
        totals.update({name: value.item() for name, value in found.items()} | {"steps": 1})  # type: ignore[arg-type]
        if (stopped := stop.is_set()) or progress == 1 or time.monotonic() - last_saved > _SAVE_EVERY:
            states = {"network": network.state_dict(), "average": average.state_dict(), "step": step}
            states |= {"optimizers": [optimizer.state_dict() for optimizer in optimizers], "progress": progress}
            with replacing(checkpoint) as partial:
                torch.save(states, partial)
            means = " ".join(f"{name} {totals[name] / totals['steps']:.3f}" for name in found)
            print(f"step {step}, {progress:.0%}, {time.process_time() / 60:.1f} core-minutes: {means}", flush=True)
            last_saved, totals = time.monotonic(), Counter[str]()
