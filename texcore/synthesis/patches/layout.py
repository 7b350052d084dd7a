"""Which patch of the example each part of a tile shows: the guide is covered, then its worst cuts are healed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter

from texcore.synthesis.analysis.lattice import Phases
from texcore.synthesis.patches.cell_grid import COLUMN, LOCKED, OPEN, PATCHES, ROW, CellGrid
from texcore.synthesis.patches.cuts import Polar
from texcore.synthesis.patches.placing import place
from texcore.synthesis.patches.search import queries
from texcore.synthesis.patches.supply import PatchSupply, Shape


class Pass(NamedTuple):
    """One round of patches over the whole tile."""

    size: float
    """Of the patches, as a share of the largest."""
    spacing: float
    """Between sites, in radii."""
    least: float = 0.3
    """The share of its radius that a patch must reach."""


PASSES = (Pass(1.0, 1.0, least=0.72), Pass(0.7, 1.4), Pass(0.45, 2.4), Pass(0.45, 2.4))
"""The first covers the tile, and the others heal."""
_BATCH = 128


def grid_size(size: tuple[int, int], supply: PatchSupply) -> tuple[int, int]:
    """(columns, rows) of cells. Rounded up, so that no cell is larger than the supply's."""
    return -(-size[0] // supply.cell), -(-size[1] // supply.cell)


def _covering_sites(shape: Shape, grid: tuple[int, ...], rules: Pass, random: np.random.Generator) -> list[np.ndarray]:
    """A grid of sites, in four interleaved sets."""
    radii = np.array([shape.rows, shape.columns])
    counts = np.ceil(grid / (rules.spacing * radii)).astype(int)
    pitch = grid / counts
    indices = np.argwhere(np.ones(counts, bool))
    places = ((indices + random.random(2) * counts) * pitch).astype(np.int64) % grid
    sites = np.hstack([places, np.broadcast_to(pitch // 2 + 1, places.shape).astype(np.int64)])
    return [sites[(indices % 2) @ (2, 1) == turn] for turn in (0, 3, 1, 2)]


def _healing_sites(shape: Shape, layout: CellGrid, rules: Pass) -> list[np.ndarray]:
    """The worst places on the cuts, worst first."""
    damage = uniform_filter(layout.seams, 5, mode="wrap") * (layout.states != LOCKED)
    peaks = np.argwhere((damage == maximum_filter(damage, (shape.rows, shape.columns), mode="wrap")) & (damage > 1e-4))
    count = np.count_nonzero(layout.states != LOCKED) / (shape.rows * shape.columns * rules.spacing**2)
    worst = peaks[np.argsort(-damage[tuple(peaks.T)], kind="stable")[: int(np.ceil(count))]]
    return np.array_split(np.hstack([worst, np.zeros_like(worst)]), 4)


def _lay(
    layout: CellGrid, guide: np.ndarray, supply: PatchSupply, phases: Phases, seed: int, report: Callable[[float], None]
) -> CellGrid:
    for number, rules in enumerate(PASSES):
        shape = supply.shapes[rules.size]
        polar = Polar.of(shape.rows, shape.columns)
        if number == 0:
            sets = _covering_sites(shape, layout.labels.shape, rules, np.random.default_rng(seed))
        else:
            sets = _healing_sites(shape, layout, rules)
        # The sites of a set hardly overlap, so one matrix product can search for many of them.
        sets = [sites[layout.states[sites[:, ROW], sites[:, COLUMN]] != LOCKED] for sites in sets]
        batches = [sites[start : start + _BATCH] for sites in sets for start in range(0, len(sites), _BATCH)]
        room = np.zeros((sum(map(len, batches)), 4), np.int32)
        layout = layout._replace(patches=np.vstack([layout.patches[: int(layout.tally[PATCHES])], room]))
        for index, sites in enumerate(map(np.ascontiguousarray, batches)):
            for site, distances in zip(sites, shape.distances(queries(layout, guide, shape, sites)), strict=True):
                place(layout, guide, supply.source, shape, polar, site, distances, phases, rules.least)
            report((number + (index + 1) / len(batches)) / len(PASSES))
    return layout


def lay_out(
    guide: np.ndarray,
    supply: PatchSupply,
    phases: Phases,
    size: tuple[int, int],
    seed: int,
    report: Callable[[float], None],
) -> CellGrid:
    """Cover a tile of `size` with patches that follow `guide`, which is features (rows, columns, 4) on its grid."""
    grid = guide.shape[:2]
    blank = CellGrid(
        size[1],
        size[0],
        np.full(grid, -1, np.int32),
        np.zeros((0, 4), np.int32),
        guide,
        np.zeros(grid, np.float32),
        np.full(grid, OPEN, np.int8),
        np.zeros_like(supply.source.supply),
        np.zeros(4),
    )
    return _lay(blank, guide, supply, phases, seed, report)


def lay_out_again(
    base: CellGrid,
    free: np.ndarray,
    guide: np.ndarray,
    supply: PatchSupply,
    phases: Phases,
    seed: int,
    report: Callable[[float], None],
) -> CellGrid:
    """A copy of `base` in which the cells where `free` (rows, columns) is set follow a new guide."""
    copy = CellGrid(*(part.copy() if isinstance(part, np.ndarray) else part for part in base))  # type: ignore[arg-type]
    return _lay(copy._replace(states=np.where(free, OPEN, LOCKED).astype(np.int8)), guide, supply, phases, seed, report)
