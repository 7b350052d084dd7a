"""The PyTorch modules in which funnel_architecture.py is trained: one funnel, and a family of them for a mix."""

from typing import Annotated, Any

import torch
import torch.nn.functional as F
from pydantic import Field, validate_call
from torch import Tensor, nn

from texcore.compute.principal_components import principal_components
from texcore.networks.funnel_architecture import FunnelArchitecture
from texcore.networks.interfaces import Generator
from texcore.networks.layers import start_without_checkerboard
from texcore.networks.trainable import Trainable

_AXIS_SIGNS = ((-1, 2, -1), (1, 0, -1), (1, 1, 1))
"""Towards green, warm and bright: the usual principal components of colours, from the least to the greatest."""
_HALO_STRIDES = 6
"""How far an input reaches through all levels, in places of the coarsest, rounded up."""


def is_inner(parameter: str) -> bool:
    """Whether a parameter is one of the convolutions between features, which a family shares."""
    return ".convs." in parameter or ".narrow." in parameter


class Funnel(Trainable[FunnelArchitecture], Generator):
    stages: nn.Module
    out: nn.Conv2d
    basis: Tensor
    mean: Tensor

    def __init__(self, *widths: Any, **config: Any) -> None:
        """The arguments are those of `FunnelArchitecture`."""
        super().__init__(funnel := FunnelArchitecture(*widths, **config))
        self.config, self.lattice, self.surface = funnel.config, funnel.lattice, funnel.surface
        self.levels, self.stride, self.halo = funnel.levels, funnel.stride, _HALO_STRIDES * funnel.stride
        start_without_checkerboard(self.out)

    def fit_colours(self, pixels: Tensor) -> None:
        """Draw in the principal components of `pixels` (N, C), so that colours are about right from the first step.

        Each axis points the same way for every example, so that what was learnt on one suits another.
        """
        pixels = pixels.cpu()
        mean, variances, axes = map(torch.from_numpy, principal_components(pixels[:, :3].numpy()))
        axes = axes * torch.where((axes * axes.new_tensor(_AXIS_SIGNS).T).sum(0) < 0, -1, 1)
        spreads = (pixels[:, 3:] - pixels[:, 3:].mean(0)).square().mean(0).sqrt()
        self.basis.copy_(torch.block_diag((axes * variances.clamp(min=1e-12).sqrt()).float(), spreads.diag()))
        self.mean.copy_(torch.cat([mean.float(), pixels[:, 3:].mean(0)]))

    def forward(self, noise: list[Tensor], pattern: Tensor | None = None) -> Tensor:
        """`pattern` (B, 3, H, W) is the repeated mean cell, less the mean colour."""
        cells = [None if pattern is None else F.avg_pool2d(pattern, level.stride) for level in self.levels]
        y = self.definition([self.definition.level_inputs(*level) for level in zip(noise, cells, strict=True)])
        return y if pattern is None else y + F.pad(pattern, (0, 0, 0, 0, 0, len(self.surface)))


class FunnelFamily(Generator):
    """Funnels for several textures. They share their convolutions, and each has its own inputs, gains and colours."""

    @validate_call
    def __init__(self, members: Annotated[list[dict[str, Any]], Field(min_length=2, max_length=256)]) -> None:
        """Each of `members` is the keywords of a `Funnel`. All have the same widths."""
        super().__init__()
        first, *others = funnels = [Funnel(**member) for member in members]
        self.config = {"members": [funnel.config for funnel in funnels]}
        self.stride, self.funnels = first.stride, nn.ModuleList(funnels)
        for funnel in others:
            if funnel.config["widths"] != first.config["widths"]:
                raise ValueError("The members of a family differ in their widths.")
            for shared, own in zip(first.stages.children(), funnel.stages.children(), strict=True):
                for name, module in shared.named_children():
                    if is_inner(f".{name}."):
                        setattr(own, name, module)
            funnel.bind()

    def members(self) -> list[Generator]:
        return [funnel for funnel in self.funnels if isinstance(funnel, Funnel)]
