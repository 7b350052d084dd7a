"""Training any stylizer on the Gram loss, with the terms that keep the picture."""

import copy
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.compute.device import autocast, device_of, fixed_seed, place, to_pixels, upload
from texcore.networks.descriptor import Descriptor
from texcore.networks.interfaces import Generator, Network, Stylizer
from texcore.settings import StyleTrainSettings
from texcore.training.content import Content
from texcore.training.inputs import NetworkInputs
from texcore.training.loop.session import NetworkRecipe
from texcore.training.loop.steps import Budget
from texcore.training.losses import terms
from texcore.training.recipes.texture import Plan, TextureRecipe


@dataclass(frozen=True)
class ContentWeights:
    """The weights of the terms that keep the picture."""

    features: float = 0.06
    """The content loss, relative to the size of the picture's own features."""
    layer: str = "relu3_1"
    layout: float = 0.22
    """The correlation of brightness at an eighth of the size. Without it, short training loses the picture."""
    edges: float = 0.06
    """The correlation of the detail between a half and an eighth of the size."""

    def scaled(self, factor: float) -> "ContentWeights":
        return replace(self, features=factor * self.features, layout=factor * self.layout, edges=factor * self.edges)


PUBLISHED_CONTENT = ContentWeights(features=0.05, layer="relu4_2", layout=0.0, edges=0.0)
"""The layer is the papers'. They give no value for its weight α, so that is ours."""


def _mismatch(ours: Tensor, theirs: Tensor, faint: float) -> Tensor:
    """One minus the correlation of two batches. A picture whose contrast is below `faint` counts for little."""
    ours, theirs = (x.flatten(1) - x.flatten(1).mean(1, keepdim=True) for x in (ours, theirs))
    contrast = theirs.std(1)
    return (contrast / (contrast + faint) * (1 - F.cosine_similarity(ours, theirs, eps=1e-3))).mean()


def structure_losses(image: Tensor, content: Tensor) -> tuple[Tensor, Tensor]:
    """How far the layout and the edges of (B, 3, H, W) are from following the content's, whatever their colours."""
    luma = upload(torch.tensor([0.2126, 0.7152, 0.0722]), image.device)[:, None, None]
    halves = [F.avg_pool2d((x * luma).sum(1, keepdim=True), 2) for x in (image, content)]
    # The blocks start at a random offset, or the network would learn the pooling's grid.
    top, left = torch.randint(4, (2,)).tolist()
    eighths = [F.avg_pool2d(x[..., top:, left:], 4) for x in halves]
    details = [x - F.avg_pool2d(x, 5, 1, 2, count_include_pad=False) for x in halves]
    return _mismatch(eighths[0], eighths[1], faint=0.02), _mismatch(details[0], details[1], faint=0.01)


class StyleRecipe(TextureRecipe):
    """Ulyanov 2016, equation 8: the texture recipe, for a network that also sees a picture and must keep it."""

    def __init__(
        self,
        network: Stylizer,
        descriptor: Descriptor,
        plan: Plan,
        weights: ContentWeights,
        content: Content,
        painting: np.ndarray,
        usable: np.ndarray | None = None,
    ) -> None:
        """`painting` is sRGB (H, W, 3) at the training scale. Where `usable` is False it is not counted."""
        super().__init__(cast(Generator, network), descriptor, plan, painting, usable)
        self.weights, self.content = weights, content
        blank = {name: target.new_zeros(1, target.shape[1], 1, 1) for name, target in self.target.grams.items()}
        self.blank_loss = float(plan.texture_loss(blank, self.target.grams))
        """The texture loss of an empty picture: the unit in which the content loss is weighed."""

    def loss(self) -> Tensor:
        plan, weights = self.plan, self.weights
        if plan.diversity:
            # The term compares paintings of the same picture, so each picture is painted at least twice.
            pictures = self.content.sample(plan.batch // 2, self.side)
            pictures = upload(pictures[torch.arange(plan.batch) % len(pictures)], self.device)
        else:
            pictures = upload(self.content.sample(plan.batch, self.side), self.device)
        with autocast(self.device):
            images = self.network(pictures, self.network.random_noise(plan.batch, self.side, self.side)).float()
            # The shift keeps the network from locking on to the descriptor's grid.
            top, left = torch.randint(8, (2,)).tolist()
            window = (..., slice(top, top + self.side - 7), slice(left, left + self.side - 7))
            features = self.descriptor(images[window], [*self.layers, weights.layer], "reflect")
            texture = terms.with_unit_gradients(features) if plan.normalise_gradients else features
            loss = plan.texture_loss(texture, self.target.grams)
            if weights.features:
                loss = loss + self._content_loss(features[weights.layer], pictures[window])
        if weights.layout or weights.edges:
            layout, edges = structure_losses(images, pictures)
            loss = loss + weights.layout * layout + weights.edges * edges
        if plan.colour:
            loss = loss + plan.colour * terms.colour_loss(images, self.target.colours)
        return loss + plan.diversity * terms.diversity_loss(images) if plan.diversity else loss

    def _content_loss(self, features: Tensor, pictures: Tensor) -> Tensor:
        layer, weight = self.weights.layer, self.weights.features
        with torch.no_grad():
            target = self.descriptor(pictures, [layer], "reflect")[layer].float()
        if self.plan.normalise_gradients:
            # A weight on the loss would be normalised away, so it goes on the gradient afterwards.
            weighed = features.detach() + weight * (features - features.detach())
            return terms.content_loss(terms.with_unit_gradients({layer: weighed})[layer], target)
        energy = target.square().mean() + features.detach().float().square().mean()
        return weight * self.blank_loss * terms.content_loss(features, target) * 2 / energy.clamp(min=1e-8)

    @torch.no_grad()
    def snapshot(self) -> Network:
        """The averaged weights. Batch normalisation takes its statistics from the network being trained."""
        network = copy.deepcopy(self.average)
        for ours, trained in zip(network.buffers(), self.network.buffers(), strict=True):
            ours.copy_(trained)
        return network.eval()

    @torch.no_grad()
    def preview(self, network: Network) -> np.ndarray:
        with fixed_seed():
            picture = self.content.preview_picture(256).to(self.device)
            return to_pixels(network(picture, network.random_noise(1, 256, 256)))


def stylizer_recipe(
    inputs: NetworkInputs, plans: dict[str, tuple[Plan, ContentWeights]], network: Stylizer
) -> tuple[NetworkRecipe, Budget]:
    """`plans` is by the name of the recipe."""
    subject, settings, descriptor = inputs.subject, inputs.settings, inputs.descriptor
    assert isinstance(settings, StyleTrainSettings)
    plan, weights = plans[settings.recipe]
    plan, weights = plan.adjusted(settings), weights.scaled(settings.content_weight)
    network.fit_colours(subject.colours)
    place(network, device_of(descriptor))
    recipe = StyleRecipe(network, descriptor, plan, weights, subject.content(False), subject.pixels, subject.usable)
    return recipe, Budget.of(settings, inputs.seconds, plan.steps)
