"""Training the photo network. The schedule follows the clock, and a run can be stopped and resumed."""

import signal
import threading
import time
from collections import Counter
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor, nn

from scripts.photo_training.lessons import SHAPES, Teacher
from scripts.photo_training.shapes import Shape
from texcore.files import replacing
from texcore.networks.photo import Backbone, Findings, UNet, input_planes
from texcore.networks.pretrained import load_descriptor
from texcore.networks.trainable import Trainable
from texcore.training.optimisers import Muon

_BATCH, _NEW = 16, 6
"""Making a lesson and its features costs as much as learning from it, so only some of a batch are new."""
_POOL = 192
"""The latest lessons of each shape, from which the rest of a batch is drawn."""
_SAVE_SECONDS = 120
_SHADOW = -0.15
"""The log of the share of light below which a place counts as in shadow."""


def backbone_weights() -> dict[str, Tensor]:
    weights = load_descriptor("resnet18", torch.device("cpu")).state_dict()
    names = {path + name for path, block in Backbone().walk() for name in block.own_shapes()}
    return {name: weights[name].float() for name in names}


def _tensor(pictures: list[np.ndarray]) -> Tensor:
    """From (H, W, C) each, to (B, C, H, W)."""
    return torch.from_numpy(np.stack([picture.transpose(2, 0, 1) for picture in pictures], dtype=np.float32))


class Batches:
    def __init__(self, teacher: Teacher, dtype: torch.dtype) -> None:
        self.teacher, self.dtype, self.backbone = teacher, dtype, Backbone().load(backbone_weights())
        self.pools: dict[Shape, list[tuple[Tensor, ...]]] = {shape: [] for shape in SHAPES}

    @torch.no_grad()
    def _new(self, shape: Shape, count: int) -> list[tuple[Tensor, ...]]:
        lessons = [self.teacher.lesson(shape) for _ in range(count)]
        planes = _tensor([input_planes(lesson.photo).transpose(1, 2, 0) for lesson in lessons])
        planes = planes.to(self.dtype, memory_format=torch.channels_last)
        answers = _tensor([np.dstack([one.shade, one.light, one.glare, one.foreign]) for one in lessons])
        features = self.backbone(planes[:, :3].contiguous(memory_format=torch.channels_last))
        pictures = (x.permute(0, 2, 3, 1) for x in (planes, *features, F.avg_pool2d(answers, 2)))
        return list(zip(*pictures, torch.tensor(np.array([one.tilt for one in lessons], np.float32)), strict=True))

    def draw(self, shape: Shape) -> list[Tensor]:
        """The input, three features, the answers and the tilt."""
        pool = self.pools[shape]
        new = self._new(shape, _NEW if len(pool) >= _POOL else _BATCH)
        old = [pool[index] for index in self.teacher.random.permutation(len(pool))[: _BATCH - len(new)]]
        pool[:] = [*pool, *new][-_POOL:]
        *pictures, tilt = (torch.stack(parts) for parts in zip(*new, *old, strict=True))
        return [*(x.permute(0, 3, 1, 2) for x in pictures), tilt]


def losses(found: Findings, answers: Tensor, tilt: Tensor) -> dict[str, Tensor]:
    found = Findings(*(part.float() for part in found))
    shade, light, glare, foreign = answers.split((3, 3, 1, 1), 1)
    surface = 1 - foreign
    coarse = F.avg_pool2d(surface, 4)

    def centred(x: Tensor) -> Tensor:
        return x - (x * coarse).sum((2, 3), keepdim=True) / coarse.sum((2, 3), keepdim=True)

    def share(mask: Tensor) -> Tensor:
        return (mask * surface).mean((1, 2, 3))

    light = centred(F.avg_pool2d(light, 4))
    shade_error, light_error = found.shade - shade, centred(F.avg_pool2d(found.light, 4)) - light
    shadow = (shade[:, 1:2] < _SHADOW).float()
    present = [
        share(shadow) > 0.004,
        light.abs().mean((1, 2, 3)) > 0.03,
        share(glare > 0.15) > 0.003,
        foreign.mean((1, 2, 3)) > 0.002,
        tilt.norm(dim=1) > 0.08,
    ]
    return {
        "shade": 4 * (shade_error.abs() * surface).mean(),
        "tint": 4 * ((shade_error[:, 0] - shade_error[:, 2]).abs() * surface[:, 0]).mean(),
        "light": 3 * (light_error.abs() * coarse).mean(),
        "glare": 6 * ((found.glare - glare).abs() * surface).mean(),
        "shadow": F.binary_cross_entropy_with_logits(found.shadow, shadow, surface),
        "foreign": 2.5 * F.binary_cross_entropy_with_logits(found.foreign, foreign),
        "tilt": 0.5 * (found.tilt - tilt).abs().mean(),
        "faults": 0.2 * F.binary_cross_entropy_with_logits(found.faults, torch.stack(present, 1).float()),
    }


def _optimizers(network: nn.Module) -> list[torch.optim.Optimizer]:
    inner: list[nn.Parameter] = []
    rest: list[nn.Parameter] = []
    for name, weight in network.named_parameters():
        (inner if weight.ndim == 4 and "_head" not in name else rest).append(weight)
    return [
        Muon([{"params": inner, "lr": 0.0, "peak": 0.008}], 0.03),
        torch.optim.AdamW([{"params": rest, "peak": 7e-4}], betas=(0.9, 0.98), weight_decay=0.02, fused=True),
    ]


def train(teacher: Teacher, checkpoint: Path, minutes: float, restart_at: float | None = None) -> None:
    """Spend `minutes` on what is left of the schedule. `restart_at` moves back in it, to go on from a finished run."""
    network: nn.Module = Trainable(UNet())
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    optimizers, step, begun, seconds = _optimizers(network), 0, 0.0, 0.0
    average = {name: value.clone() for name, value in network.state_dict().items()}
    if checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        network.load_state_dict(saved["network"])
        for optimizer, state in zip(optimizers, saved["optimizers"], strict=True):
            optimizer.load_state_dict(state)
        average, step, seconds = saved["average"], saved["step"], saved["seconds"]
        begun = saved["progress"] if restart_at is None else restart_at
    teacher.random = np.random.default_rng(step)
    halved = torch.ops.mkldnn._is_mkldnn_bf16_supported()
    batches, stop = Batches(teacher, torch.bfloat16 if halved else torch.float32), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    torch.set_flush_denormal(True)
    start = last_saved = time.monotonic()
    progress, totals, stopped = begun, Counter[str](), False
    while progress < 1 and not stopped:
        progress, step = min(begun + (1 - begun) * (time.monotonic() - start) / (60 * minutes), 1), step + 1
        for group in (group for optimizer in optimizers for group in optimizer.param_groups):
            group["lr"] = group["peak"] * min(step / 60, 1, 0.01 + (1 - progress) / 0.9)
        planes, *features, answers, tilt = batches.draw(SHAPES[step % len(SHAPES)])
        with torch.autocast("cpu", enabled=halved):
            findings = network(planes, features)
        found = losses(findings, answers, tilt)
        network.zero_grad()
        torch.stack(list(found.values())).sum().backward()
        if nn.utils.clip_grad_norm_(network.parameters(), 3).isfinite():
            for optimizer in optimizers:
                optimizer.step()
        for name, value in network.state_dict().items():
            average[name].lerp_(value, max(8 / (step + 8), 0.005))
        totals.update({name: value.item() for name, value in found.items()} | {"steps": 1})  # type: ignore[arg-type]
        if (stopped := stop.is_set()) or progress == 1 or time.monotonic() - last_saved > _SAVE_SECONDS:
            states = {"network": network.state_dict(), "average": average, "step": step, "progress": progress}
            states |= {"optimizers": [one.state_dict() for one in optimizers], "seconds": seconds + time.process_time()}
            with replacing(checkpoint) as partial:
                torch.save(states, partial)
            means = " ".join(f"{name} {totals[name] / totals['steps']:.3f}" for name in found)
            minutes_spent = (seconds + time.process_time()) / 60
            print(f"step {step}, {progress:.0%}, {minutes_spent:.1f} core-minutes: {means}", flush=True)
            last_saved, totals = time.monotonic(), Counter[str]()
