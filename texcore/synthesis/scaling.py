"""An example at another scale, and its size beside the tile's."""

import numpy as np

from texcore.compute.filtering import resize
from texcore.errors import InputError
from texcore.images.example import Example, filled
from texcore.limits import MAX_INPUT_PIXELS, MIN_EXAMPLE_SIDE

_TINY_SIDE, _TINY_COVER = 64, 48
"""An example is tiny if a side has fewer pixels than this, and the tile has this many times its area."""


def is_tiny(example: tuple[float, float], tile: tuple[int, int]) -> bool:
    """Whether covering the tile would take so many pieces of the example that their number would set the time."""
    return min(example) < _TINY_SIDE and tile[0] * tile[1] > _TINY_COVER * example[0] * example[1]


def scaled_size(size: tuple[int, int], scale: float, least: int = 1) -> tuple[int, int]:
    return max(least, round(size[0] * scale)), max(least, round(size[1] * scale))


def shrunk(example: Example, size: tuple[int, int]) -> tuple[np.ndarray, np.ndarray | None]:
    """The example's colour and mask at `size`."""
    pixels = resize(filled(example.colour, example.usable), size).clip(0, 1)
    if example.usable is None:
        return pixels, None
    share = resize(example.usable.astype(np.float32), size)
    return pixels, share >= min(0.99, share.max())


def rescaled(example: Example, scale: float) -> Example:
    size = scaled_size(example.size, scale)
    if min(size) < MIN_EXAMPLE_SIDE or size[0] * size[1] > MAX_INPUT_PIXELS:
        advice = "larger" if scale < 1 else "smaller"
        raise InputError(f"Scale {scale:g} would make the example {size[0]}×{size[1]}. Choose a {advice} scale.")
    if size == example.size:
        return example
    maps = {name: resize(filled(pixels, example.usable), size) for name, pixels in example.maps.items()}
    return Example(maps, example.bits, None if example.usable is None else shrunk(example, size)[1])
