"""Image quilting (Efros and Freeman 2001) with round patches: a guide is covered, and the worst seams are healed."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter

from texcore.progress import Report
from texcore.synthesis.analysis.lattice import Phases
from texcore.synthesis.scatter.cuts import Polar
from texcore.synthesis.scatter.grid import COLUMN, LOCKED, PATCHES, ROW, CellGrid
from texcore.synthesis.scatter.placing import place
from texcore.synthesis.scatter.search import queries
from texcore.synthesis.scatter.supply import Candidates, PatchSupply


class QuiltingPass(NamedTuple):
    """One round of patches over the whole tile."""

    size: float
    """Of the patches, as a share of the largest."""
    spacing: float
    """Between sites, in radii."""
    least: float = 0.3
    """The share of its radius that a patch must reach."""


PASSES = (QuiltingPass(1.0, 1.0, least=0.72), QuiltingPass(0.7, 1.4), QuiltingPass(0.45, 2.4), QuiltingPass(0.45, 2.4))
"""The first covers the tile, and the others heal."""
_BATCH = 128
"""How many sites share one matrix product in the search."""


def _covering_sites(
    shape: Candidates, grid: tuple[int, ...], rules: QuiltingPass, random: np.random.Generator
) -> list[np.ndarray]:
    """A grid of sites, in four interleaved sets."""
    radii = np.array([shape.rows, shape.columns])
    counts = np.ceil(grid / (rules.spacing * radii)).astype(int)
    pitch = grid / counts
    indices = np.argwhere(np.ones(counts, bool))
    places = ((indices + random.random(2) * counts) * pitch).astype(np.int64) % grid
    sites = np.hstack([places, np.broadcast_to(pitch // 2 + 1, places.shape).astype(np.int64)])
    return [sites[(indices % 2) @ (2, 1) == turn] for turn in (0, 3, 1, 2)]


def _healing_sites(shape: Candidates, layout: CellGrid, rules: QuiltingPass) -> list[np.ndarray]:
    """The worst places on the cuts, worst first."""
    damage = uniform_filter(layout.seams, 5, mode="wrap") * (layout.states != LOCKED)
    peaks = np.argwhere((damage == maximum_filter(damage, (shape.rows, shape.columns), mode="wrap")) & (damage > 1e-4))
    count = np.count_nonzero(layout.states != LOCKED) / (shape.rows * shape.columns * rules.spacing**2)
    worst = peaks[np.argsort(-damage[tuple(peaks.T)], kind="stable")[: int(np.ceil(count))]]
    return np.array_split(np.hstack([worst, np.zeros_like(worst)]), 4)


def quilt(
    layout: CellGrid, guide: np.ndarray, supply: PatchSupply, phases: Phases, seed: int, report: Report
) -> CellGrid:
    """Cover the open cells of `layout` with patches that follow `guide`, which is features (rows, columns, 4)."""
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
