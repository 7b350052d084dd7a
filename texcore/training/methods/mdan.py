"""MDAN (Li and Wand 2016, section 3.1): Adam on the pixels, against a discriminator that learns along with them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from texcore.compute.device import device_of, to_tensor
from texcore.errors import ModelError
from texcore.files import check_file
from texcore.networks.descriptor import Descriptor
from texcore.networks.discriminator import LAYER, PatchDiscriminator
from texcore.networks.model_file import Model, ModelInfo, load_model, read_info, save_model
from texcore.networks.model_info import damaged
from texcore.progress import Monitor
from texcore.settings import OptimizeSettings
from texcore.training.inputs import PictureInputs
from texcore.training.loop.steps import Run, set_rate, warm_then_decay
from texcore.training.losses.markovian import AIDED, PUBLISHED, MarkovianEnergy
from texcore.training.recipes.picture import JITTER, PictureRecipe, TrainedPixels, shifted, start_picture

PAPER_RATE, RATE = 0.02, 0.1
"""Adam's learning rates: the paper's for pixels in -1..1, and the default in units of the example's colour spread."""


class MdanRecipe(PictureRecipe):
    def __init__(
        self, energy: MarkovianEnergy, paper: bool, start: Tensor, content: Tensor | None = None, wrap: bool = True
    ) -> None:
        """`start` and `content` are (1, 3, H, W)."""
        self.energy, self.paper, self.wrap = energy, paper, wrap
        self.pixels = TrainedPixels(start.to(energy.device), None if paper else energy.target.colours)
        self.content = None if content is None else content.to(energy.device)
        self.kept: tuple[Path, ModelInfo] | None = None
        """Where to save the discriminator, and what it had learnt before this run."""
        self.state = nn.ModuleDict({"pixels": self.pixels, "discriminator": energy.discriminator})
        # A mean over many pixels has gradients smaller than Adam's usual epsilon.
        self.optimiser = torch.optim.Adam(
            self.pixels.parameters(), betas=(0.5, 0.999) if paper else (0.8, 0.99), eps=1e-14
        )
        self.optimisers = [self.optimiser, energy.optimiser]

    def loss(self) -> Tensor:
        offset = [0, 0] if self.paper else torch.randint(JITTER, (2,)).tolist()
        target = None
        if self.content is not None:
            target = self.energy.content_target(shifted(self.content, offset, self.wrap), self.wrap)
        return self.energy(shifted(self.pixels(), offset, self.wrap), self.wrap, [target])

    def step(self, index: int, done: float) -> Tensor:
        set_rate(self.optimiser, PAPER_RATE if self.paper else RATE * warm_then_decay(index, done, warm_up=5))
        self.optimiser.zero_grad()
        loss = self.loss()
        loss.backward()
        for optimiser in self.optimisers:
            optimiser.step()
        with torch.no_grad():
            self.pixels.show(self.pixels().clamp(0, 1))
        return loss.detach()

    def finish(self, run: Run) -> None:
        if self.kept:
            path, info = self.kept
            totals = {"steps": info.steps + run.steps, "seconds": round(info.seconds + run.seconds, 2)}
            save_model(path, Model(info.model_copy(update=totals), self.energy.discriminator))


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


def _open_discriminator(path: Path, descriptor: Descriptor) -> Model:
    info = read_info(path)
    if info.kind != "discriminator":
        raise ModelError(f"{path} is a {info.kind} model, not a discriminator. Give a new file name to save one.")
    if info.descriptor != descriptor.name:
        raise ModelError(
            f"The discriminator {path} reads {info.descriptor}, not {descriptor.name}. "
            "Choose that descriptor, or a new file name."
        )
    model = load_model(path, device_of(descriptor))
    if model.network.config["channels"] != descriptor.layers[LAYER].channels:
        raise damaged(path)
    return model


def picture_recipe(
    inputs: PictureInputs, settings: OptimizeSettings, descriptor: Descriptor, monitor: Monitor
) -> PictureRecipe:
    paper, saved = settings.recipe == "paper", settings.discriminator
    if paper and settings.layers:
        monitor.note(f"The paper's MDAN reads {LAYER} alone, so the choice of layers has no effect.", "notice")
    if saved:
        check_file(saved, 2_000_000)
    earlier = _open_discriminator(saved, descriptor) if saved and saved.exists() else None
    network = earlier.network if earlier and isinstance(earlier.network, PatchDiscriminator) else None
    start = start_picture(inputs, paper, paper_keeps_content=True)
    content = None if inputs.content is None else to_tensor(inputs.content)
    recipe = mdan_recipe(descriptor, settings, inputs.example, inputs.usable, start, content, inputs.wrap, network)
    if saved:
        info = earlier.info if earlier else ModelInfo(kind="discriminator", network="patches")
        recipe.kept = saved, info.model_copy(update={"descriptor": descriptor.name, "recipe": settings.recipe})
    return recipe
