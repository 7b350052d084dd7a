"""The fractionally strided convolution of Ulyanov 2017 and Li and Wand 2016, with a choice of borders."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from texcore.networks.layers import wrap


class Doubling(nn.Module):
    """A 4×4 transposed convolution of stride 2.

    It starts as a mix of channels followed by bilinear upsampling. From independent random taps it would draw a
    chequerboard, which a short run does not unlearn.
    """

    def __init__(self, before: int, width: int) -> None:
        super().__init__()
        taps = torch.tensor([0.25, 0.75, 0.75, 0.25])
        self.weight = nn.Parameter(torch.randn(before, width, 1, 1) * before**-0.5 * taps * taps[:, None])

    def forward(self, x: Tensor, circular: bool = True) -> Tensor:
        padded = wrap(x, 1) if circular else F.pad(x, (1, 1, 1, 1), mode="replicate")
        return F.conv_transpose2d(padded, self.weight, stride=2, padding=3)
