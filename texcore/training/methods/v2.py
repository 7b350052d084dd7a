"""Training TextureNetV2 of Ulyanov 2017."""

from texcore.networks.v2 import TextureNetV2
from texcore.training.inputs import NetworkInputs
from texcore.training.loop.session import NetworkRecipe
from texcore.training.loop.steps import Budget
from texcore.training.recipes.published import ULYANOV_2017
from texcore.training.recipes.texture import Plan, generator_recipe

PLANS = {"default": Plan(batch=2, rate=3e-3, grain=0.1, diversity=0.02), "paper": ULYANOV_2017}


def texture_recipe(inputs: NetworkInputs) -> tuple[NetworkRecipe, Budget]:
    return generator_recipe(inputs, PLANS, TextureNetV2)
