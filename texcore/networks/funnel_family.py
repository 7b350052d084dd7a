"""One funnel for several textures. They share its convolutions, and each has its own inputs, gains and colours."""

from typing import Annotated, Any

from pydantic import Field, validate_call
from torch import nn

from texcore.networks.funnel import Funnel, Level
from texcore.networks.interfaces import Generator


class FunnelFamily(Generator):
    @validate_call
    def __init__(self, members: Annotated[list[dict[str, Any]], Field(min_length=2, max_length=256)]) -> None:
        """Each of `members` is the keywords of a `Funnel`. All have the same widths."""
        super().__init__()
        first, *others = funnels = [Funnel(**member) for member in members]
        self.config = {"members": [funnel.config for funnel in funnels]}
        self.stride, self.funnels = first.stride, nn.ModuleList(funnels)
        for funnel in others:
            if funnel.config["widths"] != first.config["widths"]:
                raise ValueError("The members of a family differ in their widths.")
            for shared, own in zip(first.stages, funnel.stages, strict=True):
                assert isinstance(shared, Level) and isinstance(own, Level)
                own.convs, own.narrow = shared.convs, shared.narrow

    def members(self) -> list[Generator]:
        return [funnel for funnel in self.funnels if isinstance(funnel, Funnel)]
