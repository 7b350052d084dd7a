"""A painting, made ready to take strokes from."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch

from texcore.images.colour import luminance
from texcore.images.resize import resize
from texcore.stylization.frame.filters import smooth
from texcore.stylization.frame.resample import enlarge
from texcore.stylization.patch_search.catalogue import Catalogue
from texcore.stylization.patch_search.placements import Plane
from texcore.stylization.strokes.directions import stroke_directions

PAINTING_SIDE = 700
"""The side of a square with the area that a painting has on the canvas."""
_MEAN_WEIGHT, _CONTRAST_WEIGHT = 0.6, 2.0


@dataclass(eq=False)
class StrokeSource:
    pixels: np.ndarray
    """sRGB (h, w, 3), at any resolution."""
    size: tuple[int, int]
    """Its size on the canvas, which is the unit of source coordinates."""
    device: torch.device
    usable: np.ndarray | None = None
    own_hues: float = 0.0
    """How much of a picture's own colour is kept: 0 for a painting, and more for a medium that has every colour."""

    def __post_init__(self) -> None:
        self._catalogues: dict[tuple[int, int], Catalogue] = {}
        self._copies: dict[float, np.ndarray] = {}

    @cached_property
    def base(self) -> np.ndarray:
        return resize(self.pixels, self.size)

    @cached_property
    def directions(self) -> np.ndarray:
        return smooth(stroke_directions(resize(self.base, Plane(self.size).shrunken(2))), 3.6)

    @cached_property
    def colours(self) -> np.ndarray:
        """(N, 3): the painting's tones, without its finest marks."""
        size = Plane(self.size).shrunken(4)
        colours = resize(self.base, size).reshape(-1, 3)
        kept = None if self.usable is None else resize(self.usable.astype(np.float32), size).ravel() > 0.5
        return colours if kept is None or not kept.any() else colours[kept]

    @cached_property
    def tones(self) -> np.ndarray:
        return smooth(self.base, 1.8)

    @cached_property
    def smaller(self) -> "StrokeSource":
        """The same painting with smaller strokes, for a picture's details."""
        return StrokeSource(self.pixels, Plane(self.size).shrunken(1.5), self.device, self.usable)

    def catalogue(self, shrink: int, side: int) -> Catalogue:
        if (shrink, side) not in self._catalogues:
            self._catalogues[shrink, side] = Catalogue(
                self.base,
                shrink,
                side,
                self.device,
                self.directions,
                self.usable,
                mean_weight=_MEAN_WEIGHT,
                contrast_weight=_CONTRAST_WEIGHT,
            )
        return self._catalogues[shrink, side]

    def for_drawing(self, zoom: float) -> np.ndarray:
        """A copy with about twice the pixels that a picture `zoom` times the canvas shows, so sampling hardly blurs it.

        What the painting lacks of that resolution is made up with sharp edges.
        """
        zoom = min(2.0 ** math.ceil(math.log2(max(zoom, 1) * 1.4)), 4.0)
        if zoom not in self._copies:
            size = Plane(self.size).shrunken(1 / zoom)
            if size[1] < 1.3 * len(self.pixels):
                self._copies[zoom] = resize(self.pixels, size)
            else:
                flat = np.zeros(size[::-1], np.float32)
                self._copies[zoom] = enlarge(self.pixels, np.zeros_like(luminance(self.pixels)), flat)
        return self._copies[zoom]


def size_on_canvas(size: tuple[int, int], scale: float = 1.0) -> tuple[int, int]:
    """Of a painting of `size`, whose strokes are to be `scale` times the usual."""
    factor = PAINTING_SIDE * scale / math.sqrt(size[0] * size[1])
    return max(16, round(size[0] * factor)), max(16, round(size[1] * factor))
