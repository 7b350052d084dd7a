"""A frozen convolution of a picture's three channels, with a gradient that suits a processor's vectors.

PyTorch's pads the three to eight or sixteen. Here each row of the kernel gets channels of its own, which fills them.
"""

from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn


class _Convolve(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, padded: Tensor, conv: nn.Conv2d) -> Tensor:
        ctx.conv = conv
        return F.conv2d(padded, conv.weight, conv.bias)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        outputs, inputs, side, _ = ctx.conv.weight.shape
        by_row = ctx.conv.weight.flip(3).permute(2, 1, 0, 3).reshape(side * inputs, outputs, 1, side)
        rows, height = F.conv2d(gradient, by_row, padding=(0, side - 1)), gradient.shape[2]
        total = rows.new_zeros(len(rows), height + side - 1, rows.shape[3], inputs).permute(0, 3, 1, 2)
        for row, part in enumerate(rows.split(inputs, 1)):
            total.narrow(2, row, height).add_(part)
        return total, None


def convolve_narrow(conv: nn.Conv2d, padded: Tensor) -> Tensor:
    """`conv(padded)`, for a square kernel with a stride of 1."""
    return _Convolve.apply(padded, conv)
