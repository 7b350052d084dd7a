"""The operations of ops.py in PyTorch. Tensors are (B, C, H, W), and channels-last in memory where they are wide."""

from functools import cache
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.compute.device import full_precision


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


def pad(x: Tensor, margin: int, padding: str) -> Tensor:
    if margin == 0 or padding == "none":
        return x
    if padding == "circular":
        return wrap(x, margin)
    return F.pad(x, (margin,) * 4, mode="constant" if padding == "zeros" else padding)


def _pad_for(x: Tensor, margin: int, padding: str) -> tuple[Tensor, int]:
    """`x` padded, and the margin of zeros that is left to the convolution. A tiny picture cannot be reflected."""
    if padding == "zeros" or (padding == "reflect" and margin >= min(x.shape[2:])):
        return x, margin
    return pad(x, margin, padding), 0


def convolve(x: Tensor, weight: Tensor, bias: Tensor | None, padding: str, stride: int, dilation: int = 1) -> Tensor:
    x, zeros = _pad_for(x, dilation * (weight.shape[2] // 2), padding)
    return F.conv2d(x, weight, bias, stride, zeros, dilation)


def finish(y: Tensor, film: tuple[Tensor, Tensor] | None, slope: float | None, plus: Tensor | None) -> Tensor:
    """The steps that may follow a convolution. Without gradients, `y` is overwritten."""
    if film is not None:
        y = torch.addcmul(film[1][..., None, None], y, film[0][..., None, None])
    if slope is not None:
        y = F.leaky_relu(y, slope, not y.requires_grad) if slope else F.relu(y, not y.requires_grad)
    if plus is None:
        return y
    return y + plus if torch.is_grad_enabled() or y.dtype != plus.dtype else y.add_(plus)


def _pack(weight: Tensor, stride: int, dilation: int) -> Tensor:
    """The weight in oneDNN's own order for a channels-last input. It would reorder a plain one on every call."""
    geometry = [0, 0], [stride] * 2, [dilation] * 2, 1
    return torch.ops.mkldnn._reorder_convolution_weight(weight, *geometry, [1, weight.shape[1], 128, 128])


def _fused(x: Tensor, packed: Tensor, bias: Tensor | None, slope: float | None, *geometry: int) -> Tensor:
    """oneDNN's convolution, which applies the activation as it writes. `geometry` is padding, stride and dilation."""
    activation = ("none", []) if slope is None else ("leaky_relu", [float(slope)])
    return torch.ops.mkldnn._convolution_pointwise(x, packed, bias, *([n, n] for n in geometry), 1, *activation, "")


@cache
def _can_fuse(device: torch.device, dtype: torch.dtype) -> bool:
    """Whether `_pack` and `_fused` work. They use entries that are private to PyTorch, so they are tried first."""
    if device.type != "cpu":
        return False
    ramp = torch.linspace(-1, 1, 576, dtype=dtype).reshape(8, 8, 3, 3).contiguous(memory_format=torch.channels_last)
    weight, bias = ramp / 64, ramp[:, 0, 0, 0].contiguous()
    try:
        return all(
            torch.allclose(
                _fused(ramp, _pack(weight, 1, 1), shift, slope, 0, 1, 1),
                finish(F.conv2d(ramp, weight, shift), None, slope, None),
                atol=0.02,
            )
            for shift, slope in ((bias, 0.5), (None, None))
        )
    except (AttributeError, RuntimeError):
        return False


class Kernel:
    """A convolution with fixed weights, in its input's precision and by the fastest route that the device has."""

    def __init__(self, weight: Tensor, bias: Tensor | None, stride: int, dilation: int) -> None:
        self.weight, self.bias, self.stride, self.dilation = weight, bias, stride, dilation
        self._prepared: dict[torch.dtype, tuple[Tensor, Tensor | None]] = {}

    def prepared(self, dtype: torch.dtype) -> tuple[Tensor, Tensor | None]:
        if dtype not in self._prepared:
            weight = self.weight.to(dtype).clone(memory_format=torch.channels_last)
            if _can_fuse(weight.device, dtype):
                weight = _pack(weight, self.stride, self.dilation)
            self._prepared[dtype] = weight, None if self.bias is None else self.bias.to(dtype)
        return self._prepared[dtype]

    def __call__(self, x: Tensor, padding: str, film: Any, slope: float | None, plus: Tensor | None) -> Tensor:
        weight, bias = self.prepared(x.dtype)
        if not weight.is_mkldnn:
            return finish(convolve(x, weight, bias, padding, self.stride, self.dilation), film, slope, plus)
        x, zeros = _pad_for(x, self.dilation * (self.weight.shape[2] // 2), padding)
        fused_slope, later_slope = (slope, None) if film is None else (None, slope)
        return finish(_fused(x, weight, bias, fused_slope, zeros, self.stride, self.dilation), film, later_slope, plus)


class SubpixelKernel:
    """The mix joins the convolution, whose channels become (row, column, colour) of a block of 2×2 pixels."""

    def __init__(self, weight: Tensor, bias: Tensor, matrix: Tensor, shift: Tensor) -> None:
        mixed = torch.einsum("ck,kpiyx->pciyx", matrix, weight.unflatten(0, (-1, 4))).flatten(0, 1)
        self.kernel, self.bias = Kernel(mixed, None, 1, 1), (bias.view(-1, 4).T @ matrix.T + shift).view(2, -1)

    def __call__(self, x: Tensor, padding: str) -> Tensor:
        rows = self.kernel(x, padding, None, None, None).permute(0, 2, 3, 1).unflatten(3, (2, -1)).transpose(2, 3)
        batch, height, _, width, _ = rows.shape
        # The bias is added in float32: bfloat16 would round a mean colour to half the levels of an 8-bit picture.
        pixels = self.bias.new_empty(rows.shape).copy_(rows).flatten(3).add_(self.bias.repeat(1, width))
        return pixels.view(batch, 2 * height, 2 * width, -1).permute(0, 3, 1, 2)


def _doubled_along(x: Tensor, axis: int) -> Tensor:
    """Two places between each pair of neighbours, along an axis of (B, H, W, C)."""
    first, second = (x.narrow(axis, start, x.shape[axis] - 1) for start in (0, 1))
    out = x.new_empty((*first.shape[: axis + 1], 2, *first.shape[axis + 1 :]))
    for phase, share in enumerate((0.25, 0.75)):
        torch.lerp(first, second, share, out=out.select(axis + 1, phase))
    return out.flatten(axis, axis + 1)


def bilinear(x: Tensor, factor: int, padding: str) -> Tensor:
    if padding == "none" and factor == 2 and not torch.is_grad_enabled():
        # On a processor this is several times faster than `F.interpolate`.
        return _doubled_along(_doubled_along(x.permute(0, 2, 3, 1), 2), 1).permute(0, 3, 1, 2)
    margin = int(padding not in ("replicate", "none"))
    y = F.interpolate(pad(x, margin, padding), scale_factor=factor, mode="bilinear")
    lost = factor // 2 if padding == "none" else factor * margin
    return y[..., lost:-lost, lost:-lost] if lost else y


def concatenate(parts: list[Tensor], axis: int) -> Tensor:
    return torch.cat(parts, axis)


def repeat(x: Tensor, factor: int) -> Tensor:
    return F.interpolate(x, scale_factor=factor, mode="nearest")


def average_pool(x: Tensor, size: int) -> Tensor:
    return F.avg_pool2d(x, size)


def pixel_shuffle(x: Tensor) -> Tensor:
    return F.pixel_shuffle(x, 2)


def pixel_unshuffle(x: Tensor) -> Tensor:
    return F.pixel_unshuffle(x, 2).contiguous(memory_format=torch.channels_last)


def mix_channels(x: Tensor, matrix: Tensor, bias: Tensor | None) -> Tensor:
    with full_precision(x.device):
        return F.conv2d(x.float(), matrix[..., None, None], bias)
