"""MDAN (Li and Wand 2016, section 3.1): Adam on the pixels, against a discriminator that learns along with them."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn

from texcore.networks.descriptor import Descriptor
from texcore.networks.discriminator import PatchDiscriminator
from texcore.settings import OptimizeSettings
from texcore.training.canvas import JITTER, Canvas, PictureRecipe, shifted
from texcore.training.loop import set_rate, warm_then_decay
from texcore.training.markovian import AIDED, PUBLISHED, MarkovianEnergy

PAPER_RATE = 0.02
RATE = 0.1
"""In units of the example's colour spread."""


class MdanRecipe(PictureRecipe):
    def __init__(
        self, energy: MarkovianEnergy, paper: bool, start: Tensor, content: Tensor | None = None, wrap: bool = True
    ) -> None:
        """`start` and `content` are (1, 3, H, W)."""
        self.energy, self.paper, self.wrap = energy, paper, wrap
        self.canvas = Canvas(start.to(energy.device), None if paper else energy.target.palette)
        self.content = content
        self.state = nn.ModuleDict({"canvas": self.canvas, "discriminator": energy.discriminator})
        # A mean over many pixels has gradients smaller than Adam's usual epsilon.
        self.optimiser = torch.optim.Adam(
            self.canvas.parameters(), betas=(0.5, 0.999) if paper else (0.8, 0.99), eps=1e-14
        )
        self.optimisers = [self.optimiser, energy.optimiser]

    def loss(self) -> Tensor:
        offset = [0, 0] if self.paper else torch.randint(JITTER, (2,)).tolist()
        guide = None
        if self.content is not None:
            guide = self.energy.guide(shifted(self.content.to(self.energy.device), offset, self.wrap), self.wrap)
        return self.energy(shifted(self.canvas(), offset, self.wrap), self.wrap, [guide])

    def step(self, index: int, done: float) -> float:
        set_rate(self.optimiser, PAPER_RATE if self.paper else RATE * warm_then_decay(index, done, warm_up=5))
        self.optimiser.zero_grad()
        loss = self.loss()
        loss.backward()
        for optimiser in self.optimisers:
            optimiser.step()
        with torch.no_grad():
            self.canvas.show(self.canvas().clamp(0, 1))
        return loss.item()


def mdan_recipe(
    descriptor: Descriptor,
    settings: OptimizeSettings,
    pixels: np.ndarray,
    usable: np.ndarray | None,
    start: Tensor,
    content: Tensor | None = None,
    wrap: bool = True,
    discriminator: PatchDiscriminator | None = None,
) -> MdanRecipe:
    paper = settings.recipe == "paper"
    weights = PUBLISHED if paper else AIDED
    weights = replace(weights, content=weights.content * settings.content_weight)
    energy = MarkovianEnergy(descriptor, weights, pixels, usable, settings.layers, discriminator)
    return MdanRecipe(energy, paper, start, content, wrap)
