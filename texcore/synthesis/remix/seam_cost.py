"""The seam cost: how much a cut between two places of the example would show, and aligning pieces to lower it.

It is the matching cost of Kwatra et al. 2003, on features in place of colours, and divided by the strength of a joint
that both sides have. Costs are in typical mismatches: 1 is the difference between the example and its best repeat.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from texcore.compute.compiled import kernel
from texcore.synthesis.analysis.features import COMPARED, LEVEL_JOINT, UPRIGHT_JOINT, Features
from texcore.synthesis.offset_map import SUBPIXELS, Window

LEVEL, UPRIGHT = 0, 1
"""The two directions in which a cut can run: along x and along y."""
_JOINT_DISCOUNT = np.float32(1.2)
"""How fast a cut gets cheaper with the strength of a joint that both of its sides have. Joints hide cuts."""
_LEAST_JOINT = np.float32(0.7)
"""Lines weaker than this multiple of the example's mean are grain, and hide nothing."""
_CHANCE_CORRELATION = 0.2
"""The best of many offsets correlates about this well in any picture, so only more than this shows a pattern."""
_BREAK = np.float32(1.6)
"""In typical mismatches. Beyond it the cost grows with the fourth power, because one broken joint spoils a tile."""
_LEAST_COST, _MOST_COST = np.float32(0.04), np.float32(300)
"""The bounds of a cut's cost in one cell. The first keeps cuts short, and the second lets any hole be covered."""
_UNKNOWN_COST = np.float32(1.5)
"""The cost where either side is masked or off the example: a little worse than a typical cut."""

_EXACT_AGREEMENT = 0.5
"""Where the gradients along an axis correlate better than this, an error of a fraction of a pixel would show."""
_UNIT_PROBES, _PIXEL_PROBES = 500, 3000
"""How many places the coarse and the fine alignment compare. More take longer, and align no better."""


class SeamCost(NamedTuple):
    """An example's `Features`, with weights learnt from how well the example matches its own repeats."""

    values: np.ndarray
    usable: np.ndarray
    per_pixel: np.ndarray
    weights: np.ndarray
    """(COMPARED,): the weight of each channel's squared difference, scaled so that a typical mismatch is 1."""
    pattern: np.ndarray
    """(COMPARED,): weights for only those channels that recur with the pattern, which a swap must not change."""

    @classmethod
    def of(cls, features: Features, mismatches: np.ndarray) -> "SeamCost":
        """`mismatches` (COMPARED,) is each channel's mean squared difference where the example repeats best."""
        variances = np.square(features.values[::2, ::2, :COMPARED]).mean((0, 1)) + 1e-4
        recurring = (1 - mismatches / (2 * variances)).clip(0, 1)
        weights = 0.6 + recurring
        pattern = np.square((recurring - _CHANCE_CORRELATION).clip(min=0))
        weights, pattern = weights / (weights @ mismatches + 0.2), pattern / (pattern @ mismatches + 0.1)
        return cls(
            features.values, features.usable, features.per_pixel, weights.astype(np.float32), pattern.astype(np.float32)
        )


@njit(inline="always")
def unit_at(seam_cost: SeamCost, y: float, x: float) -> tuple[int, int, bool]:
    """The features' row and column for a place in the example, and whether that may be shown."""
    v, u = y * seam_cost.per_pixel[0], x * seam_cost.per_pixel[1]
    height, width = seam_cost.usable.shape
    i, j = min(max(int(v), 0), height - 1), min(max(int(u), 0), width - 1)
    return i, j, 1 <= v <= height - 1 and 1 <= u <= width - 1 and seam_cost.usable[i, j]


@njit(inline="always")
def _cost(mismatch: np.float32, joint: np.float32) -> np.float32:
    hidden = max(joint - _LEAST_JOINT, np.float32(0))
    shown = (
        mismatch
        * (np.float32(1) - min(joint, np.float32(0)))
        / (np.float32(1) + _JOINT_DISCOUNT * hidden * (np.float32(1) + hidden))
    )
    over = shown / _BREAK
    return min(_LEAST_COST + shown + over * over * over * over, _MOST_COST)


@kernel
def pair_cost(
    seam_cost: SeamCost, y: float, x: float, other_y: float, other_x: float
) -> tuple[np.float32, np.float32, np.float32]:
    """The cost of a level cut and of an upright one between two places, and how far their patterns differ."""
    i, j, shown = unit_at(seam_cost, y, x)
    k, m, other_shown = unit_at(seam_cost, other_y, other_x)
    if not (shown and other_shown):
        return _UNKNOWN_COST, _UNKNOWN_COST, np.float32(0)
    values, mismatch, unlike = seam_cost.values, np.float32(0), np.float32(0)
    for c in range(COMPARED):
        difference = values[i, j, c] - values[k, m, c]
        mismatch += seam_cost.weights[c] * difference * difference
        unlike += seam_cost.pattern[c] * difference * difference
    level = _cost(mismatch, min(values[i, j, LEVEL_JOINT], values[k, m, LEVEL_JOINT]))
    return level, _cost(mismatch, min(values[i, j, UPRIGHT_JOINT], values[k, m, UPRIGHT_JOINT])), unlike


@kernel
def overlap_costs(seam_cost: SeamCost, window: Window, others: np.ndarray) -> np.ndarray:
    """(h, w, 3): `pair_cost` in each cell, between what the window shows and what the offsets `others` would."""
    offsets, out = window.offsets, np.empty((len(window.y), len(window.x), 3), np.float32)
    for i in range(len(window.y)):
        for j in range(len(window.x)):
            y, x = window.y[i], window.x[j]
            out[i, j, 0], out[i, j, 1], out[i, j, 2] = pair_cost(
                seam_cost,
                y + offsets[i, j, 0] / SUBPIXELS,
                x + offsets[i, j, 1] / SUBPIXELS,
                y + others[i, j, 0] / SUBPIXELS,
                x + others[i, j, 1] / SUBPIXELS,
            )
    return out


@kernel
def seam_costs(seam_cost: SeamCost, window: Window) -> np.ndarray:
    """(h, w, 2): the cost of the cut below each cell and of that to its right, or 0 where there is none."""
    offsets, out = window.offsets, np.zeros((len(window.y), len(window.x), 2), np.float32)
    for way in (LEVEL, UPRIGHT):
        for i in range(len(window.y) - 1 + way):
            for j in range(len(window.x) - way):
                k, m = i + 1 - way, j + way
                if offsets[i, j, 0] != offsets[k, m, 0] or offsets[i, j, 1] != offsets[k, m, 1]:
                    for y, x in ((window.y[i], window.x[j]), (window.y[k], window.x[m])):
                        costs = pair_cost(
                            seam_cost,
                            y + offsets[i, j, 0] / SUBPIXELS,
                            x + offsets[i, j, 1] / SUBPIXELS,
                            y + offsets[k, m, 0] / SUBPIXELS,
                            x + offsets[k, m, 1] / SUBPIXELS,
                        )
                        out[i, j, way] += costs[1] if way else costs[0]
    return out


@kernel
def shown_features(seam_cost: SeamCost, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """What each cell shows (h, w, COMPARED), and whether it may (h, w)."""
    values = np.empty((len(window.y), len(window.x), COMPARED), np.float32)
    allowed = np.empty((len(window.y), len(window.x)), np.bool_)
    for i in range(len(window.y)):
        for j in range(len(window.x)):
            y, x = window.y[i] + window.offsets[i, j, 0] / SUBPIXELS, window.x[j] + window.offsets[i, j, 1] / SUBPIXELS
            k, m, allowed[i, j] = unit_at(seam_cost, y, x)
            for c in range(COMPARED):
                values[i, j, c] = seam_cost.values[k, m, c]
    return values, allowed


@kernel
def slide(seam_cost: SeamCost, window: Window, shown: np.ndarray, shift: np.ndarray, reach: np.ndarray) -> float:
    """Move `shift` (y, x in pixels) by up to `reach` units to where it best matches `shown`. Returns the mismatch."""
    height, width = shown.shape[:2]
    stride = max(1, height * width // _UNIT_PROBES) | 1
    while stride > 1 and (width % stride == 0 or stride % 3 == 0):
        stride += 2
    best, from_y, from_x = np.float32(1e30), shift[0], shift[1]
    for down in range(-reach[0], reach[0] + 1):
        for across in range(-reach[1], reach[1] + 1):
            dy, dx = from_y + down / seam_cost.per_pixel[0], from_x + across / seam_cost.per_pixel[1]
            total, count, i, j = np.float32(1), 1, 0, 0
            while i < height:
                k, m, allowed = unit_at(seam_cost, window.y[i] + dy, window.x[j] + dx)
                if allowed:
                    count += 1
                    for c in range(COMPARED):
                        difference = seam_cost.values[k, m, c] - shown[i, j, c]
                        total += seam_cost.weights[c] * difference * difference
                j += stride
                while j >= width:
                    i, j = i + 1, j - width
            mismatch = np.float32(total / count + 1e-4 * (abs(down) + abs(across)))
            if mismatch < best:
                best, shift[0], shift[1] = mismatch, dy, dx
    return float(best)


@njit(inline="always")
def _value(plane: np.ndarray, y: float, x: float) -> float:
    i, j = int(y - 0.5), int(x - 0.5)
    v, u = y - 0.5 - i, x - 0.5 - j
    return (1 - v) * ((1 - u) * plane[i, j] + u * plane[i, j + 1]) + v * (
        (1 - u) * plane[i + 1, j] + u * plane[i + 1, j + 1]
    )


@kernel
def _sample(plane: np.ndarray, y: float, x: float) -> tuple[float, float, float]:
    """The value, and its slopes along y and x."""
    down = _value(plane, y + 0.5, x) - _value(plane, y - 0.5, x)
    return _value(plane, y, x), down, _value(plane, y, x + 0.5) - _value(plane, y, x - 0.5)


@kernel
def _refine(plane: np.ndarray, window: Window, shift: np.ndarray, limit: float) -> np.ndarray:
    """Refine `shift` on each axis alone (Lucas and Kanade 1981). Returns the gradients' correlation along y and x."""
    height, width = window.offsets.shape[:2]
    bottom, right = plane.shape[0] - 2, plane.shape[1] - 2
    count, agreement = min(_PIXEL_PROBES, 2 * height * width), np.zeros(2)
    for _ in range(3):
        sums = np.zeros((2, 4))
        for n in range(count):
            # A low-discrepancy sequence, since a regular one could miss every line of a regular pattern.
            v, u = n * 0.7548776662 % 1 * height, n * 0.5698402910 % 1 * width
            i, j = int(v), int(u)
            y, x = window.y[i] + 2 * limit * (v - i - 0.5), window.x[j] + 2 * limit * (u - j - 0.5)
            old_y, old_x = y + window.offsets[i, j, 0] / SUBPIXELS, x + window.offsets[i, j, 1] / SUBPIXELS
            y, x = y + shift[0], x + shift[1]
            if min(y, x, old_y, old_x) > 2 and max(y, old_y) < bottom and max(x, old_x) < right:
                old, new = _sample(plane, old_y, old_x), _sample(plane, y, x)
                for axis in range(2 if old[0] and new[0] else 0):
                    a, b = (old[2], new[2]) if axis else (old[1], new[1])
                    sums[axis, 0] += (old[0] - new[0]) * (a + b) / 2
                    sums[axis, 1] += a * b
                    sums[axis, 2] += a * a
                    sums[axis, 3] += b * b
        for axis in range(2):
            energy = np.sqrt(sums[axis, 2] * sums[axis, 3]) + 1e-6 * count
            agreement[axis] = sums[axis, 1] / energy
            if agreement[axis] > 0.1:
                shift[axis] += min(max(sums[axis, 0] / max(sums[axis, 1], 0.4 * energy), -limit / 2), limit / 2)
    return agreement


def refined(sharp: np.ndarray, seam_cost: SeamCost, window: Window, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`shift` refined on the example's own pixels, and whether its y and its x matter to less than a pixel."""
    shift = shift.copy()
    return shift, _refine(sharp, window, shift, float(1 / seam_cost.per_pixel.mean())) > _EXACT_AGREEMENT


def in_subpixels(shift: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """`shift` as an offset map holds it. It is rounded to whole pixels, which copy sharply, unless it is `exact`."""
    whole = np.rint(shift)
    return np.rint(np.where(exact & (np.abs(shift - whole) > 0.1), shift, whole) * SUBPIXELS).astype(np.int32)
