"""A texture: what `texcore.load` returns for a texture model, and what a draft is without one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from texcore.compute.threads import one_thread_pool
from texcore.errors import InputError
from texcore.progress import Monitor
from texcore.settings import PictureSettings, TileSettings
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.prepared import Prepared
from texcore.synthesis.rendering.bands import joined
from texcore.synthesis.tiler import Complete, Tiler, Tiles


class Texture(Prepared):
    """An example with its network, if it has one."""

    @property
    def sources(self) -> list[Prepared]:
        return [self]

    @property
    def surveys(self) -> list[Survey]:
        return [source.survey for source in self.sources]

    def tiles(
        self,
        settings: TileSettings,
        monitor: Monitor,
        complete: Callable[[Survey, Monitor], Complete] | None = None,
        only_level: int | None = None,
    ) -> Tiles:
        """`complete` gives, for a source, what adds the maps of a material. Without it only the colour is made."""
        if settings.mix_mask:
            raise InputError("A mix mask needs a second source. Give one with --mix, or leave the mask out.")
        return Tiler(self, settings, monitor, complete and complete(self.survey, monitor), only_level)

    @one_thread_pool()
    def generate(
        self,
        width: int,
        height: int,
        seed: int = 0,
        detail: bool = True,
        *,
        monitor: Monitor | None = None,
        **settings: Any,
    ) -> np.ndarray:
        """A seamless picture: float32 (height, width, 3), sRGB in 0..1, top row first.

        The keywords are those of `PictureSettings`, such as `scale`, `variation` and `mix_amount`.
        A `monitor` gets the notes.
        """
        if "size" in settings:
            raise InputError("generate takes the size as its width and height. Leave out the keyword size.")
        chosen = PictureSettings.checked(size=(width, height), seed=seed, detail=detail, **settings)
        bands = self.tiles(chosen, monitor or Monitor(), only_level=chosen.only_level).bands(seed)
        return joined((band["basecolor"] for band in bands), chosen.size)
