"""Which patch of the example each part of a tile shows: the guide is covered, then its worst cuts are healed."""

from collections.abc import Callable

import numpy as np

from texcore.synthesis.canvas import LOCKED, OPEN, Canvas
from texcore.synthesis.cuts import Polar
from texcore.synthesis.lattice import Phases
from texcore.synthesis.patches import PatchSupply, Shape
from texcore.synthesis.placing import Pass, place
from texcore.synthesis.search import queries

PASSES = [Pass(1.0, cover=True, least=0.72), Pass(1.0), Pass(0.6)]
_BATCH = 128


def grid_size(size: tuple[int, int], supply: PatchSupply) -> tuple[int, int]:
    """(columns, rows) of cells. Rounded up, so that no cell is larger than the supply's."""
    return -(-size[0] // supply.cell), -(-size[1] // supply.cell)


def _sites(shape: Shape, grid: tuple[int, ...], rules: Pass, random: np.random.Generator) -> list[np.ndarray]:
    """Sites in four interleaved sets. Those of a set hardly overlap, so one matrix product can serve them all."""
    counts = [
        int(np.ceil(cells / (rules.spacing * r))) for cells, r in zip(grid, (shape.rows, shape.columns), strict=True)
    ]
    pitch = np.array(grid) / counts
    indices = np.argwhere(np.ones(counts, bool))
    places = (
        indices + random.random(2) * counts + (0 if rules.cover else 0.4) * random.uniform(-1, 1, indices.shape)
    ) * pitch
    sites = np.hstack([places.astype(np.int64) % grid, np.broadcast_to(pitch // 2 + 1, places.shape).astype(np.int64)])
    sets = [sites[(indices % 2) @ (2, 1) == turn] for turn in (0, 3, 1, 2)]
    return [one[start : start + _BATCH] for one in sets for start in range(0, len(one), _BATCH)]


def _lay(
    canvas: Canvas, guide: np.ndarray, supply: PatchSupply, phases: Phases, seed: int, report: Callable[[float], None]
) -> Canvas:
    random = np.random.default_rng(seed)
    plan = [(rules, _sites(supply.shapes[rules.size], canvas.labels.shape, rules, random)) for rules in PASSES]
    total, done = sum(len(batch) for _, batches in plan for batch in batches), 0
    canvas = canvas._replace(patches=np.vstack([canvas.patches, np.zeros((total, 4), np.int32)]))
    for rules, batches in plan:
        shape = supply.shapes[rules.size]
        polar = Polar.of(shape.rows, shape.columns)
        for batch in batches:
            done += len(batch)
            sites = np.ascontiguousarray(batch[canvas.states[batch[:, 0], batch[:, 1]] != LOCKED])
            if len(sites):
                distances = shape.distances(queries(canvas, guide, shape, sites))
                for site, row in zip(sites, distances, strict=True):
                    place(canvas, guide, supply.source, shape, polar, site, row, phases, rules)
            report(done / total)
    return canvas._replace(patches=canvas.patches[: int(canvas.tally[0])])


def lay_out(
    guide: np.ndarray,
    supply: PatchSupply,
    phases: Phases,
    size: tuple[int, int],
    seed: int,
    report: Callable[[float], None],
) -> Canvas:
    """Cover a tile of `size` with patches that follow `guide`, which is features (rows, columns, 4) on its grid."""
    grid = guide.shape[:2]
    blank = Canvas(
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
    base: Canvas,
    free: np.ndarray,
    guide: np.ndarray,
    supply: PatchSupply,
    phases: Phases,
    seed: int,
    report: Callable[[float], None],
) -> Canvas:
    """A copy of `base` in which the cells where `free` (rows, columns) is set follow a new guide."""
    copy = Canvas(*(part.copy() if isinstance(part, np.ndarray) else part for part in base))  # type: ignore[arg-type]
    return _lay(copy._replace(states=np.where(free, OPEN, LOCKED).astype(np.int8)), guide, supply, phases, seed, report)
