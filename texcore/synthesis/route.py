"""What remix, scatter and invent have in common: they lay a tile out on a grid of cells, and render any maps by it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy.ndimage import minimum_filter

from texcore.compute.filtering import resize
from texcore.images.example import Example
from texcore.progress import Note, Report
from texcore.synthesis.rendering.bands import Maps, interior

Cells = TypeVar("Cells")
"""A route's own record of which place of the example each cell shows."""


class Change(NamedTuple, Generic[Cells]):
    """Asks for a layout that is `base`, except in some cells."""

    base: Cells
    free: np.ndarray
    """Bool (rows, columns): the cells that may change."""
    is_reroll: bool


class Route(ABC, Generic[Cells]):
    """It is prepared once for an example, a size and a scale, and then serves every seed."""

    example: Example
    """At the tile's scale, and stretched if its pattern needs that to close."""
    scale: float
    """Tile pixels for each pixel of the example as it was given, with the mean of any stretch."""
    grid: tuple[int, int]
    """The layout's (columns, rows) of cells."""
    border: int
    """How many cells along each edge are the same in variants that share borders."""
    has_exact_borders = False
    """Whether those cells alone decide the pixels at the edge."""
    clearances: tuple[int, ...]
    least_rerolled: float
    """A re-roll keeps its cuts the first of `clearances` cells inside its mask that leaves this share of it free."""
    guide_channels: int | None = None
    """How many of a guide's channels it follows, if not all."""
    notes: tuple[Note, ...] = ()

    @abstractmethod
    def lay_out(
        self, seed: int, guide: np.ndarray | None, report: Report, change: Change[Cells] | None = None
    ) -> Cells:
        """`guide` is a seamless picture (rows, columns, C) of the tile, sRGB first, if the route follows one."""

    @abstractmethod
    def renderer(self, maps: Maps) -> Callable[[Cells], Iterator[Maps]]:
        """What draws a layout in `maps`, which are in register with `example`."""

    def mask_on_grid(self, mask: np.ndarray) -> np.ndarray:
        """The share of each cell that a float mask of the tile's size covers."""
        return resize(mask, self.grid)

    def inside_borders(self, base: Cells) -> Change[Cells]:
        return Change(base, interior(self.grid, self.border), False)

    def reroll(self, base: Cells, mask: np.ndarray, keep_borders: bool) -> Change[Cells]:
        """`mask` is bool, of the tile's size."""
        inside = self.mask_on_grid(mask.astype(np.float32)) > 0.9
        for clearance in self.clearances:
            free = minimum_filter(inside, 2 * clearance + 1, mode="wrap")
            if free.sum() >= self.least_rerolled * inside.sum():
                break
        return Change(base, free & interior(self.grid, self.border) if keep_borders else free, True)
