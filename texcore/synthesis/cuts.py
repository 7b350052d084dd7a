"""The cheapest closed cut round a patch, by dynamic programming in polar coordinates (Lasram and Lefebvre 2012)."""

from typing import NamedTuple

import numpy as np

from texcore.synthesis.canvas import kernel

_NEVER = np.float32(1e30)
_LEAP = 3
"""How many rings the cut may cross between two spokes."""


class Polar(NamedTuple):
    """A patch's window, sampled on spokes and rings."""

    cells: np.ndarray
    """(spokes, rings, 2): the window's cell at each sample."""
    arcs: np.ndarray
    """(spokes, rings): the distance to the next spoke, in cells."""
    steps: np.ndarray
    """(spokes,): the distance to the next ring."""
    spoke: np.ndarray
    ring: np.ndarray
    """Each cell's nearest sample. The ring of a cell outside the ellipse is past the last."""

    @classmethod
    def of(cls, rows: int, columns: int) -> "Polar":
        rings = max(rows, columns)
        spokes = max(8, 4 * rings)
        angles = np.arange(spokes) * 2 * np.pi / spokes
        outward = np.stack([rows * np.sin(angles), columns * np.cos(angles)]) / rings
        y, x = np.rint(outward[..., None] * np.arange(rings + 1)).astype(np.int64)
        arcs = np.hypot(*(np.roll(outward, 1, 1) - outward))[:, None] * np.arange(rings + 1)
        down, across = np.mgrid[-rows : rows + 1, -columns : columns + 1] / np.array([rows, columns])[:, None, None]
        return cls(
            np.stack([y + rows, x + columns], -1).astype(np.uint16),
            arcs.astype(np.float32),
            np.hypot(*outward).astype(np.float32),
            np.rint(np.arctan2(down, across) * spokes / (2 * np.pi)).astype(np.int64) % spokes,
            np.rint(np.hypot(down, across) * rings).astype(np.int64),
        )


@kernel
def closed_cut(polar: Polar, error: np.ndarray, healed: np.ndarray, forced: np.ndarray, least: float) -> np.ndarray:
    """The ring at which to cut on each spoke.

    A cut pays `error` along its length and gains `healed` for each cell inside it. It stops short of cells where
    `forced` is negative, and reaches at least the share `least` of the way there or to the rim.
    """
    cells, arcs, steps = polar.cells, polar.arcs, polar.steps
    spokes, rings = arcs.shape
    cost, crossing = np.empty((spokes, rings), np.float32), np.empty((spokes, rings), np.float32)
    outer = np.empty(spokes, np.int64)
    for spoke in range(spokes):
        gain = total = np.float32(0)
        for ring in range(rings):
            i, j = cells[spoke, ring, 0], cells[spoke, ring, 1]
            if ring and forced[i, j] < 0:
                break
            total += np.float32(0.7) * error[i, j] * steps[spoke]
            gain += healed[i, j] * arcs[spoke, ring] * steps[spoke]
            outer[spoke], crossing[spoke, ring], cost[spoke, ring] = ring, total, error[i, j] * arcs[spoke, ring] - gain
    came = np.empty((spokes, rings), np.int64)
    before, now = np.zeros(rings, np.float32), np.empty(rings, np.float32)
    low, high, start = 0, rings - 1, 0
    # A run-up from anywhere finds a good place to start, and the full turn must return to it.
    for step in range(spokes - spokes // 3, 2 * spokes):
        spoke = step % spokes
        if step == spokes:
            start = low
            for ring in range(low, high + 1):
                start = ring if before[ring] < before[start] else start
            low = high = start
        inner = int(outer[spoke] * least)
        for ring in range(inner, outer[spoke] + 1):
            best, origin = _NEVER, min(max(ring, low), high)
            for other in range(max(low, ring - _LEAP), min(high, ring + _LEAP) + 1):
                through = before[other] + abs(crossing[spoke, ring] - crossing[spoke, min(other, outer[spoke])])
                if through < best:
                    best, origin = through, other
            if best == _NEVER:  # Out of a leap's reach: at the start, or where a locked area closes in.
                best = before[origin] + np.float32(100 * abs(ring - origin))
            now[ring], came[spoke, ring] = best + cost[spoke, ring], origin
        before, now, low, high = now, before, inner, outer[spoke]
    cut = np.empty(spokes, np.int64)
    for spoke in range(spokes - 1, -1, -1):
        cut[spoke], start = start, came[spoke, start]
    return cut
