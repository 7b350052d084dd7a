"""Taking a photo's own light and shade out of its colour, so that a render does not light it twice."""

import numpy as np

from texcore.images.example import Example
from texcore.images.pixel_art import pixel_grid
from texcore.materials.maps.prediction import Surface

_LEAST_SIDE = 48
_PALETTE = 64
_LEAST_LIT = 0.3
_LEAST_SHADING = 0.004
"""In the logarithm of an sRGB value: about half an 8-bit level."""


def _has_palette(colour: np.ndarray) -> bool:
    """A faint grey photo has few colours too, but they follow each other level by level."""
    step = max(1, min(colour.shape[:2]) // 256)
    levels = np.rint(colour[::step, ::step] * 255).astype(np.int32)
    count = len(np.unique(levels @ np.array([1 << 16, 1 << 8, 1], np.int32)))
    return count <= _PALETTE and count <= np.ptp(levels, axis=(0, 1)).max() / 2


def is_lone_photo(example: Example) -> bool:
    """A map set's colour has no light in it, and the shading of pixel art is its drawing."""
    alone = example.maps.keys() <= {"basecolor", "opacity"}
    drawn = _has_palette(example.colour) or pixel_grid(example.colour) is not None
    return alone and min(example.size) >= _LEAST_SIDE and not drawn


def is_shaded(surface: Surface) -> bool:
    return surface.lit > _LEAST_LIT and surface.shading[::3, ::3].std() > _LEAST_SHADING


def without_shading(colour: np.ndarray, usable: np.ndarray | None, surface: Surface) -> np.ndarray:
    """The picture keeps its mean colour."""
    out = np.empty_like(colour)
    where = True if usable is None else usable
    for channel, warmth in enumerate((1, 0, -1)):
        plane = colour[..., channel] * np.exp(-(surface.shading + warmth * surface.warmth).clip(-1.5, 1.5))
        plane *= float(
            colour[..., channel].sum(where=where, dtype=float) / (plane.sum(where=where, dtype=float) + 1e-9)
        )
        plane.clip(0, 1, out=out[..., channel])
    return out
