"""A scattered tile on its grid of cells, and the arithmetic of that torus."""

from typing import NamedTuple

import numpy as np
from numba import njit

from texcore.compute.compiled import kernel

SETTLED, OPEN, LOCKED = 0, 1, 2
"""A cell is open until a patch has covered it. A locked one never changes."""

TILE_Y, TILE_X, EXAMPLE_Y, EXAMPLE_X = range(4)
"""The columns of `CellGrid.patches`: a patch's centre in the tile, and in the example."""
PATCHES, COVERED, CUT_ERROR, CUT_LENGTH = range(4)
"""The entries of `CellGrid.tally`."""
ROW, COLUMN, HALF_ROWS, HALF_COLUMNS = range(4)
"""The entries of a site: its cell, and the half sides of the rectangle in which it must cover every bare cell."""


class CellGrid(NamedTuple):
    """A scattered layout. The grid wraps, and its cells differ by a pixel if they do not divide the tile."""

    height: int
    width: int
    """In pixels."""
    labels: np.ndarray
    """int32 (rows, columns): the patch that each cell shows, or -1."""
    patches: np.ndarray
    """int32 (N, 4): the y and x of each patch's centre in the tile, then in the example."""
    features: np.ndarray
    """(rows, columns, 4): what each cell shows, or the guide where there is no patch yet."""
    seams: np.ndarray
    """(rows, columns): the error that a cut left in each cell."""
    states: np.ndarray
    use: np.ndarray
    """Like `PatchSource.supply`: the cells taken from each bin."""
    tally: np.ndarray
    """Patches laid, cells covered, and the summed error and length of the cuts chosen."""


@kernel
def nearest_way(distance: int, period: int) -> int:
    """The shorter way round a torus, for a distance of less than one and a half turns."""
    return distance - period if 2 * distance > period else distance + period if 2 * distance < -period else distance


@kernel
def middle(index: int, cells: int, pixels: int) -> int:
    """The pixel at the middle of a cell."""
    return (2 * index + 1) * pixels // (2 * cells)


@njit(inline="always")
def shown(patches: np.ndarray, label: int, y: int, x: int, height: int, width: int) -> tuple[int, int]:
    """The pixel of the example that patch `label` shows at (y, x) of a tile."""
    return (
        patches[label, EXAMPLE_Y] + nearest_way(y - patches[label, TILE_Y], height),
        patches[label, EXAMPLE_X] + nearest_way(x - patches[label, TILE_X], width),
    )
