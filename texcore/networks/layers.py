"""The pieces that make a network wrap around."""

import torch
from torch import Tensor, nn

from texcore.networks import torch_backend
from texcore.networks.ops import NormKind as Norm
from texcore.networks.ops import Padding
from texcore.networks.torch_backend import pad as padded
from texcore.networks.torch_backend import wrap

__all__ = ["Norm", "Padding", "padded", "wrap"]


def convolve(conv: nn.Conv2d, x: Tensor, padding: Padding) -> Tensor:
    """Apply `conv` with the padding that keeps the size, of the given kind."""
    return torch_backend.convolve(x, conv.weight, conv.bias, padding, conv.stride[0])


class CircularConv(nn.Conv2d):
    """A convolution on a torus."""

    def forward(self, x: Tensor) -> Tensor:
        return convolve(self, x, "circular")


def identity(side: int) -> Tensor:
    """On the CPU. On the meta device, where a model is first built, `eye` and arithmetic import two seconds of code."""
    return torch.eye(side, device="cpu")


@torch.no_grad()
def start_without_checkerboard(conv: nn.Conv2d) -> None:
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


def texture_norm(
    kind: Norm, channels: int, affine: bool = True, momentum: float = 0.1
) -> nn.BatchNorm2d | nn.InstanceNorm2d:
    """Normalisation for a generator. Either kind uses stored statistics after training, so windows agree."""
    if kind == "batch":
        return nn.BatchNorm2d(channels, momentum=momentum, affine=affine)
    return _InstanceNorm(channels, momentum=momentum, affine=affine, track_running_stats=True)


def fold(weight: Tensor, gain: Tensor, bias: Tensor, mean: Tensor, variance: Tensor) -> tuple[Tensor, Tensor]:
    """The weight and bias of one convolution that equals a bias-free one followed by normalisation."""
    scale = gain / (variance + 1e-5).sqrt()
    return weight * scale[:, None, None, None], bias - mean * scale
