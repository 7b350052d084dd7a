"""What a sample is compared with: the example's Gram matrices and colours."""

from collections.abc import Sequence

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.images.example import filled
from texcore.networks.descriptor import Descriptor
from texcore.networks.device import device_of, to_tensor
from texcore.training.losses import gram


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
        self.grams: dict[str, Tensor] = {}
        """Layer -> (1, C, C)"""
        for name, features in descriptor(to_tensor(filled(pixels, usable), device), layers, "reflect").items():
            if usable is not None:
                weight = F.adaptive_avg_pool2d(to_tensor(usable[..., None]), features.shape[2:]).to(device) ** 4
                features = features * (weight / weight.mean().clamp(min=1e-12)).sqrt()
            self.grams[name] = gram(features)
