"""The funnel for inference: normalisation folded away, and each level computed only where a window needs it."""

from collections.abc import Callable
from functools import cache

import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.networks.device import compute_dtype, device_of
from texcore.networks.funnel import SLOPE, Funnel
from texcore.networks.layers import fold

Inputs = Callable[[int, range, range], Tensor]
"""(level, rows, columns) -> that part of the level's inputs."""


def _plain(x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    return F.leaky_relu_(F.conv2d(x, weight, bias), SLOPE)


def _fused(x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    return torch.ops.mkldnn._convolution_pointwise(
        x, weight, bias, [0, 0], [1, 1], [1, 1], 1, "leaky_relu", [SLOPE], ""
    )


@cache
def _activated_convolution(device: torch.device, dtype: torch.dtype) -> Callable[[Tensor, Tensor, Tensor], Tensor]:
    """oneDNN can apply the activation as it writes. That entry is private to PyTorch, so it is tried before use."""
    if device.type != "cpu":
        return _plain
    ramp = torch.linspace(-1, 1, 576, dtype=dtype).reshape(8, 8, 3, 3).contiguous(memory_format=torch.channels_last)
    try:
        trial = (ramp, ramp / 64, ramp[:, 0, 0, 0].contiguous())
        return _fused if torch.allclose(_fused(*trial), _plain(*trial), atol=0.02) else _plain
    except (AttributeError, RuntimeError):
        return _plain


def _grown(span: range, margin: int) -> range:
    return range(span.start - margin, span.stop + margin)


def _halved(span: range) -> range:
    """The coarser pixels that bilinear doubling reads for `span`."""
    return range((span.start - 1) // 2, span.stop // 2 + 1)


class FastFunnel:
    @torch.no_grad()
    def __init__(self, funnel: Funnel, dtype: torch.dtype | None = None) -> None:
        self.device = device_of(funnel)
        self.dtype = dtype or compute_dtype(self.device)
        self.convolve = _activated_convolution(self.device, self.dtype)
        self.narrow, self.inject, self.pairs = [], [], []
        for stage in funnel.stages:
            weights = stage.state_dict()
            self.narrow.append(self._cast(weights["narrow.weight"]) if "narrow.weight" in weights else None)
            self.inject.append((self._cast(weights["inject.weight"]).flatten(1).T, self._cast(weights["inject.bias"])))
            keys = ("weight", "bias", "running_mean", "running_var")
            folded = [
                fold(weights[f"convs.{i}.weight"], *(weights[f"norms.{i}.{key}"] for key in keys)) for i in (0, 1)
            ]
            self.pairs.append([(self._cast(weight), self._cast(bias)) for weight, bias in folded])
        # The colour basis joins the last convolution, whose channels become (row, column, colour) of a 2×2 block.
        assert funnel.out.bias is not None
        weight = torch.einsum("ck,kpiyx->pciyx", funnel.basis, funnel.out.weight.unflatten(0, (3, 4))).flatten(0, 1)
        self.out = self._cast(weight)
        self.offset = (funnel.out.bias.view(3, 4).T @ funnel.basis.T + funnel.mean).flatten()

    def _cast(self, tensor: Tensor) -> Tensor:
        tensor = tensor.to(self.dtype)
        return tensor.contiguous(memory_format=torch.channels_last) if tensor.ndim == 4 else tensor

    def _level(self, level: int, rows: range, columns: range, inputs: Inputs) -> Tensor:
        rows, columns = _grown(rows, 2), _grown(columns, 2)
        (weight, bias), narrow = self.inject[level], self.narrow[level]
        if narrow is None:
            x = bias[None, :, None, None].expand(1, -1, len(rows), len(columns))
            x = x.clone(memory_format=torch.channels_last)
        else:
            above = _halved(rows), _halved(columns)
            x = F.conv2d(self._level(level - 1, *above, inputs), narrow, bias)
            x = F.interpolate(x, scale_factor=2, mode="bilinear")
            top, left = rows.start - 2 * above[0].start, columns.start - 2 * above[1].start
            x = x[..., top : top + len(rows), left : left + len(columns)].contiguous(memory_format=torch.channels_last)
        z = inputs(level, rows, columns).to(self.device, self.dtype)
        x.permute(0, 2, 3, 1).view(-1, x.shape[1]).addmm_(z.permute(0, 2, 3, 1).reshape(-1, z.shape[1]), weight)
        first, second = self.pairs[level]
        return self.convolve(self.convolve(x, *first), *second).add_(x[..., 2:-2, 2:-2])

    @torch.inference_mode()
    def window(self, rows: range, columns: range, inputs: Inputs) -> Tensor:
        """float32 (len(rows), len(columns), 3), without the pattern. The ranges start and stop at even numbers."""
        rows, columns = (range(span.start // 2, span.stop // 2) for span in (rows, columns))
        x = self._level(len(self.pairs) - 1, _grown(rows, 1), _grown(columns, 1), inputs)
        # The mean colour is added in float32: bfloat16 would round it to half the levels of an 8-bit picture.
        blocks = F.conv2d(x, self.out)[0].permute(1, 2, 0).float().add_(self.offset)
        return blocks.unflatten(2, (2, 6)).transpose(1, 2).reshape(2 * len(rows), 2 * len(columns), 3)
