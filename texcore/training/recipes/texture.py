"""Training a generator on the Gram loss (Ulyanov 2016): one recipe, with a plan for each network and each paper."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
import torch
from torch import Tensor, nn

from texcore.compute import gpus
from texcore.compute.device import autocast, device_of, fixed_seed, free_memory, place, to_pixels, to_tensor
from texcore.networks.descriptor import Descriptor
from texcore.networks.funnel import is_inner
from texcore.networks.interfaces import Generator, Network
from texcore.settings import NetworkSettings
from texcore.training.inputs import NetworkInputs, Subject
from texcore.training.loop.session import NetworkRecipe
from texcore.training.loop.steps import Budget, recalibrated, set_rate, update_average, warm_then_decay
from texcore.training.losses import terms
from texcore.training.losses.targets import PatchTarget, TextureTarget, usable_pixels
from texcore.training.optimisers import Muon

_PATTERN_SIZE = 640, 640
"""How far the mean cell is repeated, in pixels. Samples of up to 256² are cut from it at any phase."""
_GPU_SIZES = ((256, 4), (256, 2), (192, 2), (192, 1))
"""A sample's side and a factor of the batch, largest first. In a small step, a GPU mostly waits for launches."""
_BYTES_PER_PIXEL = 8000
"""An upper bound on the memory that a step holds for each pixel of its samples."""
_LEAST_SIDE = 128
"""In pixels. Short of memory, samples shrink to this, which is the CPU's size."""
_MUON_DECAY = 0.02
"""Weight decay, as a share of the learning rate."""
_COLOURS = 1024
"""The pixels that the colour term compares in a step."""
_CALIBRATION_PIXELS = 24 * 128**2
"""The finished network's normalisation is measured on samples of this many pixels in all."""


@dataclass(frozen=True)
class Plan:
    """A recipe's hyperparameters."""

    side: int = 128
    batch: int = 1
    rate: float = 8e-3
    schedule: Callable[[int, float], float] = warm_then_decay
    """(step, share of the budget spent) -> factor of `rate`."""
    betas: tuple[float, float] = (0.9, 0.99)
    clip: float | None = 1.0
    texture_loss: Callable[[dict[str, Tensor], dict[str, Tensor]], Tensor] = terms.relative_gram_loss
    layers: tuple[str, ...] | None = None
    """None for the descriptor's own choice."""
    muon: float = 0.0
    """Muon's rate for the inner convolutions, as a share of their size. 0 leaves them to Adam."""
    contrast: float | None = None
    """As in `TextureTarget`."""
    colour: float = 0.3
    patches: float = 0.0
    """The weight of the term that holds other maps in register with the colour, where there are any."""
    grain: float = 0.0
    diversity: float = 0.0
    normalise_gradients: bool = False
    averaging: float = 0.95
    """The decay of a running mean of the weights, which is what is kept. 0 keeps the last weights."""
    steps: int | None = None
    grows: bool = True
    """Whether a GPU may take larger samples and batches."""

    def sized(self, device: torch.device) -> "Plan":
        """The largest steps that fit in half of a GPU's free memory. Apple's and Intel's are slower, and get less."""
        if self.grows and (free := free_memory(device)):
            for side, factor in _GPU_SIZES[0 if gpus.kind_of(device) == "cuda" else 2 :]:
                if factor * self.batch * side**2 * _BYTES_PER_PIXEL < free / 2:
                    return replace(self, side=max(side, self.side), batch=factor * self.batch)
        return self

    def adjusted(self, settings: NetworkSettings) -> "Plan":
        """With the user's choices in place of the plan's own."""
        chosen = {name: getattr(settings, name) for name in ("batch", "diversity", "normalise_gradients")}
        chosen["layers"] = settings.layers and tuple(settings.layers)
        plan = replace(self, **{name: value for name, value in chosen.items() if value is not None})
        plan = replace(plan, grows=False) if settings.batch else plan
        if plan.diversity and plan.batch == 1:
            return replace(plan, diversity=0.0) if settings.batch else replace(plan, batch=2)
        return plan


class Exemplar(NamedTuple):
    """What one member of a network learns."""

    pixels: np.ndarray
    """(H, W, C): the example at the training scale, with the channels that the member draws."""
    usable: np.ndarray | None = None
    pattern: np.ndarray | None = None
    """Its mean cell, repeated well past a sample's side."""


class TextureRecipe(NetworkRecipe):
    def __init__(
        self,
        network: Generator,
        descriptor: Descriptor,
        plan: Plan,
        pixels: np.ndarray,
        usable: np.ndarray | None = None,
        pattern: np.ndarray | None = None,
        others: Sequence[Exemplar] = (),
    ) -> None:
        """The arguments are a `Exemplar`'s. `others` are those of a family's further members, which take turns."""
        plan = plan.sized(device_of(network))
        self.network, self.descriptor, self.plan, self.device = network.train(), descriptor, plan, device_of(network)
        self.layers, self.member = plan.layers or descriptor.texture_layers, 0
        exemplars = [Exemplar(pixels, usable, pattern), *others]
        self.targets = [
            TextureTarget(descriptor, self.layers, one.pixels[..., :3], one.usable, plan.contrast) for one in exemplars
        ]
        self.patches = [
            PatchTarget(one.pixels, one.usable, self.device) if plan.patches and one.pixels.shape[2] > 3 else None
            for one in exemplars
        ]
        self.patterns = [None if one.pattern is None else to_tensor(one.pattern, self.device) for one in exemplars]
        self.side = -(-plan.side // network.stride) * network.stride
        self.average = copy.deepcopy(network).requires_grad_(False)
        self.state = nn.ModuleDict({"network": network, "average": self.average})
        self.optimisers = self._optimisers()

    @property
    def target(self) -> TextureTarget:
        return self.targets[self.member]

    def _optimisers(self) -> list[torch.optim.Optimizer]:
        """Adam, and then Muon if the plan has it."""
        named = dict(self.network.named_parameters())
        inner = [named.pop(name) for name in list(named) if self.plan.muon and is_inner(name)]
        fused = gpus.kind_of(self.device) in ("cpu", "cuda")
        adam = torch.optim.Adam(named.values(), betas=self.plan.betas, fused=fused)
        return [adam, Muon([{"params": inner, "lr": 0.0}], _MUON_DECAY)] if inner else [adam]

    def _sample(self, network: Network, index: int, batch: int, side: int) -> Tensor:
        member, pattern = cast(Generator, network).members()[index], self.patterns[index]
        noise = member.random_noise(batch, side, side)
        if pattern is None:
            return member(noise)
        y, x = (int(torch.randint(extent - side + 1, ())) for extent in pattern.shape[2:])
        return member(noise, pattern[..., y : y + side, x : x + side].expand(batch, -1, -1, -1))

    def loss(self) -> Tensor:
        plan, target = self.plan, self.target
        with autocast(self.device):
            drawn = self._sample(self.network, self.member, plan.batch, self.side)
            images = drawn[:, :3]
            if self.patterns[self.member] is None:
                # The roll keeps the network from locking on to the descriptor's grid.
                rolled = target.shown(images).roll(torch.randint(self.side, (2,)).tolist(), (2, 3))
                features = self.descriptor(rolled, self.layers, "circular")
            else:  # The lattice does not close on a sample of this size.
                features = self.descriptor(target.shown(images), self.layers, "reflect")
            if plan.normalise_gradients:
                features = terms.with_unit_gradients(features)
            loss = plan.texture_loss(features, target.grams)
        if plan.colour:
            loss = loss + plan.colour * terms.colour_loss(images, target.colours, _COLOURS)
        if plan.grain:
            loss = loss + plan.grain * target.grain_distance(images)
        if patches := self.patches[self.member]:
            loss = loss + plan.patches * patches.distance(drawn)
        return loss + plan.diversity * terms.diversity_loss(images) if plan.diversity else loss

    def step(self, index: int, done: float) -> Tensor:
        self.member = index % len(self.targets)
        for optimiser, rate in zip(self.optimisers, (self.plan.rate, self.plan.muon), strict=False):
            set_rate(optimiser, rate * self.plan.schedule(index, done))
            optimiser.zero_grad()
        loss = self.loss()
        loss.backward()
        if self.plan.clip:
            foreach = gpus.kind_of(self.device) != "mps"
            nn.utils.clip_grad_norm_(self.network.parameters(), self.plan.clip, foreach=foreach)
        for optimiser in self.optimisers:
            optimiser.step()
        update_average(self.average, self.network, min(self.plan.averaging, index / (index + 10)))
        return loss.detach()

    def shrink(self) -> str | None:
        batch = max(self.plan.batch // 2, 2 if self.plan.diversity else 1)
        if batch < self.plan.batch:
            self.plan = replace(self.plan, batch=batch)
        elif (side := -(-_LEAST_SIDE // self.network.stride) * self.network.stride) < self.side:
            self.side = side
        else:
            return None
        return f"batches of {self.plan.batch} at {self.side}×{self.side} pixels"

    @torch.no_grad()
    def snapshot(self) -> Network:
        def run_batch(network: Network, index: int) -> None:
            for member in range(len(self.targets)):
                self._sample(network, member, self.plan.batch, self.side)

        with fixed_seed():
            return recalibrated(
                self.average, max(1, _CALIBRATION_PIXELS // (self.plan.batch * self.side**2)), run_batch
            )

    @torch.no_grad()
    def preview(self, network: Network) -> np.ndarray:
        with fixed_seed():
            return to_pixels(self._sample(network, 0, 1, -(-256 // network.stride) * network.stride)[:, :3])


def _exemplar(member: Generator, subject: Subject) -> Exemplar:
    pattern = None
    if member.lattice:
        pattern = subject.pattern(_PATTERN_SIZE) if subject.pattern else np.zeros((*_PATTERN_SIZE, 3), np.float32)
    return Exemplar(subject.planes(member.surface), subject.usable, pattern)


def generator_recipe(
    inputs: NetworkInputs, plans: dict[str, Plan], kind: Callable[..., Generator], **config: object
) -> tuple[TextureRecipe, Budget]:
    """`plans` is by the name of the recipe. A new network is `kind(**config)`."""
    subject, settings, network = inputs.subject, inputs.settings, inputs.earlier
    plan = plans[settings.recipe].adjusted(settings)
    if network is None:
        network = kind(**config | ({"norm": settings.norm} if settings.norm else {}))
    else:  # The first run's learning rate would undo the detail that its last steps found.
        plan = replace(plan, rate=plan.rate / 2, muon=plan.muon / 2)
    assert isinstance(network, Generator)
    subjects = [subject, subject.second] if subject.second else [subject]
    exemplars = [_exemplar(*pair) for pair in zip(network.members(), subjects, strict=True)]
    if inputs.earlier is None and settings.recipe == "default":  # The published networks know nothing of the colours.
        for member, (pixels, usable, _) in zip(network.members(), exemplars, strict=True):
            member.fit_colours(torch.from_numpy(usable_pixels(pixels, usable)))
    place(network.requires_grad_(True), device_of(inputs.descriptor))
    recipe = TextureRecipe(network, inputs.descriptor, plan, *exemplars[0], others=exemplars[1:])
    return recipe, Budget.of(settings, inputs.seconds, plan.steps)
