"""The cheapest closed cut round a patch, by dynamic programming in polar coordinates (Lasram and Lefebvre 2012)."""

from typing import NamedTuple

import numpy as np

from texcore.compute.compiled import kernel

_NEVER = np.float32(1e30)
_LEAP = 3
"""How many rings the cut may cross between two spokes."""
_RADIAL = np.float32(0.7)
"""The cost of cutting along a spoke, beside 1 for the same length along a ring. Cheaper, so cuts can follow joints."""


class Polar(NamedTuple):
    """A patch's footprint, sampled on spokes and rings."""

    cells: np.ndarray
    """(spokes, rings, 2): the footprint's cell at each sample."""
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
    # Rings are padded by a leap on either side, so that the search's inner loop has no branch and is vectorised.
    cost, crossing = np.empty((spokes, rings), np.float32), np.zeros((spokes, rings + 2 * _LEAP), np.float32)
    inner, outer = np.empty(spokes, np.int64), np.empty(spokes, np.int64)
    for spoke in range(spokes):
        gain = total = np.float32(0)
        for ring in range(rings):
            i, j = cells[spoke, ring, 0], cells[spoke, ring, 1]
            if ring and forced[i, j] < 0:
                break
            total += _RADIAL * error[i, j] * steps[spoke]
            gain += healed[i, j] * arcs[spoke, ring] * steps[spoke]
            outer[spoke], cost[spoke, ring] = ring, error[i, j] * arcs[spoke, ring] - gain
            crossing[spoke, ring + _LEAP] = total
        inner[spoke] = int(outer[spoke] * least)
        for ring in range(outer[spoke] + 1, rings + _LEAP):
            crossing[spoke, ring + _LEAP] = total
    # The cut must end where it starts. A third of a turn from any ring chooses that start, and a full turn follows.
    run_up = spokes // 3
    paid = np.full((run_up + spokes + 1, rings + 2 * _LEAP), _NEVER)
    low, high, start = 0, rings - 1, 0
    for ring in range(rings):
        paid[0, ring + _LEAP] = 0
    for step in range(run_up + spokes):
        spoke = (step - run_up) % spokes
        if step == run_up:
            start = low
            for ring in range(low, high + 1):
                start = ring if paid[step, ring + _LEAP] < paid[step, start + _LEAP] else start
            for ring in range(low, high + 1):
                paid[step, ring + _LEAP] = paid[step, ring + _LEAP] if ring == start else _NEVER
            low = high = start
        first, last = inner[spoke], outer[spoke]
        for n in range(np.uint64(first), np.uint64(last + 1)):  # Unsigned, which spares the test for a negative index.
            best, here = _NEVER, crossing[spoke, n + np.uint64(_LEAP)]
            for leap in range(2 * _LEAP + 1):
                at = n + np.uint64(leap)
                best = min(best, paid[step, at] + abs(here - crossing[spoke, at]))
            paid[step + 1, n + np.uint64(_LEAP)] = best + cost[spoke, n]
        if first < low - _LEAP or last > high + _LEAP:  # At the start, or where a locked area closes in.
            for ring in range(first, last + 1):
                origin = min(max(ring, low), high)
                if abs(ring - origin) > _LEAP:
                    penalty = np.float32(100 * abs(ring - origin))
                    paid[step + 1, ring + _LEAP] = paid[step, origin + _LEAP] + penalty + cost[spoke, ring]
        low, high = first, last
    cut, ring = np.empty(spokes, np.int64), start
    for spoke in range(spokes - 1, 0, -1):
        cut[spoke], best, origin = ring, _NEVER, min(max(ring, inner[spoke - 1]), outer[spoke - 1])
        for other in range(ring, ring + 2 * _LEAP + 1):
            through = paid[run_up + spoke, other] + abs(crossing[spoke, ring + _LEAP] - crossing[spoke, other])
            if through < best:
                best, origin = through, other - _LEAP
        ring = origin
    cut[0] = ring
    return cut
