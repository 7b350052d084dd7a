"""What training lowers. An error alone is least for a timid relief, so shape and strength also count by themselves."""

import torch
import torch.nn.functional as F
from torch import Tensor

from scripts.maps_training.samples import Batch
from texcore.networks.maps.network import MapPlanes

_WEIGHTS = {
    "shape": 1.0,
    "error": 1.3,
    "strength": 0.2,
    "colour": 0.6,
    "shading": 0.4,
    "roughness": 1.2,
    "occlusion": 1.5,
    "light": 1.0,
}


def _mean(values: Tensor) -> Tensor:
    return values.mean((1, 2, 3))


def _unlike(ours: Tensor, real: Tensor) -> Tensor:
    """One minus the correlation, for each sample."""
    ours, real = ours - ours.mean((2, 3), keepdim=True), real - real.mean((2, 3), keepdim=True)
    return 1 - _mean(ours * real) * torch.rsqrt((_mean(ours**2) + 1e-6) * (_mean(real**2) + 1e-6))


def losses(predicted: MapPlanes, summary: Tensor, batch: Batch) -> dict[str, Tensor]:
    """Weighted, so that their sum is the loss."""
    ours, real = predicted.tilt, batch.tilt
    strength = _mean(real**2).sqrt()
    shape = 0.25 * _unlike(ours, real)
    coarse = ours, real
    for factor, weight in ((2, 0.25), (3, 0.35), (3, 0.25)):
        coarse = F.avg_pool2d(coarse[0], factor), F.avg_pool2d(coarse[1], factor)
        shape = shape + weight * _unlike(*coarse)
    distance = (((ours - real) ** 2).sum(1, keepdim=True) + 1e-5).sqrt()

    shading = predicted.shading + predicted.warmth * ours.new_tensor([1, 0, -1])[:, None, None]
    colour = batch.picture * torch.exp(-shading.clamp(-2, 2))
    colour = colour * (batch.colour.mean((2, 3), keepdim=True) / (colour.mean((2, 3), keepdim=True) + 1e-4))
    real_shading = ((batch.picture + 0.02) / (batch.colour + 0.02)).log().mean(1, keepdim=True)
    shown = batch.light[:, 2]
    contrast = batch.picture.mean(1).std((1, 2))
    rough = predicted.roughness - batch.roughness
    rough = _mean(rough.abs()) + 0.7 * _mean((rough - rough.mean((2, 3), keepdim=True)).abs())
    found = {
        "shape": shape * strength / (strength + 0.012),
        "error": _mean(distance) / (0.25 * strength + 0.15),
        "strength": (((_mean(ours**2) + 1e-8).sqrt() + 0.04) / (0.75 * strength + 0.04)).log().abs(),
        "colour": _mean((colour - batch.colour).abs()) / (0.1 * contrast + 0.02) * (0.3 + 1.5 * shown),
        "shading": _unlike(predicted.shading, real_shading) * shown,
        "roughness": rough * (batch.roughness[:, 0, 0, 0] >= 0),
        "occlusion": _mean((predicted.occlusion - batch.occlusion).abs()) / (2 * strength + 0.4),
        "light": (summary[:, 0] - batch.light[:, 2]) ** 2,
    }
    return {name: _WEIGHTS[name] * value.mean() for name, value in found.items()}
