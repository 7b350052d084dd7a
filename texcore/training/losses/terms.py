"""The losses, as pure functions of tensors."""

from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.compute.device import seeded


class _Gram(torch.autograd.Function):
    """A Gram matrix is symmetric, so its gradient takes one matrix product where autograd would take two."""

    @staticmethod
    def forward(ctx: Any, features: Tensor) -> Tensor:
        rows = features.permute(0, 2, 3, 1).flatten(1, 2)
        ctx.save_for_backward(rows)
        ctx.size = features.shape[2:]
        return (rows.mT @ rows).float() / rows.shape[1]

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Tensor:
        (rows,) = ctx.saved_tensors
        both = ((gradient + gradient.mT) / rows.shape[1]).to(rows.dtype)
        return (rows @ both).unflatten(1, ctx.size).permute(0, 3, 1, 2)


def gram(features: Tensor) -> Tensor:
    """(B, C, H, W) -> (B, C, C): Ulyanov 2016, equation 4, divided by H·W so that sizes can differ."""
    return _Gram.apply(features)


def relative_gram_loss(features: dict[str, Tensor], targets: dict[str, Tensor]) -> Tensor:
    """Each layer's distance as a share of its target's norm, averaged: every layer and every example weigh alike."""
    distances = [
        (gram(features[name]) - target).flatten(1).norm(dim=1).mean() / target.norm().clamp(min=1e-8)
        for name, target in targets.items()
    ]
    return torch.stack(distances).mean()


def squared_gram_loss(features: dict[str, Tensor], targets: dict[str, Tensor]) -> Tensor:
    """Ulyanov 2016, equation 5, averaged over the batch."""
    return torch.stack([(gram(features[name]) - t).square().sum((1, 2)).mean() for name, t in targets.items()]).sum()


def content_loss(features: Tensor, target: Tensor) -> Tensor:
    """Ulyanov 2016, equation 6, as a mean."""
    return F.mse_loss(features.float(), target.float())


def colour_loss(image: Tensor, colours: Tensor, count: int = 2048) -> Tensor:
    """Sliced Wasserstein distance (Rabin 2011) from the pixels of (B, 3, H, W) to `colours` (N, 3), in their spread."""
    directions = F.normalize(torch.randn(8, 3, device=seeded(image.device)), dim=1)
    ours, theirs = (
        (directions @ pixels[torch.randint(len(pixels), (count,), device=image.device)].T).sort().values
        for pixels in (image.float().permute(0, 2, 3, 1).reshape(-1, 3), colours)
    )
    return (ours - theirs).abs().mean() / colours[:: len(colours) // 2048 + 1].std(0).mean().clamp(min=0.01)


def grain(image: Tensor) -> Tensor:
    """(B, 3, H, W) -> (B, 9, H - 1, W - 1): the steps down, across and crosswise in every 2×2 pixels."""
    a, b, c, d = image[..., :-1, :-1], image[..., :-1, 1:], image[..., 1:, :-1], image[..., 1:, 1:]
    return torch.cat([a + b - c - d, a - b + c - d, a - b - c + d], 1)


def checkerboard(image: Tensor) -> Tensor:
    """How far the mean colours of the four places in a grid of 2×2 pixels are from each other."""
    means = torch.stack([image[..., y::2, x::2].mean((0, 2, 3)) for y in (0, 1) for x in (0, 1)])
    return (means - means.mean(0)).norm()


def diversity_loss(images: Tensor) -> Tensor:
    """The second term of Ulyanov 2017, equation 10: minus the mean log distance to the nearest other sample."""
    flat = images.float().flatten(1)
    squared = torch.stack([(flat - one).square().sum(1) for one in flat])
    itself = torch.eye(len(flat), dtype=torch.bool, device=flat.device)
    return -0.5 * (squared.masked_fill(itself, torch.inf).amin(1) + 1e-12).log().mean()


class _UnitGradient(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, features: Tensor) -> Tensor:
        return features.view_as(features)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Tensor:
        return gradient / gradient.abs().sum().clamp(min=1e-20)


def with_unit_gradients(features: dict[str, Tensor]) -> dict[str, Tensor]:
    """The same features, but each layer's gradient is divided by its L1 norm (Ulyanov 2017, section 5.1)."""
    return {name: _UnitGradient.apply(value) for name, value in features.items()}
