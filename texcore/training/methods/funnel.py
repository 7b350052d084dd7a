"""Training the funnel, the default generator."""

from texcore.networks.funnel import Funnel
from texcore.training.inputs import NetworkInputs
from texcore.training.loop.session import NetworkRecipe
from texcore.training.loop.steps import Budget
from texcore.training.recipes.published import ULYANOV_2016
from texcore.training.recipes.texture import Plan, generator_recipe

PLANS = {"default": Plan(grain=0.1), "paper": ULYANOV_2016}


def texture_recipe(inputs: NetworkInputs) -> tuple[NetworkRecipe, Budget]:
    return generator_recipe(inputs, PLANS, Funnel, lattice=inputs.subject.pattern is not None)
