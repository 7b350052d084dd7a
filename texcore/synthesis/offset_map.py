"""An offset map: for each cell of a tile, the offset to the place in the example that it shows."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

SUBPIXELS = 16
"""Offsets are whole numbers of these parts of a pixel, so the cells of one piece can be found by equality."""


class Window(NamedTuple):
    """A rectangle of an offset map's cells. It may cross the tile's edge, and its coordinates then run past it."""

    y: np.ndarray
    x: np.ndarray
    """The centres of its rows and columns, in the tile's pixels."""
    offsets: np.ndarray
    """int32 (h, w, 2): what to add to a cell's (y, x) for its place in the example, in `SUBPIXELS`."""

    def places(self) -> np.ndarray:
        """(h, w, 2): each cell's (y, x) in the example."""
        return self.offsets / SUBPIXELS + np.stack(np.broadcast_arrays(self.y[:, None], self.x), -1)


@dataclass(frozen=True)
class OffsetMap:
    size: tuple[int, int]
    """The tile's (width, height) in pixels. The cells divide it evenly, so they need not be whole pixels."""
    offsets: np.ndarray
    """int32 (rows, columns, 2), as in `Window`."""

    @property
    def grid(self) -> tuple[int, int]:
        """(rows, columns)."""
        return self.offsets.shape[0], self.offsets.shape[1]

    @property
    def pitch(self) -> np.ndarray:
        """A cell's (height, width) in pixels."""
        return np.divide(self.size[::-1], self.grid)

    def copy(self) -> "OffsetMap":
        return replace(self, offsets=self.offsets.copy())

    def bands(self) -> list[np.ndarray]:
        """The indices of its rows in groups, for work that would take too much memory on a whole large map."""
        return np.array_split(np.arange(self.grid[0]), self.grid[0] // 128 + 1)

    def _laps(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(h, w, 2): how far beyond the tile each cell's coordinates lie, in `SUBPIXELS`."""
        laps = np.empty((len(rows), len(columns), 2), np.int32)
        laps[..., 0] = (rows // self.grid[0] * self.size[1] * SUBPIXELS)[:, None]
        laps[..., 1] = columns // self.grid[1] * self.size[0] * SUBPIXELS
        return laps

    def cells(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, ...]:
        """The index of these cells in any array that has the grid's shape, wrapping round."""
        return np.ix_(rows % self.grid[0], columns % self.grid[1])

    def window(self, rows: np.ndarray, columns: np.ndarray) -> Window:
        offsets = self.offsets.view(np.int64)[self.cells(rows, columns)].view(np.int32)
        height, width = self.pitch
        return Window((rows + 0.5) * height, (columns + 0.5) * width, offsets - self._laps(rows, columns))

    def paste(self, rows: np.ndarray, columns: np.ndarray, chosen: np.ndarray, offsets: np.ndarray) -> None:
        """Give the `chosen` cells of a window these `offsets`: one for all, or one for each of the window's cells."""
        i, j = np.nonzero(chosen)
        self.offsets[rows[i] % self.grid[0], columns[j] % self.grid[1]] = (self._laps(rows, columns) + offsets)[i, j]
