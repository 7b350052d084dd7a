"""The sliced Wasserstein distance between small patches, which holds a material's maps in register with each other."""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.compute.device import seeded, to_tensor
from texcore.images.example import filled

_SIDE, _SLICES, _PATCHES = 4, 24, 512
_SHRINKS = (1, 2, 4)


class PatchTarget:
    def __init__(self, pixels: np.ndarray, usable: np.ndarray | None, device: torch.device) -> None:
        """`pixels` is (H, W, C): the colour, which counts as one map, and then one map in each channel."""
        spread = (pixels.reshape(-1, pixels.shape[2]) if usable is None else pixels[usable]).std(0)
        spread[:3] = np.linalg.norm(spread[:3])
        self.gains = to_tensor(1 / (spread[None, None] + 0.01), device)
        image = to_tensor(filled(pixels, usable), device) * self.gains
        mask = to_tensor(np.ones_like(pixels[..., :1]) if usable is None else usable[..., None])
        self.patches = []
        for shrink in _SHRINKS:
            share = F.avg_pool2d(F.avg_pool2d(mask, shrink), _SIDE, 1).flatten()
            whole = (share >= share.max()).nonzero()[:, 0]
            self.patches.append(F.unfold(F.avg_pool2d(image, shrink), _SIDE)[0].T[whole.to(device)])

    def distance(self, images: Tensor) -> Tensor:
        images, device, distances = images.float() * self.gains, seeded(images.device), []
        for shrink, patches in zip(_SHRINKS, self.patches, strict=True):
            small = F.avg_pool2d(images, shrink)
            step = max(1, round((small[:, 0].numel() / _PATCHES) ** 0.5)) | 1
            ours = F.unfold(small, _SIDE, stride=step).transpose(0, 1).flatten(1)
            theirs = patches[torch.randint(len(patches), (ours.shape[1],), device=device)].T
            # Smooth slices as well as rough ones, or the slices would see little but the grain.
            slices = torch.randn(_SLICES, len(ours) // _SIDE**2, _SIDE**2, device=device)
            slices = F.normalize((slices + 2 * slices.mean(2, keepdim=True)).flatten(1), dim=1)
            distances.append(((slices @ ours).sort().values - (slices @ theirs).sort().values).abs().mean())
        return torch.stack(distances).mean()
