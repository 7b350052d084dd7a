"""TextureNetV2 of Ulyanov 2017, section 5.1, on a grid of noise vectors so that it tiles at any size."""

from itertools import pairwise
from typing import Annotated

import torch
import torch.nn.functional as F
from pydantic import Field, validate_call
from torch import Tensor, nn

from texcore.networks.interfaces import Generator, NoiseLevel
from texcore.networks.layers import CircularConv, Doubling, Palette, texture_norm
from texcore.networks.ops import NormKind

VECTOR = 256
"""The length of a noise vector, as in the paper."""
SEED_SIDE = 4
"""Each vector becomes a picture of this side."""
SLOPE = 0.2
"""Of the leaky ReLUs."""
Widths = Annotated[tuple[Annotated[int, Field(ge=1, le=512)], ...], Field(min_length=2, max_length=7)]


def _stage(before: int, width: int, norm: NormKind) -> list[nn.Module]:
    """Double the size. The output has a mean of zero, since the next transposed convolution would draw any constant
    as a grid. For the same reason the fully connected layers have an odd activation and start without a bias.
    """
    doubling = Doubling(before, width)
    with torch.no_grad():
        # Bilinear taps alone start as a blur, and take most of a short run to learn fine detail.
        doubling.weight.add_(0.5 * torch.randn_like(doubling.weight) * (4 * before) ** -0.5)
    return [
        doubling,
        texture_norm(norm, width),
        nn.LeakyReLU(SLOPE, inplace=True),
        CircularConv(width, width, 3),
        nn.LeakyReLU(SLOPE, inplace=True),
        texture_norm(norm, width, affine=False),
    ]


class TextureNetV2(Generator):
    """Each vector passes two fully connected layers and is reshaped to 4×4. The pieces are laid side by side, and
    transposed convolutions double them together, so that neighbours blend.
    """

    @validate_call
    def __init__(self, widths: Widths = (128, 96, 64, 32, 16), norm: NormKind = "batch") -> None:
        super().__init__()
        self.config = {"widths": list(widths), "norm": norm}
        self.stride = self.halo = SEED_SIDE * 2 ** (len(widths) - 1)
        self.levels = (NoiseLevel(VECTOR, self.stride),)
        self.first, self.second = nn.Linear(VECTOR, VECTOR), nn.Linear(VECTOR, widths[0] * SEED_SIDE**2)
        for linear in (self.first, self.second):
            nn.init.kaiming_uniform_(linear.weight, SLOPE)
            nn.init.zeros_(linear.bias)

        layers: list[nn.Module] = [texture_norm(norm, widths[0], affine=False)]
        for before, width in pairwise(widths):
            layers += _stage(before, width, norm)
        self.body = nn.Sequential(*layers, CircularConv(widths[-1], 3, 3))
        self.palette = Palette()

    def forward(self, noise: list[Tensor]) -> Tensor:
        (vectors,) = noise
        pieces = self.second(torch.tanh(0.5 * self.first(vectors.permute(0, 2, 3, 1))))
        x = F.pixel_shuffle(pieces.permute(0, 3, 1, 2), SEED_SIDE)
        return self.palette(self.body(x.contiguous(memory_format=torch.channels_last)))
