"""The energy of Li and Wand 2016, equation 1, which MDAN lowers in pixels and MGAN in a decoder's weights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.compute.device import autocast, device_of, place, to_tensor
from texcore.images.example import filled
from texcore.networks.descriptor import Descriptor
from texcore.networks.discriminator import LAYER, PATCH, PATCH_STRIDE, PatchDiscriminator, pad_for_patches
from texcore.networks.ops import Padding
from texcore.training.losses import terms
from texcore.training.losses.targets import ContentTarget, TextureTarget

_CROPS, _CROP_SIDE = 8, 256
"""The real patches come from this many crops of the example, of at most this side in pixels."""


def hinge_loss(scores: Tensor, label: float, weight: Tensor | None = None) -> Tensor:
    """Equation 2, for a label of +1 (real) or -1. `weight` says how much each patch counts."""
    shortfall = F.relu(1 - label * scores)
    return shortfall.mean() if weight is None else (shortfall * weight).sum() / weight.sum().clamp(min=1e-12)


def smoothness_loss(images: Tensor, wrap: bool) -> Tensor:
    """The squared steps between neighbours, summed over as many pixels as a 256×256 picture has."""
    steps = [images - images.roll(1, axis) if wrap else images.diff(dim=axis) for axis in (2, 3)]
    return (steps[0].square().sum() + steps[1].square().sum()) * (3 * 256**2 / images.numel())


@dataclass(frozen=True)
class EnergyWeights:
    content: float
    content_layer: str
    smoothness: float
    gram: float = 0.0
    colour: float = 0.0
    shading: bool = False
    """Make the content loss relative, and keep the content's coarse shading too."""
    clip: float | None = None
    """The limit on the norm of the discriminator's gradient, times the norm of the features."""


PUBLISHED = EnergyWeights(content=1.0, content_layer="relu5_1", smoothness=1e-4)
AIDED = EnergyWeights(
    content=0.4, content_layer="relu4_2", smoothness=1e-5, gram=1.0, colour=0.3, shading=True, clip=1.0
)


class MarkovianEnergy:
    """Each call also leaves the discriminator's own gradient, for `optimiser` to step on after the backward pass."""

    def __init__(
        self,
        descriptor: Descriptor,
        weights: EnergyWeights,
        pixels: np.ndarray,
        usable: np.ndarray | None,
        layers: Sequence[str] | None = None,
        discriminator: PatchDiscriminator | None = None,
        normalise_gradients: bool = False,
    ) -> None:
        """`layers` are those of the Gram term. Without a `discriminator`, a new one starts from random weights."""
        self.descriptor, self.weights, self.device = descriptor, weights, device_of(descriptor)
        self.normalise_gradients = normalise_gradients
        self.layers = list(layers or descriptor.texture_layers) if weights.gram else []
        self.target = TextureTarget(descriptor, self.layers or [LAYER], pixels, usable)
        self.crops = [self._crop(filled(pixels, usable), usable) for _ in range(_CROPS)]
        if discriminator is None:
            discriminator = place(PatchDiscriminator(descriptor.layers[LAYER].channels), self.device)
            discriminator.fit_inputs(torch.cat([features for features, _ in self.crops]))
        self.discriminator = discriminator
        self.optimiser = torch.optim.Adam(discriminator.parameters(), 1e-3, (0.5, 0.999))

    @torch.no_grad()
    def _crop(self, pixels: np.ndarray, usable: np.ndarray | None) -> tuple[Tensor, Tensor | None]:
        """A random crop's features, and each patch's weight. Shifted crops keep real patches off one grid."""
        height, width = (min(_CROP_SIDE, side - 7) for side in pixels.shape[:2])
        top, left = (
            int(torch.randint(len(pixels) - height + 1, ())),
            int(torch.randint(pixels.shape[1] - width + 1, ())),
        )
        crop = np.s_[top : top + height, left : left + width]
        features = self.descriptor(to_tensor(pixels[crop], self.device), [LAYER], "reflect")[LAYER]
        if usable is None:
            return pad_for_patches(features, False), None
        share = pad_for_patches(F.adaptive_avg_pool2d(to_tensor(usable[crop][..., None]), features.shape[2:]), False)
        return pad_for_patches(features, False), (F.avg_pool2d(share, PATCH, PATCH_STRIDE) ** 16).to(self.device)

    def content_target(self, image: Tensor, wrap: bool = False) -> ContentTarget:
        with autocast(self.device):
            return ContentTarget(
                self.descriptor, image, self.weights.content_layer, "circular" if wrap else "reflect", [LAYER]
            )

    def _adversarial(self, features: Tensor, wrap: bool, real: Tensor | None) -> Tensor:
        weight = None
        if real is None:
            real, weight = self.crops[int(torch.randint(_CROPS, ()))]
        fake = pad_for_patches(features.float(), wrap)
        self.optimiser.zero_grad()
        real_scores, fake_scores = self.discriminator.train()([pad_for_patches(real, False), fake.detach()])
        (hinge_loss(real_scores, 1, weight) + hinge_loss(fake_scores, -1)).backward()

        if self.weights.clip is not None:
            limit = self.weights.clip / fake.detach().norm().clamp(min=1e-12)
            fake = fake.view_as(fake)
            fake.register_hook(lambda gradient: gradient * (limit / (gradient.norm() + 1e-20)).clamp(max=1))
        (scores,) = self.discriminator.eval().requires_grad_(False)([fake])
        self.discriminator.requires_grad_(True)
        return hinge_loss(scores, 1)

    def __call__(
        self, images: Tensor, wrap: bool, contents: Sequence[ContentTarget | None], real: Tensor | None = None
    ) -> Tensor:
        """`contents` has an entry for each of `images`. `real` is features to take as real instead of the example's."""
        weights = self.weights
        padding: Padding = "circular" if wrap else "reflect"
        wanted = [LAYER, *self.layers, *([weights.content_layer] if any(contents) else [])]
        with autocast(self.device):
            features = self.descriptor(images, wanted, padding)
        loss = self._adversarial(features[LAYER], wrap, real) + weights.smoothness * smoothness_loss(images, wrap)
        if weights.gram:
            tapped = terms.with_unit_gradients(features) if self.normalise_gradients else features
            loss = loss + weights.gram * terms.relative_gram_loss(tapped, self.target.grams)
        if weights.colour:
            loss = loss + weights.colour * terms.colour_loss(images, self.target.colours)
        for index, content in enumerate(contents):
            if content:
                own = {content.layer: features[content.layer][index : index + 1]}
                if weights.shading:
                    distance = content.relative_distance(own) + content.shading_distance(images[index : index + 1])
                else:
                    distance = content.distance(own)
                loss = loss + weights.content * distance / len(images)
        return loss
