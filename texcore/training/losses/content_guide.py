"""Keeping a synthesised picture close to a content picture."""

from collections.abc import Sequence

import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.networks.descriptor import Descriptor
from texcore.networks.layers import Padding
from texcore.training.losses.terms import content_loss


def _shading(image: Tensor) -> Tensor:
    small = F.avg_pool2d(image.float().mean(1, keepdim=True), 8, ceil_mode=True)
    return small - small.mean()


class Guide:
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
