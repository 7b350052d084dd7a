"""Periodic Perlin noise, as a function of its lattices of random gradients."""

from functools import cache

import torch
from torch import Tensor

from texcore.compute.device import full_precision
from texcore.networks.interfaces import NoiseLevel

LEVELS = tuple(NoiseLevel(6, spacing) for spacing in (32, 16, 8, 4, 2))
"""One lattice for each octave. A point holds a gradient (y, x) for brightness and for each of two hues."""
_COLOURS = ((0.3, 0.08, 0.05), (0.3, -0.08, 0.05), (0.3, 0.0, -0.1))
_CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))


def octave(gradients: Tensor, spacing: int) -> Tensor:
    """(B, 2·C, h, w) -> (B, C, h·spacing, w·spacing) on a torus. A lattice point lies in the middle of its cell."""
    along = (torch.arange(spacing, device=gradients.device) + 0.5) / spacing
    fade = along**3 * (along * (6 * along - 15) + 10)
    shares = (1 - fade, fade)
    ramps = []
    for y, x in _CORNERS:
        share = shares[y][:, None] * shares[x]
        ramps += [share * (along - y)[:, None], share * (along - x)]
    pairs = gradients.float().unflatten(1, (-1, 2)).movedim(2, -1)
    corners = torch.cat([pairs.roll((-y, -x), (2, 3)) for y, x in _CORNERS], -1)  # (B, C, h, w, 8)
    cells = (corners @ torch.stack(ramps).flatten(1)).unflatten(-1, (spacing, spacing))
    return cells.transpose(3, 4).flatten(4).flatten(2, 3).roll((spacing // 2, spacing // 2), (2, 3))


@cache
@torch.inference_mode(False)
def _colours(device: torch.device) -> Tensor:
    return torch.tensor(_COLOURS, device=device)


def perlin(noise: list[Tensor]) -> Tensor:
    """Noise for each of `LEVELS` -> RGB (B, 3, H, W) with zero mean and a deviation of about 0.2.

    The octaves are equally strong, so power falls with the square of frequency: the noise is brown.
    """
    with full_precision(noise[0].device):
        total = octave(noise[0], LEVELS[0].stride)
        for gradients, level in zip(noise[1:], LEVELS[1:], strict=True):
            total = total + octave(gradients, level.stride)
        return torch.einsum("dc,bchw->bdhw", _colours(total.device), total)
