"""The discriminator of Li and Wand 2016, section 3.1, which scores 8×8 patches of the descriptor's relu3_1."""

from collections.abc import Sequence
from typing import Annotated

import torch
import torch.nn.functional as F
from pydantic import Field, validate_call
from torch import Tensor, nn

from texcore.networks.interfaces import Network
from texcore.networks.torch_backend import wrap

LAYER = "relu3_1"
PATCH = 8
PATCH_STRIDE = 2
Width = Annotated[int, Field(ge=1, le=512)]


def pad_for_patches(features: Tensor, circular: bool) -> Tensor:
    """Pad a torus so that patches straddle its edges, and anything else until it holds one patch."""
    if circular:
        return wrap(features, (PATCH - PATCH_STRIDE) // 2)
    rows, columns = (max(0, PATCH - side) for side in features.shape[2:])
    return F.pad(features, (0, columns, 0, rows), mode="replicate") if rows or columns else features


class PatchDiscriminator(Network):
    """A convolution with batch norm and a leaky ReLU, then a linear classifier.

    It slides over the feature map. That equals cutting out every second patch and adding up their gradients.
    """

    mean: Tensor
    deviation: Tensor

    @validate_call
    def __init__(self, channels: Width = 128, width: Width = 64) -> None:
        super().__init__()
        self.config = {"channels": channels, "width": width}
        self.conv = nn.Conv2d(channels, width, 4, PATCH_STRIDE, bias=False)
        # With this momentum, eval mode scores exactly as the last training batch was scored.
        self.norm = nn.BatchNorm1d(width, momentum=1.0)
        self.classifier = nn.Conv2d(width, 1, 3)
        self.register_buffer("mean", torch.zeros(channels, 1, 1))
        self.register_buffer("deviation", torch.ones(()))

    def fit_inputs(self, features: Tensor) -> None:
        """Centre and scale inputs like `features` (B, C, H, W), so that one learning rate suits any descriptor."""
        self.mean.copy_(features.mean((0, 2, 3))[:, None, None])
        self.deviation.copy_(features.square().mean().sqrt().clamp(min=1e-6))

    def forward(self, maps: Sequence[Tensor]) -> list[Tensor]:
        """Each (B, C, H, W) -> (B, 1, (H - 6) // 2, (W - 6) // 2), where +1 is real and -1 synthesised.

        All maps share one batch for the norm, which would otherwise hide how real and synthesised ones differ.
        """
        hidden = [self.conv((x.float() - self.mean) / self.deviation).permute(0, 2, 3, 1) for x in maps]
        rows = [x.flatten(0, 2) for x in hidden]
        parts = F.leaky_relu(self.norm(torch.cat(rows)), 0.2).split([len(x) for x in rows])
        return [self.classifier(x.view(like.shape).permute(0, 3, 1, 2)) for x, like in zip(parts, hidden, strict=True)]
