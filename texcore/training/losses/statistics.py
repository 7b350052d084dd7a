"""The texture models of Gatys 2015: Gram matrices, and the two compact ones of its figure 3A."""

from typing import Literal

import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.training.losses.terms import gram

Kind = Literal["gram", "pca", "mean"]


class Statistic:
    """What one layer of a synthesised picture should have in common with the example."""

    @torch.no_grad()
    def __init__(
        self, features: Tensor, kind: Kind = "gram", components: int = 64, usable: Tensor | None = None
    ) -> None:
        """`features` (1, C, h, w) are the example's. Where `usable` (1, 1, H, W) is 0 they are not counted."""
        self.kind = kind
        weight = torch.ones_like(features[:, :1])
        if usable is not None:
            weight = (F.adaptive_avg_pool2d(usable.cpu(), (features.shape[2], features.shape[3])) ** 4).to(
                features.device
            )
            weight = weight / weight.mean().clamp(min=1e-12)
        mean, moments = (features * weight).mean((2, 3)), gram(features * weight.sqrt())
        self.axes: Tensor | None = None
        """(C, components)"""
        if kind == "pca":
            axes = torch.linalg.eigh((moments[0] - mean.T @ mean).cpu().double()).eigenvectors
            self.axes = axes[:, -components:].float().to(features.device)
            moments = self.axes.T @ moments @ self.axes
        self.target = mean if kind == "mean" else moments

    def measure(self, features: Tensor) -> Tensor:
        if self.kind == "mean":
            return features.mean((2, 3))
        if self.axes is not None:
            features = (features.permute(0, 2, 3, 1) @ self.axes).permute(0, 3, 1, 2)
        return gram(features)

    def error(self, features: Tensor) -> Tensor:
        """Gatys 2015, equation 2: a quarter of the mean squared difference."""
        return (self.measure(features) - self.target).square().mean() / 4

    @property
    def energy(self) -> Tensor:
        """The error of features that are all zero."""
        return (self.target.square().mean() / 4).clamp(min=1e-12)
