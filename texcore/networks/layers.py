"""The PyTorch layers that the papers' networks share, most of which work on a torus."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from texcore.compute.device import full_precision
from texcore.compute.principal_components import principal_components
from texcore.networks import torch_backend
from texcore.networks.ops import NormKind, Padding


def convolve(conv: nn.Conv2d, x: Tensor, padding: Padding) -> Tensor:
    """Apply `conv` with the padding that keeps the size, of the given kind."""
    return torch_backend.convolve(x, conv.weight, conv.bias, padding, conv.stride[0])


class CircularConv(nn.Conv2d):
    """A convolution on a torus."""

    def forward(self, x: Tensor) -> Tensor:
        return convolve(self, x, "circular")


@torch.no_grad()
def start_without_checkerboard(conv: nn.Conv2d) -> None:
    """Make the 2×2 pixels that a pixel shuffle draws from each place equal, as in Aitken 2017."""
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
    kind: NormKind, channels: int, affine: bool = True, momentum: float = 0.1
) -> nn.BatchNorm2d | nn.InstanceNorm2d:
    """Normalisation for a generator. Either kind uses stored statistics after training, so windows agree."""
    if kind == "batch":
        return nn.BatchNorm2d(channels, momentum=momentum, affine=affine)
    return _InstanceNorm(channels, momentum=momentum, affine=affine, track_running_stats=True)


class Doubling(nn.Module):
    """The fractionally strided convolution of Ulyanov 2017 and Li and Wand 2016: 4×4, transposed, with a stride of 2.

    It starts as a mix of channels followed by bilinear upsampling. From independent random taps it would draw a
    checkerboard, which a short run does not unlearn.
    """

    def __init__(self, before: int, width: int) -> None:
        super().__init__()
        taps = torch.tensor([0.25, 0.75, 0.75, 0.25])
        self.weight = nn.Parameter(torch.randn(before, width, 1, 1) * before**-0.5 * taps * taps[:, None])

    def forward(self, x: Tensor, circular: bool = True) -> Tensor:
        padded = torch_backend.pad(x, 1, "circular" if circular else "replicate")
        return F.conv_transpose2d(padded, self.weight, stride=2, padding=3)


class Palette(nn.Module):
    """A fixed affine map from an example's principal colour components to sRGB, so that colours start about right."""

    basis: Tensor
    mean: Tensor

    def __init__(self) -> None:
        super().__init__()
        # A model is first built on the meta device, where `eye` and arithmetic would import two seconds of code.
        self.register_buffer("basis", torch.eye(3, device="cpu") / 4)
        self.register_buffer("mean", torch.full((3,), 0.5))

    def fit(self, pixels: Tensor) -> None:
        """Take the mean and covariance of `pixels` (N, 3)."""
        mean, variances, axes = map(torch.from_numpy, principal_components(pixels.cpu().numpy(), ddof=0))
        self.basis.copy_(axes * variances.clamp(min=1e-12).sqrt())
        self.mean.copy_(mean)

    def forward(self, x: Tensor) -> Tensor:
        with full_precision(x.device):
            return F.conv2d(x.float(), self.basis[..., None, None], self.mean)
