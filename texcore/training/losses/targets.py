"""What a sample is compared with: statistics of the example, and the features of a content picture."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.compute.device import device_of, seeded, to_tensor
from texcore.images.example import filled
from texcore.networks.descriptor import Descriptor
from texcore.networks.ops import Padding
from texcore.training.losses.terms import checkerboard, content_loss, grain, gram

_PATCH_SIDE, _SLICES, _PATCHES = 4, 24, 512
"""A patch's side in pixels, the directions that patches are projected on in a step, and about how many are taken."""
_SHRINKS = (1, 2, 4)
_LEAST_SPREAD = 0.01
"""In sRGB. A flatter example's colours count as this far apart, so that nothing is divided by zero."""


def usable_pixels(pixels: np.ndarray, usable: np.ndarray | None) -> np.ndarray:
    """(H, W, C) -> (N, C)."""
    return pixels.reshape(-1, pixels.shape[2]) if usable is None else pixels[usable]


def _weighted(features: Tensor, usable: np.ndarray | None, power: float = 0.5) -> Tensor:
    """`features` times their places' weights to this power. A place that sees unusable pixels weighs almost nothing."""
    if usable is None:
        return features
    size = features.shape[2], features.shape[3]
    weight = F.adaptive_avg_pool2d(to_tensor(usable[..., None]), size).to(features.device) ** 4
    return features * (weight / weight.mean().clamp(min=1e-12)) ** power


class TextureTarget:
    """The example's Gram matrices (Gatys 2015), colours and grain."""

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
        kept = usable_pixels(pixels, usable)
        self.colours: Tensor = torch.from_numpy(kept[:: len(kept) // 65_536 + 1].copy()).to(device)
        """(N, 3): a sample of the usable pixels."""
        mean, variances = kept.mean(0, dtype=np.float64), kept.var(0, dtype=np.float64)
        self.spread = max(float(np.sqrt(variances).mean()), _LEAST_SPREAD)
        self.gain = 1.0 if contrast is None else contrast / max(float(np.sqrt(variances.mean())), _LEAST_SPREAD)
        self.offset = to_tensor(
            (0 * mean if contrast is None else 0.315 + (0.3 - self.gain) * mean)[None, None], device
        )
        image = to_tensor(filled(pixels, usable), device)
        features = descriptor(self.shown(image), layers, "reflect")
        self.grams = {name: gram(_weighted(f, usable)) for name, f in features.items()}
        """Layer -> (1, C, C)"""
        self.grain, self.checkerboard = gram(_weighted(grain(image), usable)), checkerboard(image)

    def shown(self, images: Tensor) -> Tensor:
        """`images` at a set contrast near mid grey. Else faint plaster's features would show only its colour."""
        return images * self.gain + self.offset

    def grain_distance(self, images: Tensor) -> Tensor:
        """Compares single pixels' steps. ResNet-18 hardly sees them, so a checkerboard could meet the colour term."""
        # The floor keeps a smooth example's grain, which is next to nothing, from outweighing all else.
        size = self.grain.norm() + self.spread**2 / 4
        error = (gram(grain(images)) - self.grain).flatten(1).norm(dim=1).mean() / size
        return error + 3 * (checkerboard(images) - self.checkerboard).relu() / self.spread


class PatchTarget:
    """The sliced Wasserstein distance (Rabin 2011) between small patches. It holds a material's maps in register."""

    def __init__(self, pixels: np.ndarray, usable: np.ndarray | None, device: torch.device) -> None:
        """`pixels` is (H, W, C): the colour, which counts as one map, and then one map in each channel."""
        spread = usable_pixels(pixels, usable).std(0)
        spread[:3] = np.linalg.norm(spread[:3])
        self.gains = to_tensor(1 / (spread[None, None] + _LEAST_SPREAD), device)
        image = to_tensor(filled(pixels, usable), device) * self.gains
        mask = to_tensor(np.ones_like(pixels[..., :1]) if usable is None else usable[..., None])
        self.patches = []
        for shrink in _SHRINKS:
            share = F.avg_pool2d(F.avg_pool2d(mask, shrink), _PATCH_SIDE, 1).flatten()
            whole = (share >= share.max()).nonzero()[:, 0]
            self.patches.append(F.unfold(F.avg_pool2d(image, shrink), _PATCH_SIDE)[0].T[whole.to(device)])

    def distance(self, images: Tensor) -> Tensor:
        images, device, distances = images.float() * self.gains, seeded(images.device), []
        for shrink, patches in zip(_SHRINKS, self.patches, strict=True):
            small = F.avg_pool2d(images, shrink)
            step = max(1, round((small[:, 0].numel() / _PATCHES) ** 0.5)) | 1
            ours = F.unfold(small, _PATCH_SIDE, stride=step).transpose(0, 1).flatten(1)
            theirs = patches[torch.randint(len(patches), (ours.shape[1],), device=device)].T
            # Each direction gains a constant part, since purely random ones would see little but the grain.
            slices = torch.randn(_SLICES, len(ours) // _PATCH_SIDE**2, _PATCH_SIDE**2, device=device)
            slices = F.normalize((slices + 2 * slices.mean(2, keepdim=True)).flatten(1), dim=1)
            distances.append(((slices @ ours).sort().values - (slices @ theirs).sort().values).abs().mean())
        return torch.stack(distances).mean()


class Statistic:
    """One layer's texture model in Gatys 2015: its Gram matrix, or one of the two compact ones of figure 3A."""

    @torch.no_grad()
    def __init__(
        self,
        features: Tensor,
        kind: Literal["gram", "pca", "mean"] = "gram",
        components: int = 64,
        usable: np.ndarray | None = None,
    ) -> None:
        """`features` (1, C, h, w) are the example's. Where `usable` (H, W) is False they are not counted."""
        self.kind = kind
        mean, moments = _weighted(features, usable, 1).mean((2, 3)), gram(_weighted(features, usable))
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


def _shading(image: Tensor) -> Tensor:
    small = F.avg_pool2d(image.float().mean(1, keepdim=True), 8, ceil_mode=True)
    return small - small.mean()


class ContentTarget:
    """Keeps a synthesised picture close to a content picture."""

    @torch.no_grad()
    def __init__(
        self, descriptor: Descriptor, image: Tensor, layer: str, padding: Padding, also: Sequence[str] = ()
    ) -> None:
        """`image` is (1, 3, H, W). The layers in `also` are kept in `features` too."""
        self.layer = layer
        self.features = descriptor(image, [layer, *also], padding)
        self.shading = _shading(image)

    def distance(self, features: dict[str, Tensor]) -> Tensor:
        """The content loss: Ulyanov 2016, equation 6."""
        return content_loss(features[self.layer], self.features[self.layer])

    def relative_distance(self, features: dict[str, Tensor]) -> Tensor:
        """The content loss as a share of the content's own energy, so that one weight suits any descriptor."""
        return self.distance(features) / self.features[self.layer].float().square().mean().clamp(min=1e-8)

    def shading_distance(self, image: Tensor) -> Tensor:
        """One less the correlation of coarse brightness, which deep features alone let drift."""
        ours, theirs = _shading(image), self.shading
        # A flat content picture has no shading to keep, and the larger floor makes it ask for none.
        return 1 - (ours * theirs).mean() / ((ours.square().mean() + 1e-5) * (theirs.square().mean() + 1e-3)).sqrt()
