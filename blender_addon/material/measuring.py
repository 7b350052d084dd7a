"""Lengths in a photo, and the courses of a tile."""

import math
from typing import Any

from ..core.errors import AddonError

_LEAST_PIXELS = 4
_RECURS = 0.4
"""Rows are courses if their profile correlates this well with itself one course further on."""
_LINED = 0.06
"""At least this share of the picture's fine contrast must run right across it."""
_OBLONG = 1.25
"""Bricks have at least this many times the contrast in level joints as in upright ones. Cobbles have about as much."""


def length_on_example(
    line: list[float], photo_size: tuple[int, int], corners: list[float] | None, example_size: list[int]
) -> float:
    """The length of a line on the photo, in the pixels of the example that was flattened and resampled from it.

    `line` is x, y, x, y. `corners` are the example's own, in the photo. Without them the example is the whole photo.
    """
    import numpy as np

    width, height = photo_size
    points = np.reshape(corners or (0, 0, width, 0, width, height, 0, height), (4, 2))
    top_left, top_right, bottom_right, bottom_left = np.c_[points, np.ones(4)]
    a, b, c = np.linalg.solve(np.stack([top_right, bottom_left, -top_left], 1), bottom_right)
    to_photo = np.stack([a * top_right - c * top_left, b * bottom_left - c * top_left, c * top_left], 1) / c
    ends = np.linalg.solve(to_photo, np.c_[np.reshape(line, (2, 2)), np.ones(2)].T).T
    if (ends[:, 2] <= 0).any():
        raise AddonError("An end of the line lies beyond the surface's horizon. Drag both onto the surface.")
    if (length := math.dist(*(ends[:, :2] / ends[:, 2:] * example_size))) < _LEAST_PIXELS:
        raise AddonError("The line is too short to measure by. Drag its ends further apart.")
    return length


def _lines(pixels: Any) -> tuple[int, float]:
    """The number of evenly spaced level lines in a seamless picture, or 0, and their share of its contrast."""
    import numpy as np

    side = len(pixels)
    detail = pixels - sum(np.roll(pixels, shift, 0) for shift in range(-3, 4)) / 7
    profile = detail.mean(1)
    strength = float(profile.var(0).sum() / (detail.var((0, 1)).sum() + 1e-9))
    # The smoothing lets courses of slightly uneven height meet.
    spectrum = (np.abs(np.fft.rfft(profile, axis=0)) ** 2).sum(1) * np.exp(-((np.fft.rfftfreq(side) * 6) ** 2))
    alike = np.fft.irfft(spectrum, side) / (np.fft.irfft(spectrum, side)[0] + 1e-12)
    peaks = [lag for lag in range(3, side // 2 + 1) if alike[lag - 1] < alike[lag] >= alike[lag + 1]]
    best = max((alike[lag] for lag in peaks), default=0)
    if best < _RECURS or strength < _LINED:
        return 0, strength
    lag = next(lag for lag in peaks if alike[lag] > 0.55 * best)
    counts = range(max(2, math.floor(side / (lag + 1))), min(side // 2, math.ceil(side / (lag - 1))) + 1)
    return max(counts, key=lambda count: spectrum[count::count][:3].sum()), strength


def courses(pixels: Any) -> tuple[int, bool]:
    """The number of courses in a tile (H, W, 3), or 0, and whether they are of oblong pieces, staggered like bricks."""
    import numpy as np

    count, level = _lines(pixels)
    down, across = (np.square(pixels - np.roll(pixels, 2, axis)).mean() for axis in (0, 1))
    return count, bool(count and down > _OBLONG * across and _lines(pixels.swapaxes(0, 1))[1] < 0.5 * level)
