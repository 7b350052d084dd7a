"""A texture: what `texcore.load` returns for a texture model, and what a draft is without one."""

from typing import Any

import numpy as np

from texcore.progress import Monitor
from texcore.settings import PictureSettings
from texcore.synthesis.prepared import Prepared
from texcore.synthesis.rendering.bands import joined
from texcore.synthesis.tiler import Tiler
from texcore.threads import one_thread_pool


class Texture(Prepared):
    """An example with its network, if it has one."""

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

        The keywords are those of `PictureSettings`, such as `scale` and `variation`. A `monitor` gets the notes.
        """
        chosen = PictureSettings.checked(size=(width, height), seed=seed, detail=detail, **settings)
        bands = Tiler(self, chosen, monitor or Monitor(), only_level=chosen.only_level).bands(seed)
        return joined((band["basecolor"] for band in bands), chosen.size)
