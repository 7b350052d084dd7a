"""A texture with two sources: what `texcore.load` returns for the model of a mix."""

from collections.abc import Callable
from typing import TYPE_CHECKING, cast

from texcore.materials.mixing.mixer import Mixer
from texcore.progress import Monitor
from texcore.settings import TileSettings
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.prepared import Prepared
from texcore.synthesis.texture import Texture
from texcore.synthesis.tiler import Complete, Tiles

if TYPE_CHECKING:
    from texcore.networks.interfaces import Generator, Network


class MixedTexture(Texture):
    def __init__(self, first: Survey, second: Survey, network: "Generator | None" = None) -> None:
        self.second = Prepared(second)
        super().__init__(first, network)

    @property
    def sources(self) -> list[Prepared]:
        return [self, self.second]

    def use(self, network: "Network") -> None:
        first, second = cast("Generator", network).members()
        super().use(first)
        self.second.use(second)

    def tiles(
        self,
        settings: TileSettings,
        monitor: Monitor,
        complete: Callable[[Survey, Monitor], Complete] | None = None,
        only_level: int | None = None,
    ) -> Tiles:
        return Mixer((self, self.second), settings, monitor, complete, only_level)


def texture_of(surveys: list[Survey], network: "Generator | None" = None) -> Texture:
    """Of one source, or of two."""
    return Texture(surveys[0], network) if len(surveys) == 1 else MixedTexture(surveys[0], surveys[1], network)
