"""A fixed convolution without padding, by the fastest route that the device has."""

from functools import cache

import torch
import torch.nn.functional as F
from torch import Tensor

_GEOMETRY = ([0, 0], [1, 1], [1, 1], 1)
"""Padding, stride, dilation and groups."""


def _plain(x: Tensor, weight: Tensor, bias: Tensor | None, slope: float | None) -> Tensor:
    y = F.conv2d(x, weight, bias)
    return y if slope is None else F.leaky_relu_(y, slope)


def _packed(weight: Tensor) -> Tensor:
    """In oneDNN's own order for a channels-last input. It would reorder plain weights on every call."""
    return torch.ops.mkldnn._reorder_convolution_weight(weight, *_GEOMETRY, [1, weight.shape[1], 128, 128])


def _fused(x: Tensor, weight: Tensor, bias: Tensor | None, slope: float | None) -> Tensor:
    activation = ("none", []) if slope is None else ("leaky_relu", [slope])
    return torch.ops.mkldnn._convolution_pointwise(x, weight, bias, *_GEOMETRY, *activation, "")


@cache
def _fuses(device: torch.device, dtype: torch.dtype) -> bool:
    """oneDNN can apply the activation as it writes. Those entries are private to PyTorch, so they are tried first."""
    if device.type != "cpu":
        return False
    ramp = torch.linspace(-1, 1, 576, dtype=dtype).reshape(8, 8, 3, 3).contiguous(memory_format=torch.channels_last)
    weight, bias = ramp / 64, ramp[:, 0, 0, 0].contiguous()
    try:
        return all(
            torch.allclose(_fused(ramp, _packed(weight), *rest), _plain(ramp, weight, *rest), atol=0.02)
            for rest in ((bias, 0.5), (None, None))
        )
    except (AttributeError, RuntimeError):
        return False


class Convolution:
    """Takes and gives (H, W, C). With `slope`, a leaky ReLU follows."""

    def __init__(self, weight: Tensor, bias: Tensor | None, dtype: torch.dtype, slope: float | None = None) -> None:
        weight = weight.to(dtype).clone(memory_format=torch.channels_last)
        self.route, self.weight = (_fused, _packed(weight)) if _fuses(weight.device, dtype) else (_plain, weight)
        self.bias, self.slope = None if bias is None else bias.to(dtype), slope

    def __call__(self, x: Tensor) -> Tensor:
        return self.route(x[None].permute(0, 3, 1, 2), self.weight, self.bias, self.slope)[0].permute(1, 2, 0)
