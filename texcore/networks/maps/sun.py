"""Finding where a picture's light comes from.

Sunlight makes a texture lopsided: shadows begin sharply and end softly, and edges change in brightness on one side
and in hue on the other. Moments of the picture measure that. They turn with it, and so does all that is made of them
here, so the network has no direction to learn twice and needs few samples.
"""

from typing import NamedTuple

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from texcore.networks.maps.weights import SUN_SCALES

_SCALARS, _VECTORS, _WIDTH = 9, 5, 24


class Moments(NamedTuple):
    """By how they answer to a turn of the picture. Those of several parts of it may be averaged."""

    still: Tensor
    """(B, n): not at all."""
    once: Tensor
    """(B, 2, n): as a direction does."""
    twice: Tensor
    """(B, 2, n): as an axis does, at twice the angle."""


def _smooth(x: Tensor, step: int) -> Tensor:
    x = x[..., : -2 * step, :] + 2 * x[..., step:-step, :] + x[..., 2 * step :, :]
    return (x[..., : -2 * step] + 2 * x[..., step:-step] + x[..., 2 * step :]) / 16


def _times(one: Tensor, other: Tensor) -> Tensor:
    """The complex product, with the real and imaginary parts along dimension 1."""
    (a, b), (c, d) = one.unbind(1), other.unbind(1)
    return torch.stack([a * c - b * d, a * d + b * c], 1)


def _at_one_scale(logs: Tensor) -> Moments:
    soft = _smooth(logs, 1)
    fine, broad = logs[..., 3:-3, 3:-3] - soft[..., 2:-2, 2:-2], soft[..., 2:-2, 2:-2] - _smooth(soft, 2)
    fields = torch.cat([logs[:, :1, 2:-2, 2:-2], soft[..., 1:-1, 1:-1]], 1)
    slopes = torch.stack(
        [fields[..., 1:-1, 2:] - fields[..., 1:-1, :-2], fields[..., :-2, 1:-1] - fields[..., 2:, 1:-1]], 1
    )
    slopes, bands = slopes.flatten(3), torch.cat([fine[:, :1], broad], 1).flatten(2)
    power = (slopes * slopes).sum(1, keepdim=True)
    usual = power.mean(3, keepdim=True) + 1e-5
    slopes, power = slopes * torch.rsqrt(usual + 0.25 * power), power / (usual + 0.25 * power)
    bands = torch.tanh(bands * torch.rsqrt(4 * (bands * bands).mean(2, keepdim=True) + 1e-5)) * 2
    vectors = torch.cat([slopes, slopes[:, :, :1] * torch.rsqrt(power[:, :, :1] + 0.05)], 2)
    scalars = torch.cat([bands, bands[:, :2].abs(), power[:, 0, :3].sqrt()], 1)
    across = scalars.transpose(1, 2) / scalars.shape[2]
    axes = _times(vectors[:, :, :2], vectors[:, :, :2]) @ across[:, None]
    pairs = _times(vectors[:, :, :1], vectors).mean(3)
    still = torch.cat([(scalars @ across).flatten(1), usual.flatten(1).log()], 1)
    return Moments(still, (vectors @ across[:, None]).flatten(2), torch.cat([axes.flatten(2), pairs], 2))


def moments_of(picture: Tensor) -> Moments:
    """sRGB (B, 3, H, W), with sides of at least `SMALLEST`."""
    red, green, blue = (picture + 0.03).log().unbind(1)
    logs, scales = torch.stack([(red + green + blue) / 3, red - blue, green - (red + blue) / 2], 1), []
    for _ in range(SUN_SCALES):
        scales.append(_at_one_scale(logs))
        logs = F.avg_pool2d(logs, 2)
    return Moments(*(torch.cat(parts, -1) for parts in zip(*scales, strict=True)))


class SunNet(nn.Module):
    once_size: Tensor
    twice_size: Tensor

    def __init__(self) -> None:
        super().__init__()
        still, once, twice = (SUN_SCALES * n for n in (_SCALARS**2 + 4, _VECTORS * _SCALARS, 2 * _SCALARS + _VECTORS))
        self.register_buffer("once_size", torch.ones(once))
        self.register_buffer("twice_size", torch.ones(twice))
        self.once, self.twice = nn.Linear(once, 2 * _WIDTH, bias=False), nn.Linear(twice, _WIDTH, bias=False)
        self.still = nn.Sequential(nn.BatchNorm1d(still), nn.Dropout(0.2), nn.Linear(still, _WIDTH))
        self.gates = nn.Sequential(nn.Linear(4 * _WIDTH, 96), nn.SiLU(), nn.Dropout(0.1), nn.Linear(96, 2 * _WIDTH))

    def forward(self, moments: Moments) -> Tensor:
        """(B, 2): right and up towards the sun, and the shorter the weaker or the less sure it is."""

        def limited(vectors: Tensor) -> Tensor:
            return vectors * torch.rsqrt(1 + (vectors * vectors).sum(1, keepdim=True))

        direct, mirrored = limited(self.once(moments.once / self.once_size)).chunk(2, 2)
        axes = limited(self.twice(moments.twice / self.twice_size))
        mirrored = _times(axes, torch.stack([mirrored[:, 0], -mirrored[:, 1]], 1))
        lengths = [(direct * direct).sum(1), (axes * axes).sum(1), (direct * mirrored).sum(1)]
        gates = self.gates(torch.cat([self.still(moments.still), *(3 * length for length in lengths)], 1))
        return limited((torch.cat([direct, mirrored], 2) * (gates[:, None] + 0.3)).sum(2) / 4)
