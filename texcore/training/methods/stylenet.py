"""Training the StyleNet of Ulyanov 2017, the default stylizer."""

from dataclasses import replace

from texcore.networks.stylenet import StyleNet
from texcore.training.inputs import NetworkInputs
from texcore.training.loop.session import NetworkRecipe
from texcore.training.loop.steps import Budget
from texcore.training.recipes.published import ULYANOV_2017
from texcore.training.recipes.style import PUBLISHED_CONTENT, ContentWeights, stylizer_recipe
from texcore.training.recipes.texture import Plan

STYLE_PLANS = {
    "default": (Plan(rate=4e-3), ContentWeights()),
    "paper": (replace(ULYANOV_2017, diversity=1e4, normalise_gradients=False), PUBLISHED_CONTENT),
}
"""10,000 is the T of Ulyanov 2017 for stylization, with λ = 1."""


def style_recipe(inputs: NetworkInputs) -> tuple[NetworkRecipe, Budget]:
    return stylizer_recipe(inputs, STYLE_PLANS, StyleNet(norm=inputs.settings.norm or "instance"))
