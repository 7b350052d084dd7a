"""Training the funnel, the default generator."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from texcore.networks.funnel import Funnel
from texcore.networks.funnel_family import FunnelFamily
from texcore.networks.interfaces import Generator
from texcore.training.inputs import NetworkInputs, Subject
from texcore.training.loop.session import NetworkRecipe
from texcore.training.loop.steps import Budget
from texcore.training.recipes.published import ULYANOV_2016
from texcore.training.recipes.texture import Plan, TextureRecipe, generator_recipe
from texcore.training.start import nearest_members, start_as

PLANS = {
    "default": Plan(rate=0.012, muon=0.04, contrast=0.11, colour=0.1, grain=0.02, patches=0.5),
    "paper": ULYANOV_2016,
}
_TRIED = 6


@torch.no_grad()
def start(recipe: TextureRecipe, examples: list[np.ndarray]) -> None:
    """Give each member of a new network the start that has the least loss, of those that look like its example."""

    def loss(funnel: Generator, member: int) -> Tensor:
        start_as(funnel, member)
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(0)
            return recipe.loss()

    for recipe.turn, (funnel, example) in enumerate(zip(recipe.network.members(), examples, strict=True)):  # noqa: B020
        tried = nearest_members(example, _TRIED)
        start_as(funnel, tried[int(torch.stack([loss(funnel, member) for member in tried]).argmin())])
    recipe.begin_anew()


def texture_recipe(inputs: NetworkInputs) -> tuple[NetworkRecipe, Budget]:
    subject, default = inputs.subject, inputs.settings.recipe == "default"

    def config(one: Subject) -> dict[str, Any]:
        """The paper's loss sees only the colour."""
        return {"lattice": one.pattern is not None, "surface": tuple(one.surface) if default else ()}

    def network(**norm: Any) -> Generator:
        if subject.second is None:
            return Funnel(**config(subject), **norm)
        return FunnelFamily([config(subject) | norm, config(subject.second) | norm])

    recipe, budget = generator_recipe(inputs, PLANS, network)
    if default and inputs.earlier is None:
        start(recipe, [one.pixels for one in (subject, subject.second) if one])
    return recipe, budget
