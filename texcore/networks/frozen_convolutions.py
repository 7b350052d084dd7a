"""Two convolutions with fixed weights that train faster on a processor than PyTorch's. The descriptor uses them."""

from functools import lru_cache
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

_INPUT = torch.tensor(
    [
        [4.0, 0, -5, 0, 1, 0],
        [0, -4, -4, 1, 1, 0],
        [0, 4, -4, -1, 1, 0],
        [0, -2, -1, 2, 1, 0],
        [0, 2, -1, -2, 1, 0],
        [0, 4, 0, -5, 0, 1],
    ]
)
_KERNEL = torch.tensor([[6.0, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
_OUTPUT = torch.tensor([[1.0, 1, 1, 1, 1, 0], [0, 1, -1, 2, -2, 0], [0, 1, 1, 4, 4, 0], [0, 1, -1, 8, -8, 1]])
_INTO, _OUT_OF = torch.kron(_INPUT, _INPUT), torch.kron(_OUTPUT, _OUTPUT)


@lru_cache(maxsize=32)
def _tiles(batch: int, height: int, width: int) -> Tensor:
    """The flat index of each pixel of each 6×6 tile, ordered by the pixel's place in its tile. The tiles wrap."""
    y, x = ((torch.arange(-1, 5)[:, None] + torch.arange(0, side, 4)) % side for side in (height, width))
    pictures = torch.arange(batch)[:, None, None] * (height * width)
    return (pictures + y[:, None, None, :, None] * width + x[None, :, None, None, :]).flatten()


def _correlate(x: Tensor, kernels: Tensor) -> Tensor:
    batch, channels, height, width = x.shape
    rows = x.permute(0, 2, 3, 1).reshape(-1, channels).index_select(0, _tiles(batch, height, width))
    products = torch.bmm((_INTO @ rows.view(36, -1)).view(36, -1, channels), kernels)
    tiles = (_OUT_OF @ products.view(36, -1)).view(4, 4, batch, -(-height // 4), -(-width // 4), -1)
    whole = tiles.permute(2, 3, 0, 4, 1, 5).reshape(batch, 4 * tiles.shape[3], 4 * tiles.shape[4], -1)
    return whole[:, :height, :width].permute(0, 3, 1, 2)


class _WinogradConv(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, conv: "Winograd") -> Tensor:
        ctx.conv = conv
        return _correlate(x, conv.kernels).add_(conv.bias).detach()

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return _correlate(gradient, ctx.conv.adjoint), None


class Winograd:
    """A 3×3 convolution on a torus by Winograd's F(4×4, 3×3) (Lavin and Gray 2016), in a quarter of the products."""

    @torch.no_grad()
    def __init__(self, conv: nn.Conv2d) -> None:
        """`conv` has a bias, and is in float32 on the CPU."""
        assert conv.bias is not None
        self.bias = conv.bias[:, None, None]
        self.kernels, self.adjoint = (
            torch.einsum("ay,bx,oiyx->abio", _KERNEL, _KERNEL, weight).flatten(0, 1).contiguous()
            for weight in (conv.weight, conv.weight.flip(2, 3).transpose(0, 1))
        )

    def __call__(self, x: Tensor) -> Tensor:
        return _WinogradConv.apply(x, self)


class NarrowInputConv(torch.autograd.Function):
    """`conv(padded)` of a picture's three channels, for a square kernel with a stride of 1.

    For the gradient, PyTorch pads the three to a vector's eight or sixteen. Here each row of the kernel gets channels
    of its own, which fills the vector with useful work.
    """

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
