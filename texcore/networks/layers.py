"""The pieces that make a network wrap around."""

from typing import Any, Literal

import torch
import torch.nn.functional as F
from torch import Tensor, nn

Norm = Literal["batch", "instance"]
Padding = Literal["circular", "reflect", "zeros"]


class _Wrap(torch.autograd.Function):
    """Plain copies, since circular `F.pad` has been wrong on MPS (pytorch issue 80856) and loses channels-last."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, n: int) -> Tensor:
        ctx.n = n
        x = x.permute(0, 2, 3, 1)
        batch, height, width, channels = x.shape
        y = x.new_empty(batch, height + 2 * n, width + 2 * n, channels)
        middle = y.narrow(1, n, height)
        middle.narrow(2, n, width).copy_(x)
        for part, axis, side in (middle, 2, width), (y, 1, height):
            part.narrow(axis, 0, n).copy_(part.narrow(axis, side, n).clone())
            part.narrow(axis, side + n, n).copy_(part.narrow(axis, n, n).clone())
        return y.permute(0, 3, 1, 2).detach()

    @staticmethod
    def backward(ctx: Any, outer: Tensor) -> tuple[Tensor, None]:
        n, inner = ctx.n, outer.clone(memory_format=torch.channels_last)
        for axis in 2, 3:
            side = inner.shape[axis] - 2 * n
            inner.narrow(axis, side, n).add_(inner.narrow(axis, 0, n).clone())
            inner.narrow(axis, n, n).add_(inner.narrow(axis, side + n, n).clone())
            inner = inner.narrow(axis, n, side)
        return inner, None


def wrap(x: Tensor, n: int) -> Tensor:
    """Pad (B, C, H, W) by `n` on every side from the opposite one."""
    if n == 0:
        return x
    h, w = x.shape[2:]
    if n <= min(h, w):
        return _Wrap.apply(x, n)
    rows, columns = (torch.arange(-n, side + n, device=x.device) % side for side in (h, w))
    return x.index_select(2, rows).index_select(3, columns)


def padded(x: Tensor, n: int, padding: Padding) -> Tensor:
    if padding == "circular":
        return wrap(x, n)
    return F.pad(x, (n, n, n, n), mode="reflect" if padding == "reflect" else "constant")


def convolve(conv: nn.Conv2d, x: Tensor, padding: Padding) -> Tensor:
    """Apply `conv` with the padding that keeps the size, of the given kind."""
    n = conv.kernel_size[0] // 2
    if padding == "zeros" or (padding == "reflect" and n >= min(x.shape[2:])):
        return F.conv2d(x, conv.weight, conv.bias, conv.stride, n)
    return F.conv2d(padded(x, n, padding), conv.weight, conv.bias, conv.stride)


class CircularConv(nn.Conv2d):
    """A convolution on a torus."""

    def forward(self, x: Tensor) -> Tensor:
        return convolve(self, x, "circular")


def double(x: Tensor) -> Tensor:
    """Bilinear upsampling on a torus."""
    return F.interpolate(wrap(x, 1), scale_factor=2, mode="bilinear")[..., 2:-2, 2:-2]


def identity(side: int) -> Tensor:
    """On the CPU. On the meta device, where a model is first built, `eye` and arithmetic import two seconds of code."""
    return torch.eye(side, device="cpu")


@torch.no_grad()
def start_unfolded_alike(conv: nn.Conv2d) -> None:
    """Make the 2×2 pixels that a shuffle draws from each place equal, so that training starts with no chequer."""
    for tensor in conv.parameters():
        tensor.copy_(tensor[: len(tensor) // 4].repeat_interleave(4, 0))


class _InstanceNorm(nn.InstanceNorm2d):
    """For a batch of one, PyTorch 2.14 misreads a channels-last gradient here, so it is given a contiguous one."""

    def forward(self, x: Tensor) -> Tensor:
        y = super().forward(x)
        if y.requires_grad:
            y.register_hook(Tensor.contiguous)
        return y


def texture_norm(kind: Norm, channels: int, affine: bool = True) -> nn.BatchNorm2d | nn.InstanceNorm2d:
    """Normalisation for a generator. Either kind uses stored statistics after training, so windows agree."""
    if kind == "batch":
        return nn.BatchNorm2d(channels, affine=affine)
    return _InstanceNorm(channels, affine=affine, track_running_stats=True)


def fold(weight: Tensor, gain: Tensor, bias: Tensor, mean: Tensor, variance: Tensor) -> tuple[Tensor, Tensor]:
    """The weight and bias of one convolution that equals a bias-free one followed by normalisation."""
    scale = gain / (variance + 1e-5).sqrt()
    return weight * scale[:, None, None, None], bias - mean * scale
