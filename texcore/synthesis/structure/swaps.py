"""Pasting another piece of the example over a window of the tile, wherever that is worth its cuts."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter

from texcore.synthesis.patches.cell_grid import kernel
from texcore.synthesis.structure.field import Window
from texcore.synthesis.structure.joins import LEVEL, NEVER, UPRIGHT, join_prices, shown_features
from texcore.synthesis.structure.min_cut import DOWN, LEFT, RIGHT, UP, min_cut
from texcore.synthesis.structure.source import Source

_PATTERN = 3.0
"""A swap pays for changing the pattern by more than this many typical mismatches."""
_HOLE = 400.0
"""What covering a cell that must not be shown is worth: more than any cut."""


@dataclass(frozen=True)
class Swap:
    shift: np.ndarray
    chosen: np.ndarray
    """Bool (h, w)."""
    gain: float


@kernel
def _graph(prices: np.ndarray, seams: np.ndarray, pull: np.ndarray, same: np.ndarray) -> np.ndarray:
    """The edges for `min_cut`. An old cut is gone once both its cells are chosen (Kwatra 2003): `pull` grows."""
    height, width = pull.shape
    edges = np.zeros((height, width, 4), np.float32)
    for way, forth, back in ((LEVEL, DOWN, UP), (UPRIGHT, RIGHT, LEFT)):
        for i in range(1, height - 2 + way):
            for j in range(1, width - 1 - way):
                k, m, old = i + 1 - way, j + way, seams[i, j, way]
                here, there = prices[i, j, way], prices[k, m, way]
                # Beside an old cut, the new piece meets only the cell that is left.
                leaving = 0 if same[k, m] else 2 * there if old else here + there
                entering = 0 if same[i, j] else 2 * here if old else here + there
                old = min(old, leaving + entering)
                # Choosing both gains `old`, and choosing one alone gains `old` less its new cut.
                spare = (leaving + entering - old) / 2
                pull[i, j] += old - leaving + spare
                pull[k, m] += old - entering + spare
                edges[i, j, forth] = edges[k, m, back] = spare
    return edges


@kernel
def _gain(pull: np.ndarray, edges: np.ndarray, chosen: np.ndarray) -> float:
    total = 0.0
    for i in range(1, len(pull) - 1):
        for j in range(1, pull.shape[1] - 1):
            if chosen[i, j]:
                total += (
                    pull[i, j] - edges[i, j, DOWN] * (not chosen[i + 1, j]) - edges[i, j, UP] * (not chosen[i - 1, j])
                )
                total -= edges[i, j, RIGHT] * (not chosen[i, j + 1]) + edges[i, j, LEFT] * (not chosen[i, j - 1])
    return total


def _gathered(values: np.ndarray, side: int = 3) -> np.ndarray:
    """Each block's sum in its middle cell. The cut is much the same, and takes a fraction of the time to find."""
    out, middles = np.zeros_like(values), np.s_[side // 2 :: side, side // 2 :: side]
    out[middles] = uniform_filter(values, side, mode="constant")[middles] * side**2
    return out


def best_swap(
    source: Source,
    window: Window,
    seams: np.ndarray,
    holes: np.ndarray,
    locked: np.ndarray,
    shift: np.ndarray,
    rewards: np.ndarray,
    unwanted: np.ndarray,
) -> Swap:
    """`seams` are the window's `seam_prices`. `holes` must change, `locked` cells must not. Others gain `rewards`.

    What `unwanted` cells show is no part of the pattern.
    """
    judge, moved = source.judge, window._replace(shifts=np.tile(shift, (*holes.shape, 1)))
    prices, same = join_prices(judge, window, moved.shifts), (window.shifts == shift).all(2)
    changed = (uniform_filter(prices[..., 2] + source.stripes.changes(window, shift), 3) - _PATTERN).clip(min=0)
    pull = _gathered(np.where(same, 0, rewards - 0.5 * changed * ~unwanted).astype(np.float32))
    pull[holes] = _HOLE
    barred = locked | ~shown_features(judge, moved)[1]
    barred[[0, 1, -2, -1]] = barred[:, [0, 1, -2, -1]] = True
    pull[barred] = -NEVER
    edges = _graph(prices, seams, pull, same)
    chosen = min_cut(pull.copy(), edges.copy())
    return Swap(shift, chosen & ~same, _gain(pull, edges, chosen))
