"""Training the funnel, the default generator."""

from typing import Any

from texcore.networks.funnel import Funnel, FunnelFamily
from texcore.networks.interfaces import Generator
from texcore.training.inputs import NetworkInputs, Subject
from texcore.training.loop.session import NetworkRecipe
from texcore.training.loop.steps import Budget
from texcore.training.recipes.published import ULYANOV_2016
from texcore.training.recipes.texture import Plan, generator_recipe

PLANS = {
    "default": Plan(rate=0.012, muon=0.04, contrast=0.11, colour=0.1, grain=0.02, patches=0.5),
    "paper": ULYANOV_2016,
}


def texture_recipe(inputs: NetworkInputs) -> tuple[NetworkRecipe, Budget]:
    subject, default = inputs.subject, inputs.settings.recipe == "default"

    def config(one: Subject) -> dict[str, Any]:
        """The paper's loss sees only the colour."""
        return {"lattice": one.pattern is not None, "surface": tuple(one.surface) if default else ()}

    def network(**norm: Any) -> Generator:
        if subject.second is None:
            return Funnel(**config(subject), **norm)
        return FunnelFamily([config(subject) | norm, config(subject.second) | norm])

    return generator_recipe(inputs, PLANS, network)
