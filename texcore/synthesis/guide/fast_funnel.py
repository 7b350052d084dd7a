"""The funnel for inference: normalisation folded away, and each level computed only where a window needs it."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from texcore.compute.device import compute_dtype, device_of
from texcore.networks.funnel import Funnel, Level
from texcore.networks.funnel_on_cpu import SLOPE
from texcore.networks.layers import fold
from texcore.synthesis.guide.convolution import Convolution

Inputs = Callable[[int, range, range], Tensor]
"""(level, rows, columns) -> that part of the level's inputs, (1, C, len(rows), len(columns))."""
_STRIP_PLACES = 128 * 512
"""A CPU computes this much of the finest level at a time. Each feature map then stays in its last cache."""


class Part(NamedTuple):
    """Features (H, W, C), and the row and column of the first."""

    features: Tensor
    top: int
    left: int


def _grown(span: range, margin: int) -> range:
    return range(span.start - margin, span.stop + margin)


def _above(span: range) -> range:
    """The places of the level above that a level reads for `span`, through its two convolutions and the doubling."""
    return range((span.start - 3) // 2, (span.stop + 2) // 2 + 1)


class FastLevel:
    def __init__(self, level: Level, dtype: torch.dtype) -> None:
        weights = level.state_dict()
        self.inject, self.bias = weights["inject.weight"].flatten(1).T.to(dtype), weights["inject.bias"].to(dtype)
        keys = ("weight", "bias", "running_mean", "running_var")
        self.first, self.second = (
            Convolution(*fold(weights[f"convs.{i}.weight"], *(weights[f"norms.{i}.{k}"] for k in keys)), dtype, SLOPE)
            for i in (0, 1)
        )
        if (narrow := weights.get("narrow.weight")) is not None:
            # Narrowing also doubles along x: from two neighbours it makes the two finer places between them.
            nearer_left = torch.cat([0.75 * narrow, 0.25 * narrow], 3)
            self.narrow = Convolution(torch.cat([nearer_left, nearer_left.flip(3)]), self.bias.repeat(2), dtype)

    def widened(self, above: Part) -> Part:
        """The level above in this level's channels and columns, but still in its own rows."""
        features = self.narrow(above.features)
        return Part(features.reshape(len(features), -1, len(self.bias)), above.top, 2 * above.left + 1)

    def __call__(self, widened: Part | None, z: Tensor, top: int, left: int) -> Part:
        """`z` (H, W, C) starts at `top` and `left`. The result is smaller by two places on every side."""
        x = z.new_empty((*z.shape[:2], len(self.bias)))
        if widened is None:
            x[:] = self.bias
        else:
            coarse = widened.features.narrow(1, left - widened.left, z.shape[1])
            for phase in 0, 1:
                out, first = x[phase::2], (top + phase - 1) // 2 - widened.top
                upper, lower = (coarse.narrow(0, row, len(out)) for row in (first, first + 1))
                torch.lerp(upper, lower, 0.25 if (top + phase) % 2 else 0.75, out=out)
        x.flatten(0, 1).addmm_(z.flatten(0, 1), self.inject)
        return Part(self.second(self.first(x)).add_(x[2:-2, 2:-2]), top + 2, left + 2)


class FastFunnel:
    @torch.no_grad()
    def __init__(self, funnel: Funnel, dtype: torch.dtype | None = None) -> None:
        self.device = device_of(funnel)
        self.dtype = dtype or compute_dtype(self.device)
        self.levels = [FastLevel(stage, self.dtype) for stage in funnel.stages if isinstance(stage, Level)]
        # The colour basis joins the last convolution, whose channels become (row, column, colour) of a 2×2 block.
        assert funnel.out.bias is not None
        weight = torch.einsum("ck,kpiyx->pciyx", funnel.basis, funnel.out.weight.unflatten(0, (-1, 4))).flatten(0, 1)
        self.out = Convolution(weight, None, self.dtype)
        self.offset = (funnel.out.bias.view(-1, 4).T @ funnel.basis.T + funnel.mean).view(2, -1)

    def _feed(self, level: int, rows: range, columns: range, inputs: Inputs) -> Part | None:
        """What `level` needs from those above it, for these places."""
        if level == 0:
            return None
        above = _above(rows), _above(columns)
        return self.levels[level].widened(self._level(level - 1, self._feed(level - 1, *above, inputs), *above, inputs))

    def _level(self, level: int, feed: Part | None, rows: range, columns: range, inputs: Inputs) -> Part:
        rows, columns = _grown(rows, 2), _grown(columns, 2)
        z = inputs(level, rows, columns).to(self.device, self.dtype)[0].permute(1, 2, 0)
        return self.levels[level](feed, z, rows.start, columns.start)

    @torch.inference_mode()
    def window(self, rows: range, columns: range, inputs: Inputs) -> Tensor:
        """float32 (len(rows), len(columns), C), without the pattern. The ranges start and stop at even numbers."""
        rows, columns = (range(span.start // 2, span.stop // 2) for span in (rows, columns))
        finest, wide = len(self.levels) - 1, _grown(columns, 1)
        feed = self._feed(finest, _grown(rows, 1), wide, inputs)
        pixels = torch.empty((len(rows), 2, len(columns), self.offset.shape[1]), device=self.device)
        height = max(1, _STRIP_PLACES // len(columns)) if self.device.type == "cpu" else len(rows)
        for top in range(0, len(rows), height):
            x = self._level(finest, feed, _grown(rows[top : top + height], 1), wide, inputs).features
            pixels[top : top + height] = self.out(x).unflatten(2, (2, -1)).transpose(1, 2)
        # The mean colour is added in float32: bfloat16 would round it to half the levels of an 8-bit picture.
        return pixels.flatten(2).add_(self.offset.repeat(1, len(columns))).view(2 * len(rows), 2 * len(columns), -1)
