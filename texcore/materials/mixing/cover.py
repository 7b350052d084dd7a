"""The cover map: the amount at which each pixel of a mix is covered, with even values from 0 to 1.

The first source is covered in its hollows first, the second shows its peaks first, and both happen in patches.
"""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter
from scipy.special import ndtri

from texcore.images.example import Example, filled
from texcore.images.resize import resize

RISE = "rise"
"""A map that travels through the synthesis with the others: how far a place stands above its surroundings."""
_FIRST, _SECOND, _PATCHES = 1.25, 0.55, 0.8
_GRAIN = 2.2
_PATCH_SIDE = 0.3
"""Of the largest patches, as a share of the first example's side."""
_RANGE = 6.0
"""The standard deviations that `RISE` spans."""
_LEVELS = np.linspace(0, 1, 129)


def with_rise(example: Example, grainy: bool) -> Example:
    """The rise is by rank, so that shallow joints count as much as deep ones.

    If `grainy`, light specks stand higher than dark ones, so that what covers thins out into tufts and grains.
    """
    height = filled(example.maps["height"], example.usable)[..., 0]
    small = tuple(max(8, side * 256 // max(*example.size, 256)) for side in example.size)
    around = resize(gaussian_filter(resize(height, (small[0], small[1])), min(small) / 16), example.size)
    rise = gaussian_filter(height, 0.8) - 0.8 * around
    if grainy:
        grey = filled(example.colour, example.usable).mean(2)
        specks = grey - gaussian_filter(grey, 1.2)
        rise = rise / (rise.std() + 1e-3) + _GRAIN * specks / (specks.std() + 1e-3)
    shown = rise[::2, ::2] if example.usable is None else rise[example.usable]
    # The slope keeps equal heights apart, so that a flat example lies in the middle and not at an end.
    steps = np.quantile(shown, _LEVELS) + (_LEVELS - 0.5) * 1e-3
    ranks = np.interp(rise, steps, 0.5 + ndtri(_LEVELS.clip(0.002, 0.998)) / _RANGE).astype(np.float32)
    return replace(example, maps=example.maps | {RISE: ranks[..., None]}, bits=example.bits | {RISE: 16})


def patches(size: tuple[int, int], example_side: float, seed: int) -> np.ndarray:
    """Seamless (h, w, 1) to stretch over the tile, with a variance of 1: large patches with ragged edges."""
    longest = _PATCH_SIDE * min(example_side, *size)
    pitch = max(1.0, longest / 64, max(size) / 2048)
    width, height = (max(4, round(side / pitch)) for side in size)
    cycles = np.hypot(fft.fftfreq(height)[:, None], fft.rfftfreq(width)) * (longest / pitch)
    white = np.random.default_rng([seed, 5]).standard_normal((height, width), np.float32)
    noise = fft.irfft2(fft.rfft2(white) * (cycles / (0.5 + cycles**2) ** 1.25).astype(np.float32), (height, width))
    return (noise / noise.std())[..., None]


def _score(first: np.ndarray, second: np.ndarray, patch: np.ndarray) -> np.ndarray:
    return (_FIRST * _RANGE) * first - (_SECOND * _RANGE) * second + _PATCHES * patch


class Cover:
    def __init__(self, first: np.ndarray, second: np.ndarray) -> None:
        """These are values of each source's `RISE`. They give the scores' ranks before any tile is drawn."""
        random, count = np.random.default_rng(0), 40_000
        scores = _score(random.choice(first, count), random.choice(second, count), random.standard_normal(count))
        self.steps = np.quantile(scores, _LEVELS)

    def of(self, first: np.ndarray, second: np.ndarray, patch: np.ndarray) -> np.ndarray:
        return np.interp(_score(first, second, patch), self.steps, _LEVELS).astype(np.float32)
