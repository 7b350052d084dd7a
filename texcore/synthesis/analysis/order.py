"""How much of an example is order that loose patches would break, and whether it tiles as it is."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter

from texcore.images.example import Example
from texcore.synthesis.analysis.features import BROAD, LINES, LONG_LINES, Features, pooled
from texcore.synthesis.analysis.own_wrap import own_wraps
from texcore.synthesis.analysis.recurrence import recurrence


@dataclass(frozen=True)
class Order:
    recurring: float
    """The best correlation of the example's lines with themselves, a tenth to a half of its side away."""
    reach: float
    """The correlation of its lines and broad shapes along their own direction, an eighth of its side on."""
    coarseness: float
    """The correlation of the same in any direction, a fortieth of its side on."""
    straightness: float
    """The share of its lines' contrast that keeps one direction over some ten units, as joints and cracks do."""
    wraps: tuple[bool, bool]
    """Whether it tiles along y and along x."""

    @classmethod
    def of(cls, example: Example, features: Features) -> "Order":
        cells, usable = pooled(features.values, 2), pooled(features.usable, 2) > 0.5
        lines = np.concatenate([cells[..., LINES], cells[..., LONG_LINES]], 2)
        match, _ = recurrence(lines - uniform_filter(lines, 25, axes=(0, 1)), usable)
        y, x = (np.abs(np.arange(1 - side, side)) / side for side in usable.shape)
        side = np.sqrt(usable.size)
        distance = np.hypot(y[:, None] * usable.shape[0], x * usable.shape[1]) / side
        within = (np.maximum(y[:, None], x) < 0.55) & (distance > 0.1)
        coarse = pooled(np.concatenate([cells[..., BROAD], cells[..., LINES]], 2), 2)
        broad, _ = recurrence(coarse - uniform_filter(coarse, 25, axes=(0, 1)), pooled(usable, 2) > 0.5)
        apart = np.hypot(*np.ogrid[1 - len(coarse) : len(coarse), 1 - coarse.shape[1] : coarse.shape[1]])
        reach, coarseness = (broad[np.abs(apart - side / 2 / part) < 0.8] for part in (8, 40))
        tensor = features.values[..., LINES]
        directions = gaussian_filter(np.dstack([tensor[..., 0] - tensor[..., 1], 2**0.5 * tensor[..., 2]]), (4, 4, 0))
        straight = np.square(directions).sum() / (np.square(tensor).sum() + 1e-3)
        figures = match[within].max(initial=0), reach.max(initial=0), coarseness.mean()
        return cls(float(figures[0]), float(figures[1]), float(figures[2]), float(straight), own_wraps(example, match))
