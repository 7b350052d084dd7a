"""What a sample is compared with: the example's Gram matrices, colours and grain."""

from collections.abc import Sequence

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.images.example import filled
from texcore.networks.descriptor import Descriptor
from texcore.networks.device import device_of, to_tensor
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
        self, descriptor: Descriptor, layers: Sequence[str], pixels: np.ndarray, usable: np.ndarray | None = None
    ) -> None:
        """`pixels` is sRGB (H, W, 3) at the training scale. Where `usable` (H, W) is False it is not counted."""
        device = device_of(descriptor)
        kept = pixels.reshape(-1, 3) if usable is None else pixels[usable]
        self.palette: Tensor = torch.from_numpy(kept[:: len(kept) // 65_536 + 1].copy()).to(device)
        """(N, 3)"""
        image = to_tensor(filled(pixels, usable), device)
        self.grams = {name: _usable_gram(f, usable) for name, f in descriptor(image, layers, "reflect").items()}
        """Layer -> (1, C, C)"""
        self.grain, self.chequer = _usable_gram(grain(image), usable), chequer(image)

    def grain_distance(self, images: Tensor) -> Tensor:
        """ResNet-18 hardly sees a pattern of single pixels, so a network could meet the colour term with a chequer."""
        spread = self.palette.std(0).mean().clamp(min=0.01)
        # The floor keeps a smooth example's grain, which is next to nothing, from outweighing all else.
        error = (gram(grain(images)) - self.grain).flatten(1).norm(dim=1).mean() / (self.grain.norm() + spread**2 / 4)
        return error + 3 * (chequer(images) - self.chequer).relu() / spread
