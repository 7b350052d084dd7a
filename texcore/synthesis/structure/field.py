"""A tile as a field of source coordinates: which place of the example each of its cells shows."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

STEPS = 16
"""Shifts are whole numbers of these parts of a pixel, so that cells of one piece can be told by equality."""


class Window(NamedTuple):
    """A rectangle of cells. It may run over the tile's edge, and then its coordinates run on as well."""

    y: np.ndarray
    x: np.ndarray
    """The middles of its rows and columns, in the tile's pixels."""
    shifts: np.ndarray
    """int32 (h, w, 2): what to add to a cell's (y, x) for its place in the example, in `STEPS`."""

    def places(self) -> np.ndarray:
        """(h, w, 2): each cell's (y, x) in the example."""
        return self.shifts / STEPS + np.stack(np.broadcast_arrays(self.y[:, None], self.x), -1)


@dataclass(frozen=True)
class Field:
    size: tuple[int, int]
    """The tile's (width, height) in pixels. The cells divide it evenly, so they need not be whole pixels."""
    shifts: np.ndarray
    """int32 (rows, columns, 2), as in `Window`."""

    @classmethod
    def blank(cls, size: tuple[int, int], cell: float) -> "Field":
        columns, rows = (max(4, round(side / cell)) for side in size)
        return cls(size, np.zeros((rows, columns, 2), np.int32))

    @property
    def grid(self) -> tuple[int, int]:
        """(rows, columns)."""
        return self.shifts.shape[0], self.shifts.shape[1]

    @property
    def pitch(self) -> np.ndarray:
        """A cell's (height, width) in pixels."""
        return np.divide(self.size[::-1], self.grid)

    def copy(self) -> "Field":
        return replace(self, shifts=self.shifts.copy())

    def bands(self) -> list[np.ndarray]:
        """Its rows, a few at a time, for work that would take too much memory on all of a large field."""
        return np.array_split(np.arange(self.grid[0]), self.grid[0] // 128 + 1)

    def _laps(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(h, w, 2): how far beyond the tile each cell's coordinates lie, in `STEPS`."""
        laps = np.empty((len(rows), len(columns), 2), np.int32)
        laps[..., 0] = (rows // self.grid[0] * self.size[1] * STEPS)[:, None]
        laps[..., 1] = columns // self.grid[1] * self.size[0] * STEPS
        return laps

    def cells(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, ...]:
        """An index into any array on the grid."""
        return np.ix_(rows % self.grid[0], columns % self.grid[1])

    def window(self, rows: np.ndarray, columns: np.ndarray) -> Window:
        shifts = self.shifts.view(np.int64)[self.cells(rows, columns)].view(np.int32)
        height, width = self.pitch
        return Window((rows + 0.5) * height, (columns + 0.5) * width, shifts - self._laps(rows, columns))

    def paste(self, rows: np.ndarray, columns: np.ndarray, chosen: np.ndarray, shifts: np.ndarray) -> None:
        """Give the `chosen` cells of a window these `shifts`: one for all, or one for each of the window's cells."""
        i, j = np.nonzero(chosen)
        self.shifts[rows[i] % self.grid[0], columns[j] % self.grid[1]] = (self._laps(rows, columns) + shifts)[i, j]
