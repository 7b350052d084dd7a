"""Gatys 2015: L-BFGS on the pixels, until their statistics are the example's."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.compute.device import device_of, to_tensor
from texcore.images.example import filled
from texcore.networks.descriptor import PAPER_LAYERS, VGG, Descriptor
from texcore.networks.ops import Padding
from texcore.progress import Monitor
from texcore.settings import OptimizeSettings
from texcore.training.inputs import PictureInputs
from texcore.training.losses.targets import ContentTarget, Statistic, usable_pixels
from texcore.training.optimisers import DeviceLBFGS
from texcore.training.recipes.picture import JITTER, PictureRecipe, TrainedPixels, shifted, start_picture

POOLED_LAYERS = ("relu1_1", "pool1", "pool2", "pool3", "pool4")
"""One layer at each scale: the paper's model of 177,000 parameters."""
CONTENT_LAYER = "relu4_2"
CONTENT_WEIGHTS = {"default": 0.4, "paper": 0.2}
RANGE_WEIGHT = 10.0
"""Of the penalty on the mean square by which pixels lie outside 0..1. PyTorch's L-BFGS has no bounds."""
STEPS_PER_SHIFT = 4
"""Each shift of the picture under the descriptor costs one more evaluation, so it is not made at every step."""
_HISTORY = 20
"""The steps from which L-BFGS estimates curvature."""
_NEAR = 0.05
"""The relative distance below which a layer's loss is rounded off, as L-BFGS needs."""


def texture_layers(descriptor: Descriptor, settings: OptimizeSettings) -> Sequence[str]:
    if settings.layers:
        return list(dict.fromkeys(settings.layers))
    if settings.recipe == "default":
        return descriptor.texture_layers
    return POOLED_LAYERS if "pool1" in descriptor.layers else PAPER_LAYERS


def _pixel_features(values: Tensor, wrap: bool) -> list[Tensor]:
    """Colours beside a constant, and the steps between neighbours: what lies below the descriptor's first layer."""
    if wrap:
        down, across = values.roll(-1, 2), values.roll(-1, 3)
    else:
        padded = F.pad(values, (0, 1, 0, 1), mode="reflect")
        down, across = padded[..., 1:, :-1], padded[..., :-1, 1:]
    # The constants bring in the mean, and keep the steps' statistic from vanishing on a smooth example.
    one = torch.ones_like(values[:, :1])
    return [torch.cat([values, one], 1), torch.cat([down - values, across - values, 0.3 * one], 1)]


class GatysRecipe(PictureRecipe):
    """It stays in float32, since L-BFGS reads curvature from small differences between gradients."""

    def __init__(
        self,
        descriptor: Descriptor,
        settings: OptimizeSettings,
        pixels: np.ndarray,
        usable: np.ndarray | None,
        start: Tensor,
        content: Tensor | None = None,
        wrap: bool = True,
    ) -> None:
        """This sets the pooling of `descriptor` and rescales it. `start` and `content` are (1, 3, H, W)."""
        device = device_of(descriptor)
        self.descriptor, self.wrap, self.paper = descriptor, wrap, settings.recipe == "paper"
        self.padding: Padding = "circular" if wrap else "reflect"
        example = to_tensor(filled(pixels, usable), device)
        colours = torch.tensor(usable_pixels(pixels, usable), dtype=torch.float32)
        self.state = self.pixels = TrainedPixels(start.to(device), None if self.paper else colours)

        layers = texture_layers(descriptor, settings)
        self.layers = [*layers] if content is None else [*layers, CONTENT_LAYER]
        self.content = None if content is None else content.to(device)
        # With averaging, the deep layers of ResNet-18 fall almost silent.
        descriptor.pooling = "average" if self.paper or isinstance(descriptor, VGG) else "max"
        descriptor.rescale([example] if self.content is None else [example, self.content], self.layers)
        if not self.paper:  # A few filters that seldom fire would otherwise make up a quarter of a Gram matrix.
            descriptor.gains = {name: g.minimum(2 / g.reciprocal().mean()) for name, g in descriptor.gains.items()}
        self.statistics = {
            name: Statistic(features, settings.statistics, settings.components, usable)
            for name, features in descriptor(example, layers, "reflect").items()
        }
        below = [] if self.paper else _pixel_features(self.pixels.whitened(example), False)
        self.pixel_statistics = [Statistic(features, usable=usable) for features in below]
        self.content_weight = CONTENT_WEIGHTS[settings.recipe] * settings.content_weight

        self.optimiser = torch.optim.LBFGS(
            self.pixels.parameters(),
            max_iter=1,
            max_eval=12,
            history_size=_HISTORY,
            tolerance_grad=0,
            line_search_fn="strong_wolfe",
        )
        self._set_offset([0, 0])

    def _set_offset(self, offset: list[int]) -> None:
        self.offset, self.content_target = offset, None
        if self.content is not None:
            self.content_target = ContentTarget(
                self.descriptor, shifted(self.content, offset, self.wrap), CONTENT_LAYER, self.padding
            )
        self._last: tuple[Tensor, Tensor] | None = None

    def shift(self) -> None:
        """Move the picture under the descriptor's grid, without L-BFGS taking the gradient's jump for curvature."""
        values = self.pixels.values
        self._evaluate()
        before = values.grad
        self._set_offset(torch.randint(JITTER, (2,)).tolist())
        self._evaluate()
        remembered = self.optimiser.state[values].get("prev_flat_grad")
        if remembered is not None and before is not None and values.grad is not None:
            remembered += (values.grad - before).flatten()

    def texture_loss(self, features: dict[str, Tensor]) -> Tensor:
        """Equation 3 with equal weights, or by default the mean relative distance. Either is about 1 for zeros."""
        errors = torch.stack([statistic.error(features[name]) for name, statistic in self.statistics.items()])
        energies = torch.stack([statistic.energy for statistic in self.statistics.values()])
        return errors.sum() / energies.sum() if self.paper else (errors / energies + _NEAR**2).sqrt().mean() - _NEAR

    def loss(self) -> Tensor:
        image = self.pixels()
        seen = shifted(image, self.offset, self.wrap)
        features = self.descriptor(seen, self.layers, self.padding)
        loss = self.texture_loss(features) + RANGE_WEIGHT * (image - image.clamp(0, 1)).square().mean()
        if not self.paper:
            below = _pixel_features(self.pixels.whitened(image), self.wrap)
            for statistic, values in zip(self.pixel_statistics, below, strict=True):
                # The logarithm keeps a start in hues that the example lacks from drowning every other term.
                loss = loss + (statistic.error(values) / statistic.energy).log1p()
        if self.content_target:
            loss = loss + self.content_weight * self.content_target.relative_distance(features)
            if not self.paper:
                loss = loss + self.content_weight * self.content_target.shading_distance(seen)
        return loss

    def _evaluate(self) -> Tensor:
        """The loss for L-BFGS, and its gradient. A step starts where the last line search ended, which is reused."""
        values = self.pixels.values
        if self._last is None or not torch.equal(values, self._last[0]):
            values.grad = None
            # Summed over pixels, the loss stays clear of the optimiser's absolute tolerances.
            loss = self.loss() * values.numel()
            loss.backward()
            self._last = values.detach().clone(), loss.detach()
        if not self._last[1].isfinite():
            raise FloatingPointError
        return self._last[1]

    def step(self, index: int, done: float) -> Tensor | float:
        before = self.pixels.values.detach().clone()
        try:
            if index and index % STEPS_PER_SHIFT == 0 and not self.paper:
                self.shift()
            loss = float(self.optimiser.step(self._evaluate))
        except FloatingPointError:
            return float("nan")
        if torch.equal(before, self.pixels.values):  # The line search failed, so forget the curvature.
            self.optimiser.state.clear()
            self._last = None
        return loss / before.numel()


class GpuGatysRecipe(GatysRecipe):
    """For a GPU, which PyTorch's L-BFGS would wait for some fifty times in each step."""

    @cached_property
    def lbfgs(self) -> DeviceLBFGS:
        values = self.pixels.values
        return DeviceLBFGS(values, lambda: self.loss() * values.numel(), _HISTORY)

    def step(self, index: int, done: float) -> Tensor:
        if index and index % STEPS_PER_SHIFT == 0 and not self.paper:
            self._set_offset(torch.randint(JITTER, (2,)).tolist())
            self.lbfgs.loss_changed()
        return self.lbfgs.step() / self.pixels.values.numel()


def picture_recipe(
    inputs: PictureInputs, settings: OptimizeSettings, descriptor: Descriptor, monitor: Monitor
) -> PictureRecipe:
    start = start_picture(inputs, settings.recipe == "paper", paper_keeps_content=False)
    content = None if inputs.content is None else to_tensor(inputs.content)
    kind = GatysRecipe if device_of(descriptor).type == "cpu" else GpuGatysRecipe
    return kind(descriptor, settings, inputs.example, inputs.usable, start, content, inputs.wrap)
