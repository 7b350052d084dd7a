"""A painting or a sheet of strokes: made ready for the search, and packed for a style's model file."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch

from texcore.compute.filtering import resize
from texcore.images.colour import luminance
from texcore.stylization.frame.filters import smooth
from texcore.stylization.frame.resample import enlarge
from texcore.stylization.patch_search.field import Plane
from texcore.stylization.patch_search.index import PatchIndex
from texcore.stylization.strokes.directions import stroke_directions

PAINTING_SIDE = 700  # Canvas pixels: the side of a square with a painting's area, so about that of the canvas.
_MEAN_WEIGHT, _CONTRAST_WEIGHT = 0.6, 2.0  # In the search, beside 1 for shape. A tint can mend the mean afterwards.
_MOST_ZOOM = 3  # The most pixels that a file keeps for each pixel of the canvas. A 4K picture shows four.
_LONGEST_SIDE = 32_768  # Canvas pixels. A file that states more is damaged.


@dataclass(eq=False)
class Painting:
    pixels: np.ndarray  # sRGB (h, w, 3), at any resolution.
    size: tuple[int, int]  # In canvas pixels, which are the unit of source coordinates.
    device: torch.device
    usable: np.ndarray | None = None
    own_hues: float = 0.0
    """How much of a picture's own colour is kept: 0 for a painting, and more for a medium that has every colour."""

    def __post_init__(self) -> None:
        self._built: dict[tuple[int, int], PatchIndex] = {}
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
    def smaller(self) -> "Painting":
        """The same painting with smaller strokes, for a picture's details."""
        return Painting(self.pixels, Plane(self.size).shrunken(1.5), self.device, self.usable)

    def index(self, shrink: int, side: int) -> PatchIndex:
        if (shrink, side) not in self._built:
            example = self.base, shrink, side, self.device, self.directions, self.usable
            self._built[shrink, side] = PatchIndex(*example, mean_weight=_MEAN_WEIGHT, contrast_weight=_CONTRAST_WEIGHT)
        return self._built[shrink, side]

    def for_drawing(self, zoom: float) -> np.ndarray:
        """A copy with about twice the pixels that a picture `zoom` times the canvas shows, so sampling hardly blurs it.

        A painting with fewer pixels than that is enlarged with its edges kept sharp.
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
    """The size on the canvas of a painting of `size`, whose strokes are to be `scale` times the usual."""
    factor = PAINTING_SIDE * scale / math.sqrt(size[0] * size[1])
    return max(16, round(size[0] * factor)), max(16, round(size[1] * factor))


def pack(pixels: np.ndarray, usable: np.ndarray | None, size: tuple[int, int]) -> dict[str, np.ndarray]:
    """`painting` is uint8 sRGB (h, w, 3), `size` its (width, height) on the canvas, and `usable` where it is opaque."""
    kept = min(pixels.shape[1::-1], (_MOST_ZOOM * size[0], _MOST_ZOOM * size[1]))
    arrays = {
        "painting": np.rint(resize(pixels, (kept[0], kept[1])) * 255).astype(np.uint8),
        "size": np.array(size, np.int32),
    }
    return arrays if usable is None else arrays | {"usable": (resize(usable, size) > 0.5).astype(np.uint8)}


def unpack(arrays: dict[str, np.ndarray], device: torch.device) -> Painting | None:
    """None for a style that holds no painting. Raises `ValueError` for arrays that `pack` cannot have made."""
    if "painting" not in arrays:
        return None
    painting, size, usable = arrays["painting"], arrays.get("size", np.zeros(0)), arrays.get("usable")
    if painting.dtype != np.uint8 or painting.ndim != 3 or painting.shape[2] != 3 or min(painting.shape) < 2:
        raise ValueError("the painting is not a picture")
    if size.dtype != np.int32 or size.shape != (2,) or size.min() < 16 or size.max() > _LONGEST_SIDE:
        raise ValueError("the painting has no size")
    width, height = size.tolist()
    if width * height > 3000**2 or (usable is not None and usable.shape != (height, width)):
        raise ValueError("the painting has a wrong size")
    hues = arrays.get("own_hues", np.zeros(1))
    if hues.shape != (1,) or not 0 <= hues[0] <= 1:
        raise ValueError("the share of own hues is not between 0 and 1")
    usable = None if usable is None else usable > 0
    return Painting(painting / np.float32(255), (width, height), device, usable, float(hues[0]))
