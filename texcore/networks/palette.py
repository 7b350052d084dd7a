"""Drawing in the principal components of an example's colours, so that they are about right from the first step."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from texcore.compute.device import full_precision
from texcore.networks.layers import identity
from texcore.principal_components import principal_components


class Palette(nn.Module):
    """A fixed affine map from three channels of about unit variance to sRGB."""

    basis: Tensor
    mean: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("basis", identity(3) / 4)
        self.register_buffer("mean", torch.full((3,), 0.5))

    def fit(self, pixels: Tensor) -> None:
        """Take the mean and covariance of `pixels` (N, 3)."""
        mean, variances, axes = map(torch.from_numpy, principal_components(pixels.cpu().numpy(), ddof=0))
        self.basis.copy_(axes * variances.clamp(min=1e-12).sqrt())
        self.mean.copy_(mean)

    def forward(self, x: Tensor) -> Tensor:
        with full_precision(x.device):
            return F.conv2d(x.float(), self.basis[..., None, None], self.mean)
