"""Training the multi-scale generator of Ulyanov 2016, and its stylizer."""

from texcore.networks.pyramid import Pyramid, PyramidStylizer
from texcore.training.inputs import NetworkInputs
from texcore.training.loop.session import NetworkRecipe
from texcore.training.loop.steps import Budget
from texcore.training.recipes.published import ULYANOV_2016
from texcore.training.recipes.style import PUBLISHED_CONTENT, ContentWeights, stylizer_recipe
from texcore.training.recipes.texture import Plan, generator_recipe

PLANS = {"default": Plan(rate=1e-2), "paper": ULYANOV_2016}
STYLE_PLANS = {"default": (Plan(rate=1e-2), ContentWeights()), "paper": (ULYANOV_2016, PUBLISHED_CONTENT)}


def texture_recipe(inputs: NetworkInputs) -> tuple[NetworkRecipe, Budget]:
    return generator_recipe(inputs, PLANS, Pyramid)


def style_recipe(inputs: NetworkInputs) -> tuple[NetworkRecipe, Budget]:
    # Ulyanov 2016 has batch normalisation. Instance normalisation is the change that the 2017 paper makes.
    norm = inputs.settings.norm or ("batch" if inputs.settings.recipe == "paper" else "instance")
    return stylizer_recipe(inputs, STYLE_PLANS, PyramidStylizer(norm=norm))
