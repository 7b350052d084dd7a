"""A frozen 3×3 convolution on a torus, by Winograd's F(4×4, 3×3) (Lavin and Gray 2016).

It has a quarter of the multiplications, and PyTorch has none for processors. Wrapping is part of gathering the tiles.
"""

from functools import lru_cache
from typing import Any

import torch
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
    """The flat index of each pixel of each 6×6 tile, pixel by pixel."""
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


class _Convolve(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, conv: "Winograd") -> Tensor:
        ctx.conv = conv
        return _correlate(x, conv.kernels).add_(conv.bias).detach()

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return _correlate(gradient, ctx.conv.adjoint), None


class Winograd:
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
        return _Convolve.apply(x, self)
