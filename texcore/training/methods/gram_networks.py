"""Training the networks that learn from the Gram loss: the funnel, and those of Ulyanov 2016 and 2017.

Each has a default plan, and a paper plan with the published hyperparameters.
"""

from dataclasses import replace
from typing import Any

from texcore.networks.descriptor import PAPER_LAYERS
from texcore.networks.funnel import Funnel, FunnelFamily
from texcore.networks.interfaces import Generator
from texcore.networks.pyramid import Pyramid, PyramidStylizer
from texcore.networks.stylenet import StyleNet
from texcore.networks.v2 import TextureNetV2
from texcore.training.inputs import NetworkInputs, Subject
from texcore.training.loop.session import NetworkRecipe
from texcore.training.loop.steps import Budget
from texcore.training.losses import terms
from texcore.training.recipes.style import PUBLISHED_CONTENT, ContentWeights, stylizer_recipe
from texcore.training.recipes.texture import Plan, generator_recipe


def _published_decay(index: int, done: float) -> float:
    """A factor of 0.7 at step 1000 of 2000, and again every 200."""
    return 0.7 ** max(0, int(done * 10 + 1e-9) - 4)


ULYANOV_2016 = Plan(
    side=256,
    batch=16,
    rate=0.1,
    schedule=_published_decay,
    betas=(0.9, 0.999),
    clip=None,
    texture_loss=terms.squared_gram_loss,
    layers=PAPER_LAYERS,
    colour=0.0,
    averaging=0.0,
    steps=2000,
    grows=False,
)

ULYANOV_2017 = replace(ULYANOV_2016, batch=8, rate=1e-3, diversity=10.0, normalise_gradients=True)
"""The diversity weight is the paper's T·λ, with λ = 1 and T = 10. It gives no batch, rate or number of steps."""

FUNNEL_PLANS = {
    "default": Plan(rate=0.012, muon=0.04, contrast=0.11, colour=0.1, grain=0.02, patches=0.5),
    "paper": ULYANOV_2016,
}
PYRAMID_PLANS = {"default": Plan(rate=1e-2), "paper": ULYANOV_2016}
PYRAMID_STYLE_PLANS = {"default": (Plan(rate=1e-2), ContentWeights()), "paper": (ULYANOV_2016, PUBLISHED_CONTENT)}
V2_PLANS = {"default": Plan(batch=2, rate=3e-3, grain=0.1, diversity=0.02), "paper": ULYANOV_2017}
STYLENET_PLANS = {
    "default": (Plan(rate=4e-3), ContentWeights()),
    "paper": (replace(ULYANOV_2017, diversity=1e4, normalise_gradients=False), PUBLISHED_CONTENT),
}
"""10,000 is the T of Ulyanov 2017 for stylization, with λ = 1."""


def funnel_recipe(inputs: NetworkInputs) -> tuple[NetworkRecipe, Budget]:
    subject, default = inputs.subject, inputs.settings.recipe == "default"

    def config(one: Subject) -> dict[str, Any]:
        """Only the default recipe draws other maps, since the paper's loss sees only the colour."""
        return {"lattice": one.pattern is not None, "surface": tuple(one.surface) if default else ()}

    def network(**norm: Any) -> Generator:
        if subject.second is None:
            return Funnel(**config(subject), **norm)
        return FunnelFamily([config(subject) | norm, config(subject.second) | norm])

    return generator_recipe(inputs, FUNNEL_PLANS, network)


def pyramid_recipe(inputs: NetworkInputs) -> tuple[NetworkRecipe, Budget]:
    return generator_recipe(inputs, PYRAMID_PLANS, Pyramid)


def pyramid_style_recipe(inputs: NetworkInputs) -> tuple[NetworkRecipe, Budget]:
    # Ulyanov 2016 has batch normalisation. Instance normalisation is the change that the 2017 paper makes.
    norm = inputs.settings.norm or ("batch" if inputs.settings.recipe == "paper" else "instance")
    return stylizer_recipe(inputs, PYRAMID_STYLE_PLANS, PyramidStylizer(norm=norm))


def v2_recipe(inputs: NetworkInputs) -> tuple[NetworkRecipe, Budget]:
    return generator_recipe(inputs, V2_PLANS, TextureNetV2)


def stylenet_recipe(inputs: NetworkInputs) -> tuple[NetworkRecipe, Budget]:
    return stylizer_recipe(inputs, STYLENET_PLANS, StyleNet(norm=inputs.settings.norm or "instance"))
