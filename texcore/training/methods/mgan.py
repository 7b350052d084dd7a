"""Training an MGAN (Li and Wand 2016, section 3.2): pairs by MDAN, an auto-encoder, then the adversarial game."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor, nn

from texcore.compute.device import autocast, fixed_seed, place, to_pixels, upload
from texcore.errors import ModelError
from texcore.methods import Product
from texcore.networks import discriminator
from texcore.networks.interfaces import Network
from texcore.networks.mgan import CODE_LAYER, Mgan, MganGenerator, encoder_input
from texcore.settings import NetworkSettings, StyleTrainSettings
from texcore.training.content import Content
from texcore.training.inputs import NetworkInputs
from texcore.training.loop.session import NetworkRecipe
from texcore.training.loop.steps import Budget, recalibrated, set_rate, update_average
from texcore.training.losses.markovian import AIDED, PUBLISHED, EnergyWeights, MarkovianEnergy
from texcore.training.losses.terms import diversity_loss
from texcore.training.methods.mdan import MdanRecipe
from texcore.training.recipes.picture import recoloured

_SHIFT = 8
"""The loss sees a window shifted by less than this, so that the decoder cannot lock on to the descriptor's grid."""


@dataclass(frozen=True)
class MganPlan:
    paper: bool = False
    weights: EnergyWeights = replace(AIDED, content=0.2, clip=0.6)  # noqa: RUF009
    pairs: int = 16
    """The most pairs. A short budget makes fewer."""
    pair_side: int = 144
    pair_share: float = 0.15
    autoencoder_share: float = 0.06
    """Shares of the budget. The adversarial game has the rest."""
    side: int = 128
    batch: int = 2
    rate: float = 3e-3
    betas: tuple[float, float] = (0.8, 0.99)
    diversity: float = 0.0
    averaging: float = 0.95


LI_WAND_2016 = MganPlan(
    paper=True,
    weights=PUBLISHED,
    pairs=100,
    pair_side=288,
    pair_share=0.5,
    autoencoder_share=0.05,
    batch=16,
    rate=2e-4,
    betas=(0.5, 0.999),
    averaging=0.0,
)
PAPER_STEPS = 10_000
"""50 for each of 100 pairs, 500 as an auto-encoder, and 4,500 batches: about five epochs of 16,000 crops."""


def _bytes(image: Tensor) -> Tensor:
    return (image[0].detach().clamp(0, 1) * 255).round().byte()


class Pairs(nn.Module):
    """The training data: photos, each with its painting by MDAN. They share a discriminator, which saves time.

    It is all in the state dict, so an interrupted run goes on with the pairs that it had.
    """

    photos: Tensor
    paintings: Tensor
    made: Tensor
    turn: Tensor

    def __init__(self, energy: MarkovianEnergy, content: Content, paper: bool, count: int, side: int) -> None:
        super().__init__()
        self.content, self.side = content, side
        self.mdan = MdanRecipe(energy, paper, torch.zeros(1, 3, side, side), wrap=False)
        self.working = self.mdan.state
        for name in ("photos", "paintings"):
            self.register_buffer(name, torch.zeros(count, 3, side, side, dtype=torch.uint8, device=energy.device))
        self.register_buffer("made", torch.tensor(0))
        self.register_buffer("turn", torch.tensor(-1))

    def _next_photo(self) -> Tensor:
        if not self.mdan.paper or self.made >= len(self.content.own):
            return self.content.sample(1, self.side)
        whole = self.content.own[int(self.made)][None] / 255
        span = min(whole.shape[2:])
        top, left = ((side - span) // 2 for side in whole.shape[2:])
        square = whole[..., top : top + span, left : left + span]
        return F.interpolate(square, (self.side, self.side), mode="bilinear", antialias=True)

    def _begin(self) -> None:
        mdan, photo = self.mdan, upload(self._next_photo(), self.photos.device)
        self.photos[int(self.made)] = _bytes(photo)
        self.made += 1
        mdan.pixels.show(photo if mdan.paper else recoloured(photo, mdan.energy.target.colours).clamp(0, 1))
        mdan.optimiser.state.clear()

    def step(self, index: int, done: float) -> Tensor:
        """One step of MDAN, with the share `done` of the time for all pairs spent."""
        turn, within = divmod(done * len(self.photos), 1)
        if turn > self.turn:
            self.turn.fill_(int(turn))
            self._begin()
        self.mdan.content = self.photos[int(self.made) - 1][None] / 255
        loss = self.mdan.step(index, within)
        self.paintings[int(self.made) - 1] = _bytes(self.mdan.pixels())
        return loss

    def crop(self, side: int) -> tuple[Tensor, Tensor]:
        """The same random square (1, 3, side, side) of a photo and of its painting."""
        which = int(torch.randint(int(self.made), ()))
        top, left = torch.randint(self.side - side + 1, (2,)).tolist()
        window = (slice(which, which + 1), slice(None), slice(top, top + side), slice(left, left + side))
        return self.photos[window] / 255, self.paintings[window] / 255


class Sample(NamedTuple):
    photo: Tensor | None = None
    """None for noise alone."""
    painting: Tensor | None = None
    """MDAN's, if the photo is one of the pairs."""


class MganRecipe(NetworkRecipe):
    def __init__(self, kind: Product, network: Mgan, energy: MarkovianEnergy, plan: MganPlan, content: Content) -> None:
        self.kind, self.network, self.energy, self.plan, self.content = kind, network.train(), energy, plan, content
        self.device = energy.device
        self.pairs = Pairs(energy, content, plan.paper, plan.pairs, plan.pair_side)
        self.average = copy.deepcopy(network).requires_grad_(False)
        self.state = nn.ModuleDict({"network": network, "average": self.average, "pairs": self.pairs})
        self.optimiser = torch.optim.Adam(network.parameters(), betas=plan.betas)
        self.optimisers = [self.optimiser, *self.pairs.mdan.optimisers]

    def _draw(self, first: bool, pairs: bool) -> Sample:
        """The paper trains on pairs alone. The default adds noise and fresh photos, and favours what `kind` needs."""
        own_job = first or torch.rand(()) < 0.6
        if not self.plan.paper and own_job == (self.kind == "texture"):
            return Sample()
        if pairs and self.pairs.made and (self.plan.paper or torch.rand(()) < 0.35):
            return Sample(*self.pairs.crop(self.plan.side))
        return Sample(upload(self.content.sample(1, self.plan.side), self.device))

    def _batch(self, pairs: bool) -> tuple[list[Sample], Tensor]:
        """Samples, and the pictures that the encoder gets for them."""
        plan = self.plan
        if plan.diversity:  # The term compares what different noise makes of the same input.
            samples = [self._draw(False, pairs)] * plan.batch
        else:
            samples = [self._draw(index == 0, pairs) for index in range(plan.batch)]
        inputs = [encoder_input(self.network.random_noise(1, plan.side, plan.side), one.photo) for one in samples]
        return samples, torch.cat(inputs)

    def _decode(self, inputs: Tensor) -> Tensor:
        with autocast(self.device):
            return self.network.decoder(self.network.encode(inputs))

    def autoencoder_loss(self) -> Tensor:
        """The decoder learns to invert the descriptor (section 4), by default into the example's colours."""
        _, inputs = self._batch(pairs=False)
        if self.plan.paper:
            return F.mse_loss(self._decode(inputs), inputs)
        palette = self.energy.target.colours
        target = torch.cat([recoloured(one, palette) for one in inputs.split(1)])
        return F.mse_loss(self._decode(inputs), target) / palette.var(0).mean().clamp(min=1e-4)

    def adversarial_loss(self) -> Tensor:
        samples, inputs = self._batch(pairs=True)
        top, left = torch.randint(_SHIFT, (2,)).tolist()
        window = (..., slice(top, top - _SHIFT), slice(left, left - _SHIFT))
        images = self._decode(inputs)[window]
        targets = [photo if painting is None else painting for photo, painting in samples]
        contents = [None if target is None else self.energy.content_target(target[window]) for target in targets]
        # Real patches of the same scene let the discriminator judge the depiction, not the content.
        paired = [
            content.features[discriminator.LAYER]
            for content, sample in zip(contents, samples, strict=True)
            if content and sample.painting is not None
        ]
        loss = self.energy(images, False, contents, torch.cat(paired) if paired else None)
        return loss + self.plan.diversity * diversity_loss(images) if self.plan.diversity else loss

    def step(self, index: int, done: float) -> Tensor:
        plan = self.plan
        if done < plan.pair_share:
            return self.pairs.step(index, done / plan.pair_share)
        begins = plan.pair_share + plan.autoencoder_share
        adversarial = done >= begins
        within = (done - begins) / (1 - begins) if adversarial else (done - plan.pair_share) / plan.autoencoder_share
        factor = min(1.0, 0.2 + 30 * within, 1.95 - 1.9 * within)
        set_rate(self.optimiser, plan.rate if plan.paper else plan.rate * factor)
        self.optimiser.zero_grad()
        loss = self.adversarial_loss() if adversarial else self.autoencoder_loss()
        loss.backward()
        if not plan.paper:
            nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
        self.optimiser.step()
        if adversarial:
            self.energy.optimiser.step()
        decay = min(plan.averaging, 10 * within) if adversarial else 0.0
        update_average(self.average, self.network, decay)
        return loss.detach()

    def shrink(self) -> str | None:
        if self.plan.batch < (4 if self.plan.diversity else 2):
            return None
        self.plan = replace(self.plan, batch=self.plan.batch // 2)
        return f"batches of {self.plan.batch}"

    @cached_property
    def _codes(self) -> list[Tensor]:
        """Encoded batches like training's. They never change, and encoding costs more than decoding."""
        with fixed_seed():
            return [self.network.encode(self._batch(pairs=False)[1]) for _ in range(max(1, 20 // self.plan.batch))]

    @torch.no_grad()
    def snapshot(self) -> Network:
        """The averaged weights, with their normalisation's statistics measured anew."""
        network = recalibrated(self.average, len(self._codes), lambda net, index: net.decoder(self._codes[index]))
        return (network.as_generator() if self.kind == "texture" else network.as_stylizer()).eval()

    @torch.no_grad()
    def preview(self, network: Network) -> np.ndarray:
        with fixed_seed():
            noise = network.random_noise(1, 256, 256)
            if self.kind == "texture":
                return to_pixels(network(noise))
            return to_pixels(network(self.content.preview_picture(256).to(self.device), noise))


def _plan(settings: NetworkSettings, budget: Budget, continued: bool) -> MganPlan:
    plan = LI_WAND_2016 if settings.recipe == "paper" else MganPlan()
    # A pair is of little use with fewer than about 50 steps, or the seconds that they take on a laptop.
    affordable = plan.pair_share * (budget.steps / 50 if budget.steps else budget.seconds / 8)
    content_weight = settings.content_weight if isinstance(settings, StyleTrainSettings) else 1.0
    return replace(
        plan,
        weights=replace(plan.weights, content=plan.weights.content * content_weight),
        pairs=max(1, min(plan.pairs, int(affordable))),
        autoencoder_share=0.0 if continued else plan.autoencoder_share,
        batch=settings.batch or plan.batch,
        diversity=settings.diversity or 0.0,
    )


def texture_recipe(inputs: NetworkInputs) -> tuple[NetworkRecipe, Budget]:
    return _recipe("texture", inputs, inputs.subject.content(True))


def style_recipe(inputs: NetworkInputs) -> tuple[NetworkRecipe, Budget]:
    return _recipe("style", inputs, inputs.subject.content(inputs.settings.recipe == "paper"))


def _recipe(kind: Product, inputs: NetworkInputs, content: Content) -> tuple[NetworkRecipe, Budget]:
    settings, descriptor, network = inputs.settings, inputs.descriptor, inputs.earlier
    pixels, usable = inputs.subject.pixels, inputs.subject.usable
    if network is not None and not isinstance(network, Mgan):
        raise ModelError("This model is not an MGAN, so it cannot be trained further as one. Keep its own network.")
    budget = Budget.of(settings, inputs.seconds, PAPER_STEPS)
    plan = _plan(settings, budget, continued=network is not None)
    energy = MarkovianEnergy(
        descriptor, plan.weights, pixels, usable, settings.layers, None, bool(settings.normalise_gradients)
    )
    if network is None:
        channels = descriptor.layers[CODE_LAYER].channels
        network = MganGenerator(channels, norm=settings.norm or "batch", unit_code=not plan.paper)
        if not plan.paper:
            network.fit_colours(energy.target.colours)
    network.attach(descriptor)
    return MganRecipe(kind, place(network, energy.device).requires_grad_(True), energy, plan, content), budget
