"""Sliding a piece of the example until its lines meet those that are there, to a fraction of a pixel."""

import numpy as np
from numba import njit

from texcore.synthesis.analysis.features import COMPARED
from texcore.synthesis.patches.cell_grid import kernel
from texcore.synthesis.structure.field import STEPS, Window
from texcore.synthesis.structure.joins import Judge, unit_at

_EXACT = 0.5
"""Where the slopes along an axis agree better than this, a fraction of a pixel would show."""
_UNIT_PROBES, _PIXEL_PROBES = 500, 3000


@kernel
def slide(judge: Judge, window: Window, shown: np.ndarray, shift: np.ndarray, reach: np.ndarray) -> float:
    """Move `shift` (y, x in pixels) by up to `reach` units to where it best matches `shown`. Returns the mismatch."""
    height, width = shown.shape[:2]
    stride = max(1, height * width // _UNIT_PROBES) | 1
    while stride > 1 and (width % stride == 0 or stride % 3 == 0):
        stride += 2
    best, from_y, from_x = np.float32(1e30), shift[0], shift[1]
    for down in range(-reach[0], reach[0] + 1):
        for across in range(-reach[1], reach[1] + 1):
            dy, dx = from_y + down / judge.per_pixel[0], from_x + across / judge.per_pixel[1]
            total, count, i, j = np.float32(1), 1, 0, 0
            while i < height:
                k, m, allowed = unit_at(judge, window.y[i] + dy, window.x[j] + dx)
                if allowed:
                    count += 1
                    for c in range(COMPARED):
                        difference = judge.values[k, m, c] - shown[i, j, c]
                        total += judge.weights[c] * difference * difference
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
def _settle(plane: np.ndarray, window: Window, shift: np.ndarray, limit: float) -> np.ndarray:
    """Lucas and Kanade's steps, on each axis alone. Returns how well the slopes agree along y and x."""
    height, width = window.shifts.shape[:2]
    bottom, right = plane.shape[0] - 2, plane.shape[1] - 2
    count, agreement = min(_PIXEL_PROBES, 2 * height * width), np.zeros(2)
    for _ in range(3):
        sums = np.zeros((2, 4))
        for n in range(count):
            # A low-discrepancy sequence, since a regular one could miss every line of a regular pattern.
            v, u = n * 0.7548776662 % 1 * height, n * 0.5698402910 % 1 * width
            i, j = int(v), int(u)
            y, x = window.y[i] + 2 * limit * (v - i - 0.5), window.x[j] + 2 * limit * (u - j - 0.5)
            old_y, old_x = y + window.shifts[i, j, 0] / STEPS, x + window.shifts[i, j, 1] / STEPS
            y, x = y + shift[0], x + shift[1]
            if min(y, x, old_y, old_x) > 2 and max(y, old_y) < bottom and max(x, old_x) < right:
                old, new = _sample(plane, old_y, old_x), _sample(plane, y, x)
                for axis in range(2):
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


def settled(sharp: np.ndarray, judge: Judge, window: Window, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`shift` refined on the example's own pixels, and whether its y and its x matter to less than a pixel."""
    shift = shift.copy()
    return shift, _settle(sharp, window, shift, float(1 / judge.per_pixel.mean())) > _EXACT


def in_steps(shift: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """Whole pixels, which are copied as they are, unless a line would jog."""
    whole = np.rint(shift)
    return np.rint(np.where(exact & (np.abs(shift - whole) > 0.1), shift, whole) * STEPS).astype(np.int32)
