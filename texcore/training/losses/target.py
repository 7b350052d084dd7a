"""What a sample is compared with: the example's Gram matrices, colours and grain."""

from collections.abc import Sequence

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.compute.device import device_of, to_tensor
from texcore.images.example import filled
from texcore.networks.descriptor import Descriptor
from texcore.training.losses.terms import chequer, grain, gram


def _usable_gram(features: Tensor, usable: np.ndarray | None) -> Tensor:
    if usable is not None:
        size = features.shape[2], features.shape[3]
        weight = F.adaptive_avg_pool2d(to_tensor(usable[..., None]), size).to(features.device) ** 4
        features = features * (weight / weight.mean().clamp(min=1e-12)).sqrt()
    return gram(features)


class TextureTarget:
    @torch.no_grad()
    def __init__(
        self,
        descriptor: Descriptor,
        layers: Sequence[str],
        pixels: np.ndarray,
        usable: np.ndarray | None = None,
        contrast: float | None = None,
    ) -> None:
        """`pixels` is sRGB (H, W, 3) at the training scale. Where `usable` (H, W) is False it is not counted.

        With `contrast`, the descriptor sees pictures as `shown` makes them.
        """
        device = device_of(descriptor)
        kept = pixels.reshape(-1, 3) if usable is None else pixels[usable]
        self.palette: Tensor = torch.from_numpy(kept[:: len(kept) // 65_536 + 1].copy()).to(device)
        """(N, 3)"""
        mean, variances = kept.mean(0, dtype=np.float64), kept.var(0, dtype=np.float64)
        self.spread = max(float(np.sqrt(variances).mean()), 0.01)
        self.gain = 1.0 if contrast is None else contrast / max(float(np.sqrt(variances.mean())), 0.01)
        self.offset = to_tensor(
            (0 * mean if contrast is None else 0.315 + (0.3 - self.gain) * mean)[None, None], device
        )
        image = to_tensor(filled(pixels, usable), device)
        features = descriptor(self.shown(image), layers, "reflect")
        self.grams = {name: _usable_gram(f, usable) for name, f in features.items()}
        """Layer -> (1, C, C)"""
        self.grain, self.chequer = _usable_gram(grain(image), usable), chequer(image)

    def shown(self, images: Tensor) -> Tensor:
        """At one contrast and near mid grey, or the features of faint plaster would be little but its mean colour."""
        return images * self.gain + self.offset

    def grain_distance(self, images: Tensor) -> Tensor:
        """ResNet-18 hardly sees a pattern of single pixels, so a network could meet the colour term with a chequer."""
        # The floor keeps a smooth example's grain, which is next to nothing, from outweighing all else.
        size = self.grain.norm() + self.spread**2 / 4
        error = (gram(grain(images)) - self.grain).flatten(1).norm(dim=1).mean() / size
        return error + 3 * (chequer(images) - self.chequer).relu() / self.spread
