"""What it costs to join two places of the example."""

from typing import NamedTuple

import numpy as np
from numba import njit

from texcore.synthesis.analysis.features import COMPARED, LEVEL_JOINT, UPRIGHT_JOINT, Features
from texcore.synthesis.patches.cell_grid import kernel
from texcore.synthesis.structure.field import STEPS, Window

LEVEL, UPRIGHT = 0, 1
"""The two ways that a cut can run."""
NEVER = np.float32(1e4)
_HIDING = np.float32(1.2)
"""How much a joint that both sides have forgives."""
_CHANCE = 0.2
"""The best of many offsets matches about this well in any picture."""
_BREAK = np.float32(1.6)
"""Beyond this many typical mismatches the price climbs steeply: one broken joint spoils a tile."""


class Judge(NamedTuple):
    """The features, and what the example's own repeats say about how alike two places can be."""

    values: np.ndarray
    usable: np.ndarray
    per_pixel: np.ndarray
    weights: np.ndarray
    """(COMPARED,): of squared differences at a cut, scaled so that a typical mismatch is 1."""
    pattern: np.ndarray
    """(COMPARED,): the same for the channels that recur with the pattern, which no swap may change."""

    @classmethod
    def of(cls, features: Features, mismatches: np.ndarray) -> "Judge":
        """`mismatches` (COMPARED,) is each channel's mean squared difference where the example repeats best."""
        variances = np.square(features.values[::2, ::2, :COMPARED]).mean((0, 1)) + 1e-4
        recurring = (1 - mismatches / (2 * variances)).clip(0, 1)
        weights = 0.6 + recurring
        pattern = np.square((recurring - _CHANCE).clip(min=0))
        weights, pattern = weights / (weights @ mismatches + 0.2), pattern / (pattern @ mismatches + 0.1)
        return cls(
            features.values, features.usable, features.per_pixel, weights.astype(np.float32), pattern.astype(np.float32)
        )


@njit(inline="always")
def unit_at(judge: Judge, y: float, x: float) -> tuple[int, int, bool]:
    """The features' row and column for a place in the example, and whether that may be shown."""
    v, u = y * judge.per_pixel[0], x * judge.per_pixel[1]
    height, width = judge.usable.shape
    i, j = min(max(int(v), 0), height - 1), min(max(int(u), 0), width - 1)
    return i, j, 1 <= v <= height - 1 and 1 <= u <= width - 1 and judge.usable[i, j]


@njit(inline="always")
def _price(mismatch: np.float32, joint: np.float32) -> np.float32:
    hidden = max(joint - np.float32(0.7), np.float32(0))
    shown = (
        mismatch
        * (np.float32(1) - min(joint, np.float32(0)))
        / (np.float32(1) + _HIDING * hidden * (np.float32(1) + hidden))
    )
    over = shown / _BREAK
    return min(np.float32(0.04) + shown + over * over * over * over, np.float32(300))


@kernel
def join(judge: Judge, y: float, x: float, other_y: float, other_x: float) -> tuple[np.float32, np.float32, np.float32]:
    """The price of a level cut and of an upright one between two places, and how far their patterns differ."""
    i, j, shown = unit_at(judge, y, x)
    k, m, other_shown = unit_at(judge, other_y, other_x)
    if not (shown and other_shown):
        return np.float32(1.5), np.float32(1.5), np.float32(0)
    values, mismatch, unlike = judge.values, np.float32(0), np.float32(0)
    for c in range(COMPARED):
        difference = values[i, j, c] - values[k, m, c]
        mismatch += judge.weights[c] * difference * difference
        unlike += judge.pattern[c] * difference * difference
    level = _price(mismatch, min(values[i, j, LEVEL_JOINT], values[k, m, LEVEL_JOINT]))
    return level, _price(mismatch, min(values[i, j, UPRIGHT_JOINT], values[k, m, UPRIGHT_JOINT])), unlike


@kernel
def join_prices(judge: Judge, window: Window, others: np.ndarray) -> np.ndarray:
    """(h, w, 3): `join` in each cell, between what the window shows and what the shifts `others` would."""
    shifts, out = window.shifts, np.empty((len(window.y), len(window.x), 3), np.float32)
    for i in range(len(window.y)):
        for j in range(len(window.x)):
            y, x = window.y[i], window.x[j]
            out[i, j, 0], out[i, j, 1], out[i, j, 2] = join(
                judge,
                y + shifts[i, j, 0] / STEPS,
                x + shifts[i, j, 1] / STEPS,
                y + others[i, j, 0] / STEPS,
                x + others[i, j, 1] / STEPS,
            )
    return out


@kernel
def seam_prices(judge: Judge, window: Window) -> np.ndarray:
    """(h, w, 2): the price of the cut below each cell and of that to its right, or 0 where there is none."""
    shifts, out = window.shifts, np.zeros((len(window.y), len(window.x), 2), np.float32)
    for way in (LEVEL, UPRIGHT):
        for i in range(len(window.y) - 1 + way):
            for j in range(len(window.x) - way):
                k, m = i + 1 - way, j + way
                if shifts[i, j, 0] != shifts[k, m, 0] or shifts[i, j, 1] != shifts[k, m, 1]:
                    for y, x in ((window.y[i], window.x[j]), (window.y[k], window.x[m])):
                        prices = join(
                            judge,
                            y + shifts[i, j, 0] / STEPS,
                            x + shifts[i, j, 1] / STEPS,
                            y + shifts[k, m, 0] / STEPS,
                            x + shifts[k, m, 1] / STEPS,
                        )
                        out[i, j, way] += prices[1] if way else prices[0]
    return out


@kernel
def shown_features(judge: Judge, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """What each cell shows (h, w, COMPARED), and whether it may (h, w)."""
    values = np.empty((len(window.y), len(window.x), COMPARED), np.float32)
    allowed = np.empty((len(window.y), len(window.x)), np.bool_)
    for i in range(len(window.y)):
        for j in range(len(window.x)):
            y, x = window.y[i] + window.shifts[i, j, 0] / STEPS, window.x[j] + window.shifts[i, j, 1] / STEPS
            k, m, allowed[i, j] = unit_at(judge, y, x)
            for c in range(COMPARED):
                values[i, j, c] = judge.values[k, m, c]
    return values, allowed
