"""Drawing in the principal components of an example's colours, so that they are about right from the first step."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from texcore.networks.device import full_precision


class Palette(nn.Module):
    """A fixed affine map from three channels of about unit variance to sRGB."""

    basis: Tensor
    mean: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("basis", torch.eye(3) / 4)
        self.register_buffer("mean", torch.full((3,), 0.5))

    def fit(self, pixels: Tensor) -> None:
        """Take the mean and covariance of `pixels` (N, 3)."""
        pixels = pixels.cpu().double()
        variances, axes = torch.linalg.eigh(pixels.T.cov(correction=0))
        self.basis.copy_(axes * variances.clamp(min=1e-12).sqrt())
        self.mean.copy_(pixels.mean(0))

    def forward(self, x: Tensor) -> Tensor:
        with full_precision(x.device):
            return F.conv2d(x.float(), self.basis[..., None, None], self.mean)
