"""The multi-scale generator of Ulyanov 2016, section 3.2, and its stylizer, section 3.3."""

from collections.abc import Callable
from typing import Annotated

import torch
import torch.nn.functional as F
from pydantic import Field, validate_call
from torch import Tensor, nn

from texcore.networks.interfaces import Generator, NoiseLevel, Stylizer
from texcore.networks.layers import Palette, convolve, texture_norm
from texcore.networks.ops import NormKind, Padding

NOISE_CHANNELS = 3
WIDTH = 8
"""The channels that each scale adds."""
Scales = Annotated[int, Field(ge=1, le=7)]
MakeNorm = Callable[[int], nn.Module]


class _Block(nn.Module):
    """Convolutions of 3×3, 3×3 and 1×1, each followed by normalisation and a ReLU."""

    def __init__(self, before: int, width: int, norm: MakeNorm) -> None:
        super().__init__()
        shapes = ((before, 3), (width, 3), (width, 1))
        self.convs = nn.ModuleList(nn.Conv2d(inputs, width, side, bias=False) for inputs, side in shapes)
        self.norms = nn.ModuleList(norm(width) for _ in shapes)

    def forward(self, x: Tensor, padding: Padding) -> Tensor:
        for conv, norm in zip(self.convs, self.norms, strict=True):
            assert isinstance(conv, nn.Conv2d)
            x = norm(convolve(conv, x, padding)).relu_()
        return x


class _Join(nn.Module):
    """Doubles the coarser tensor, and concatenates it with a finer branch. Each is normalised first."""

    def __init__(self, above: int, norm: MakeNorm) -> None:
        super().__init__()
        self.above, self.branch, self.block = norm(above), norm(WIDTH), _Block(above + WIDTH, above + WIDTH, norm)

    def forward(self, above: Tensor, branch: Tensor, padding: Padding) -> Tensor:
        # Repeating pixels changes no statistic, so normalising first is the same on a quarter of them.
        doubled = F.interpolate(self.above(above), scale_factor=2, mode="nearest")
        return self.block(torch.cat([doubled, self.branch(branch)], 1), padding)


class _Trunk(nn.Module):
    def __init__(self, scales: int, inputs: int, norm: MakeNorm) -> None:
        super().__init__()
        self.branches = nn.ModuleList(_Block(inputs, WIDTH, norm) for _ in range(scales))
        self.joins = nn.ModuleList(_Join(WIDTH * count, norm) for count in range(1, scales))
        self.out = nn.Conv2d(WIDTH * scales, 3, 1)
        for module in self.modules():
            if isinstance(module, nn.Conv2d):
                nn.init.xavier_uniform_(module.weight)

    def forward(self, inputs: list[Tensor], padding: Padding) -> Tensor:
        branches = (branch(z, padding) for branch, z in zip(self.branches, inputs, strict=True))
        x = next(branches)
        for join, branch in zip(self.joins, branches, strict=True):
            x = join(x, branch, padding)
        return self.out(x)


def _levels(scales: int) -> tuple[NoiseLevel, ...]:
    return tuple(NoiseLevel(NOISE_CHANNELS, 2**i) for i in reversed(range(scales)))


class Pyramid(Generator):
    """Five scales that grow from 8 to 40 channels, with circular convolutions."""

    @validate_call
    def __init__(self, scales: Scales = 5, norm: NormKind = "batch") -> None:
        super().__init__()
        self.config = {"scales": scales, "norm": norm}
        self.levels = _levels(scales)
        self.stride = self.levels[0].stride
        self.halo = 4 * self.stride
        self.trunk = _Trunk(scales, NOISE_CHANNELS, lambda channels: texture_norm(norm, channels))
        self.palette = Palette()

    def forward(self, noise: list[Tensor]) -> Tensor:
        return self.palette(self.trunk(noise, "circular"))


class _PictureNorm(nn.GroupNorm):
    """Instance normalisation (Ulyanov 2017, equation 12) that also takes the 1×1 coarsest scale of a small picture."""

    def __init__(self, channels: int) -> None:
        super().__init__(channels, channels)

    def forward(self, x: Tensor) -> Tensor:
        return torch.group_norm(x, self.num_groups, self.weight, self.bias, self.eps)


class PyramidStylizer(Stylizer):
    """Six scales, each of which takes the shrunken picture beside its noise. Scale the noise for more style."""

    @validate_call
    def __init__(self, scales: Scales = 6, norm: NormKind = "instance") -> None:
        super().__init__()
        self.config = {"scales": scales, "norm": norm}
        self.levels = _levels(scales)
        self.stride = self.levels[0].stride
        self.halo = 4 * self.stride
        self.trunk = _Trunk(scales, 3 + NOISE_CHANNELS, nn.BatchNorm2d if norm == "batch" else _PictureNorm)
        self.palette = Palette()

    def forward(self, content: Tensor, noise: list[Tensor], wrap: bool = False) -> Tensor:
        # At the start of training the picture outweighs the noise, or the content would be slow to come through.
        inputs = [
            torch.cat([F.avg_pool2d(4 * content - 2, level.stride), 0.3 * z], 1)
            for level, z in zip(self.levels, noise, strict=True)
        ]
        return self.palette(self.trunk(inputs, "circular" if wrap else "reflect"))
