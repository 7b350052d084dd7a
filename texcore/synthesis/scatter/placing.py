"""Choosing a patch for one site of a tile, and cutting it in. It is compiled, since each choice depends on the last."""

from typing import NamedTuple

import numpy as np
from numba import njit

from texcore.compute.compiled import kernel
from texcore.synthesis.analysis.lattice import Phases
from texcore.synthesis.scatter.cuts import Polar, closed_cut
from texcore.synthesis.scatter.grid import (
    COLUMN,
    COVERED,
    CUT_ERROR,
    CUT_LENGTH,
    EXAMPLE_X,
    EXAMPLE_Y,
    HALF_COLUMNS,
    HALF_ROWS,
    LOCKED,
    OPEN,
    PATCHES,
    ROW,
    SETTLED,
    TILE_X,
    TILE_Y,
    CellGrid,
    middle,
    nearest_way,
    shown,
)
from texcore.synthesis.scatter.search import align, continues, exclude_out_of_step, rank_bins, surroundings, take_least
from texcore.synthesis.scatter.supply import BUSY, BUSY_FEATURE, Candidates, PatchSource

_PROBES = 250
"""About how many cells of a patch's rim are compared to align it."""
_SHORTLIST, _CUTS = 12, 6
"""How many candidates are aligned, and how many of those are cut before one is chosen."""
_SEARCH_PENALTY = 1.5
"""The penalty on using a part of the example once too often, in standard deviations of the search's distances."""
_CUT_PENALTY = 0.4
"""The same penalty when the cut candidates are compared, in the cost of a typical cut."""
_LEAST_GAIN = 0.05
"""What a healing patch must gain, in typical cuts, to be worth breaking up the patches below it."""
_CELL, _MIDDLE, _OFFSET = range(3)
"""The columns of `Footprint.rows` and `Footprint.columns`."""
_Y, _X = range(2)


class Footprint(NamedTuple):
    """The part of the layout that a patch at one site can cover."""

    rows: np.ndarray
    columns: np.ndarray
    """(cells, 3) for each axis: the cell, its middle in the tile, and that as an offset from the site's."""
    features: np.ndarray
    seams: np.ndarray
    bins: np.ndarray
    """(h, w, 2): the bin of the example that each cell shows now, or -1."""
    forced: np.ndarray
    """(h, w): 1 where the patch must cover, -1 where it must not."""
    probes: np.ndarray
    wanted: np.ndarray
    """A sparse sample of the rim, as flat offsets in the example and the features wanted there."""


@kernel
def _axis(centre: int, radius: int, cells: int, pixels: int) -> np.ndarray:
    out = np.empty((2 * radius + 1, 3), np.int64)
    for n in range(len(out)):
        out[n, _CELL] = (centre + n - radius) % cells
        out[n, _MIDDLE] = middle(out[n, _CELL], cells, pixels)
        out[n, _OFFSET] = nearest_way(out[n, _MIDDLE] - middle(centre, cells, pixels), pixels)
    return out


@kernel
def _footprint(
    layout: CellGrid, guide: np.ndarray, source: PatchSource, shape: Candidates, polar: Polar, site: np.ndarray
) -> Footprint:
    labels, states, patches, shows, rings = layout.labels, layout.states, layout.patches, layout.features, polar.ring
    rows = _axis(site[ROW], shape.rows, labels.shape[0], layout.height)
    columns = _axis(site[COLUMN], shape.columns, labels.shape[1], layout.width)
    h, w, last = len(rows), len(columns), polar.arcs.shape[1] - 1
    features, seams = np.empty((h, w, 4), np.float32), np.empty((h, w), np.float32)
    bins, forced = np.empty((h, w, 2), np.int64), np.empty((h, w), np.int64)
    probes, wanted, count = np.empty(h * w, np.int64), np.empty((h * w, 4), np.float32), 0
    sparse = max(1, h * w // _PROBES) | 1
    for i in range(h):
        for j in range(w):
            row, column = rows[i, _CELL], columns[j, _CELL]
            state, label = states[row, column], labels[row, column]
            seams[i, j], bins[i, j, _Y] = layout.seams[row, column], -1
            if label >= 0:
                y, x = shown(patches, label, rows[i, _MIDDLE], columns[j, _MIDDLE], layout.height, layout.width)
                bins[i, j, _Y], bins[i, j, _X] = y // source.bin_side, x // source.bin_side
            bare = label < 0 and abs(i - h // 2) <= site[HALF_ROWS] and abs(j - w // 2) <= site[HALF_COLUMNS]
            forced[i, j] = -1 if state == LOCKED else 1 if bare else 0
            for c in range(4):
                features[i, j, c] = shows[row, column, c]
            if 0.35 * last <= rings[i, j] <= last and (i * 11 + j * 4) % sparse == 0:
                probes[count] = (
                    rows[i, _OFFSET] // source.unit * shape.fits.shape[1] + columns[j, _OFFSET] // source.unit
                )
                for c in range(4):
                    wanted[count, c] = guide[row, column, c] if state == OPEN else features[i, j, c]
                count += 1
    return Footprint(rows, columns, features, seams, bins, forced, probes[:count], wanted)


@kernel
def _read(source: PatchSource, footprint: Footprint, y: int, x: int) -> tuple[np.ndarray, np.ndarray]:
    """The patch centred on (y, x), and what a cut costs in each cell."""
    flat, old, rows, columns = source.flat, footprint.features, footprint.rows, footprint.columns
    h, w = len(rows), len(columns)
    gathered, error, across = np.empty((h, w), np.complex128), np.empty((h, w), np.float32), np.empty(w, np.int64)
    for j in range(w):
        across[j] = (x + columns[j, _OFFSET]) // source.unit
    for i in range(h):
        start = (y + rows[i, _OFFSET]) // source.unit * source.features.shape[1]
        for j in range(w):
            gathered[i, j] = flat[np.uint64(start + across[j])]
    new = gathered.view(np.float32).reshape(h, w, 4)
    for i in range(h):
        for j in range(w):
            squared = np.float32(0)
            for c in range(4):
                difference = new[i, j, c] - old[i, j, c]
                squared += difference * difference
            # A mismatch hides where both sides are busy, so cuts follow joints and spare the faces of stones.
            busy = min(new[i, j, BUSY_FEATURE], old[i, j, BUSY_FEATURE]) * np.float32(1 / BUSY) + np.float32(1)
            squared /= np.float32(0.2) + np.float32(0.8) * busy * busy
            error[i, j] = squared + np.float32(0.002)
    return new, error


@njit(inline="always")
def _on_rim(inside: np.ndarray, i: int, j: int) -> bool:
    """`inside` has a margin of one cell."""
    return inside[i, j + 1] * inside[i + 2, j + 1] * inside[i + 1, j] * inside[i + 1, j + 2] == 0


@kernel
def _cut_out(polar: Polar, footprint: Footprint, error: np.ndarray, least: float) -> np.ndarray:
    """1 inside the best cut, with a margin of one cell."""
    cut, forced = closed_cut(polar, error, footprint.seams, footprint.forced, least), footprint.forced
    inside = np.zeros((forced.shape[0] + 2, forced.shape[1] + 2), np.int64)
    for i in range(forced.shape[0]):
        for j in range(forced.shape[1]):
            inside[i + 1, j + 1] = forced[i, j] + (polar.ring[i, j] <= cut[polar.spoke[i, j]]) > 0
    return inside


@kernel
def _account(
    source: PatchSource,
    footprint: Footprint,
    pressure: np.ndarray,
    inside: np.ndarray,
    error: np.ndarray,
    y: int,
    x: int,
) -> tuple[float, float, float, float]:
    """The error along a cut, its length, the older error that it covers, and the overuse that it adds."""
    bins, seams, rows, columns = footprint.bins, footprint.seams, footprint.rows, footprint.columns
    paid = length = healed = overuse = 0.0
    for i in range(len(rows)):
        band = (y + rows[i, _OFFSET]) // source.bin_side
        for j in range(len(columns)):
            if inside[i + 1, j + 1]:
                overuse += pressure[band, np.uint32(x + columns[j, _OFFSET]) // np.uint32(source.bin_side)]
                if bins[i, j, _Y] >= 0:
                    overuse -= pressure[bins[i, j, _Y], bins[i, j, _X]]
                healed += seams[i, j]
                if _on_rim(inside, i, j):
                    paid += error[i, j]
                    length += 1
    return paid, length, healed, overuse


@kernel
def _commit(layout: CellGrid, source: PatchSource, footprint: Footprint, inside: np.ndarray, y: int, x: int) -> None:
    rows, columns, bins, use, tally = footprint.rows, footprint.columns, footprint.bins, layout.use, layout.tally
    new, error = _read(source, footprint, y, x)
    label = int(tally[PATCHES])
    layout.patches[label, TILE_Y], layout.patches[label, TILE_X] = (
        rows[len(rows) // 2, _MIDDLE],
        columns[len(columns) // 2, _MIDDLE],
    )
    layout.patches[label, EXAMPLE_Y], layout.patches[label, EXAMPLE_X] = y, x
    tally[PATCHES] += 1
    for i in range(len(rows)):
        for j in range(len(columns)):
            if inside[i + 1, j + 1]:
                row, column = rows[i, _CELL], columns[j, _CELL]
                if bins[i, j, _Y] < 0:
                    tally[COVERED] += 1
                else:
                    use[bins[i, j, _Y], bins[i, j, _X]] -= 1
                use[(y + rows[i, _OFFSET]) // source.bin_side, (x + columns[j, _OFFSET]) // source.bin_side] += 1
                layout.labels[row, column], layout.states[row, column] = label, SETTLED
                layout.seams[row, column] = error[i, j] * _on_rim(inside, i, j)
                for c in range(4):
                    layout.features[row, column, c] = new[i, j, c]


@njit(inline="always")
def _phase(line: np.ndarray, y: int, x: int) -> float:
    per_row, per_column, at_origin = line
    return per_row * y + per_column * x + at_origin


@kernel
def place(
    layout: CellGrid,
    guide: np.ndarray,
    source: PatchSource,
    shape: Candidates,
    polar: Polar,
    site: np.ndarray,
    distances: np.ndarray,
    phases: Phases,
    least: float,
) -> None:
    """Lay the best patch at `site`, reaching at least the share `least` of its radius.

    A site with no rectangle to cover gets a patch only if that heals more than it cuts. `distances` is the site's row
    of `shape.distances`.
    """
    footprint = _footprint(layout, guide, source, shape, polar, site)
    pressure, taken = surroundings(layout, source, shape, site[ROW], site[COLUMN])
    y, x = footprint.rows[shape.rows, _MIDDLE], footprint.columns[shape.columns, _MIDDLE]
    phase = _phase(phases.in_tile[0], y, x), _phase(phases.in_tile[1], y, x)
    if phases.tolerances[0] < 1:
        exclude_out_of_step(shape, phases, phase, distances)
    costs, candidates = rank_bins(source, shape, distances, pressure, taken, _SEARCH_PENALTY)
    errors, places, count = np.empty(_SHORTLIST, np.float32), np.empty((_SHORTLIST, 2), np.int64), 0
    while count < _SHORTLIST:
        index = take_least(costs)
        if index < 0:
            break
        errors[count], places[count, _Y], places[count, _X] = align(
            source, shape, phases, phase, footprint.probes, footprint.wanted, candidates[index]
        )
        count += 1

    # The cost of a typical cut round this patch, and about the area that it encloses, both in cells.
    typical = (layout.tally[CUT_ERROR] + 0.01) / (layout.tally[CUT_LENGTH] + 1) * 2.5 * (shape.rows + shape.columns)
    area = 1.9 * shape.rows * shape.columns
    best, chosen, chosen_inside, chosen_paid, chosen_length = (
        1e30 if site[HALF_ROWS] else -_LEAST_GAIN,
        -1,
        footprint.forced,
        0.0,
        0.0,
    )
    for _ in range(min(count, _CUTS)):
        n = take_least(errors[:count])
        y, x = places[n, _Y], places[n, _X]
        error = _read(source, footprint, y, x)[1]
        inside = _cut_out(polar, footprint, error, least)
        paid, length, healed, overuse = _account(source, footprint, pressure, inside, error, y, x)
        cost = (paid - healed) / typical + _CUT_PENALTY * (overuse / area + 2 * continues(taken, y, x, 2 * source.cell))
        if cost < best:
            best, chosen, chosen_inside, chosen_paid, chosen_length = cost, n, inside, paid, length
    if chosen >= 0:
        layout.tally[CUT_ERROR] += chosen_paid
        layout.tally[CUT_LENGTH] += chosen_length
        _commit(layout, source, footprint, chosen_inside, places[chosen, _Y], places[chosen, _X])
