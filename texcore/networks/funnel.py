"""The funnel: the pyramid of Ulyanov 2016 with its widths turned round, wide where pixels are few."""

from typing import Annotated, Literal

import torch
import torch.nn.functional as F
from pydantic import Field, validate_call
from torch import Tensor, nn

from texcore.compute.device import full_precision
from texcore.networks.funnel_on_cpu import MOST_LEVELS, NOISE_CHANNELS, SLOPE, funnel_levels
from texcore.networks.interfaces import Generator
from texcore.networks.layers import CircularConv, Norm, double, identity, start_unfolded_alike, texture_norm
from texcore.principal_components import principal_components

_WAYS = ((-1, 2, -1), (1, 0, -1), (1, 1, 1))
"""Towards green, warm and bright: the usual principal components, from the least to the greatest."""
Widths = Annotated[tuple[Annotated[int, Field(ge=1, le=512)], ...], Field(min_length=1, max_length=MOST_LEVELS)]
Surface = Annotated[tuple[Literal["height", "roughness", "opacity"], ...], Field(max_length=3)]


def is_inner(parameter: str) -> bool:
    """Whether a parameter is one of the convolutions between features, which a family shares."""
    return ".convs." in parameter or ".narrow." in parameter


class Level(nn.Module):
    """Adds noise to the doubled level above, then a residual pair of convolutions."""

    def __init__(self, above: int, inputs: int, width: int, norm: Norm) -> None:
        super().__init__()
        # Mixing before doubling is the same linear map, on a quarter of the pixels.
        self.narrow = nn.Conv2d(above, width, 1, bias=False) if above else None
        self.inject = nn.Conv2d(inputs, width, 1)
        self.convs = nn.ModuleList(CircularConv(width, width, 3, bias=False) for _ in range(2))
        self.norms = nn.ModuleList(texture_norm(norm, width) for _ in range(2))

    def forward(self, above: Tensor | None, inputs: Tensor) -> Tensor:
        x = self.inject(inputs)
        if self.narrow is not None:
            x = x + double(self.narrow(above))
        y = x
        for conv, norm in zip(self.convs, self.norms, strict=True):
            y = F.leaky_relu(norm(conv(y)), SLOPE)
        return x + y


class Funnel(Generator):
    """The finest level works at half resolution and a pixel shuffle draws 2×2 pixels from each of its places.

    With `lattice`, the network also takes the example's mean cell, repeated, and learns the departures from it.
    """

    basis: Tensor
    mean: Tensor

    @validate_call
    def __init__(
        self,
        widths: Widths = (64, 64, 48, 32, 16),
        norm: Norm = "batch",
        lattice: bool = False,
        surface: Surface = (),
    ) -> None:
        super().__init__()
        self.config = {"widths": list(widths), "norm": norm, "lattice": lattice, "surface": list(surface)}
        self.lattice, self.surface, channels = lattice, surface, 3 + len(surface)
        self.stride = 2 ** len(widths)
        self.halo = 6 * self.stride
        self.levels = funnel_levels(len(widths))
        inputs = NOISE_CHANNELS + 3 * lattice
        self.stages = nn.ModuleList(Level(a, inputs, b, norm) for a, b in zip((0, *widths), widths, strict=False))
        self.out = CircularConv(widths[-1], 4 * channels, 3)
        start_unfolded_alike(self.out)
        self.register_buffer("basis", identity(channels))
        self.register_buffer("mean", torch.zeros(channels))

    def fit_colours(self, pixels: Tensor) -> None:
        """Draw in the principal components of `pixels` (N, C), so that colours are about right from the first step.

        Each axis points the same way for every example, so that what was learnt on one suits another.
        """
        pixels = pixels.cpu()
        mean, variances, axes = map(torch.from_numpy, principal_components(pixels[:, :3].numpy()))
        axes = axes * torch.where((axes * axes.new_tensor(_WAYS).T).sum(0) < 0, -1, 1)
        spreads = (pixels[:, 3:] - pixels[:, 3:].mean(0)).square().mean(0).sqrt()
        self.basis.copy_(torch.block_diag((axes * variances.clamp(min=1e-12).sqrt()).float(), spreads.diag()))
        self.mean.copy_(torch.cat([mean.float(), pixels[:, 3:].mean(0)]))

    def level_inputs(self, noise: Tensor, pattern: Tensor | None) -> Tensor:
        """A level's noise, joined by the mean cell at the same resolution."""
        if pattern is None:
            return noise
        contrast = self.basis[:3].square().sum().sqrt().clamp(min=1e-3) / 2
        return torch.cat([noise, (pattern / contrast).to(noise.dtype)], 1)

    def forward(self, noise: list[Tensor], pattern: Tensor | None = None) -> Tensor:
        """`pattern` (B, 3, H, W) is the repeated mean cell, less the mean colour."""
        x = None
        for stage, level, z in zip(self.stages, self.levels, noise, strict=True):
            x = stage(x, self.level_inputs(z, None if pattern is None else F.avg_pool2d(pattern, level.stride)))
        y = F.pixel_shuffle(self.out(x), 2).float()
        with full_precision(y.device):
            y = F.conv2d(y, self.basis[..., None, None], self.mean)
        return y if pattern is None else y + F.pad(pattern, (0, 0, 0, 0, 0, len(self.surface)))
