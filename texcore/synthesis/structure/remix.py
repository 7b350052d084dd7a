"""Varying a tile that is right, window by window, and mending its worst cuts."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import find_objects, label, maximum_filter, uniform_filter

from texcore.synthesis.analysis.features import SIDE
from texcore.synthesis.structure.balance import overuse
from texcore.synthesis.structure.field import STEPS, Field
from texcore.synthesis.structure.joins import seam_prices, shown_features
from texcore.synthesis.structure.jumps import CELL
from texcore.synthesis.structure.proposals import SLIDE, proposals
from texcore.synthesis.structure.source import Source
from texcore.synthesis.structure.swaps import best_swap

Site = tuple[np.ndarray, np.ndarray]
"""A window's rows and columns."""


class Round(NamedTuple):
    height: float
    width: float
    """Of the windows, as shares of the example's mean side."""


VARYING = (Round(0.9, 0.9), Round(0.5, 0.9), Round(0.9, 0.5), Round(0.6, 0.6))
MENDING = (Round(0.3, 0.3), Round(0.2, 0.2))
_AROUND_LANDMARKS = Round(0.36, 0.4)
_LANDMARK = 0.35
"""What removing a cell of a landmark from the first tile's grid is worth."""
_STALE = 0.55
"""A window is left alone once no more than this share of it is the first tile's."""
_NEW = 0.05
"""What replacing a cell of the first tile is worth, where a cut of typical mismatch costs 2 for each cell."""
_OVERUSE = 0.012
"""What it costs a cell to show a place that is shown nearby once more than its share."""
_BALANCE = 0.15
"""The same for a place whose colour and grain the tile has a standard deviation too much of."""
_UNBALANCED = 0.04
_DAMAGE = 0.7
"""The price, for each cell around it, at which a stretch of a cut is worth mending."""


class Remix:
    """Works on one field, in place."""

    def __init__(self, field: Field, source: Source, seed: int, free: np.ndarray | None = None) -> None:
        """Only `free` cells change."""
        self.field, self.source, self.judge, self.search = field, source, source.judge, source.search
        self.random = np.random.default_rng([seed, 2])
        self.free = np.ones(field.grid, bool) if free is None else free
        self.stale = np.zeros(field.grid, bool)
        self.extent = np.divide(source.features.sharp.shape, field.pitch)
        """The example's size in cells."""
        self._slide = SLIDE * STEPS * np.sqrt(source.features.sharp.size)
        self.urge = float(SIDE / CELL / np.sqrt(self.extent.prod())) ** 0.8
        """Scales all rewards. The pieces of a small example have more edge for their area."""

    def _shape(self, size: Round) -> np.ndarray:
        wanted = np.multiply(size, np.sqrt(self.extent.prod()))
        return np.minimum(np.maximum(10, np.minimum(wanted, 0.8 * self.extent)), np.add(self.field.grid, 2)).astype(int)

    def _site(self, middle: np.ndarray, shape: np.ndarray) -> Site:
        rows, columns = (np.arange(length) + int(at) - length // 2 for at, length in zip(middle, shape, strict=True))
        return rows, columns

    def _spread(self, size: Round) -> Iterator[Site]:
        """Windows that cover the tile, in no order."""
        shape = self._shape(size)
        counts = np.ceil(self.field.grid / (0.72 * shape)).astype(int)
        places = np.argwhere(np.ones(counts, bool)) + self.random.random(2)
        places += self.random.uniform(-0.25, 0.25, places.shape)
        for place in self.random.permutation(places):
            yield self._site(place / counts * self.field.grid % self.field.grid, shape)

    def _damage(self) -> tuple[np.ndarray, np.ndarray]:
        """For each cell: the price of its cuts, and whether it shows what it must not."""
        prices, holes = np.empty(self.field.grid, np.float32), np.empty(self.field.grid, bool)
        columns = np.arange(self.field.grid[1] + 1)
        for rows in self.field.bands():
            window = self.field.window(np.append(rows, rows[-1] + 1), columns)
            prices[rows] = seam_prices(self.judge, window)[:-1, :-1].sum(2) * self.free[rows]
            holes[rows] = ~shown_features(self.judge, window)[1][:-1, :-1] & self.free[rows]
        return prices, holes

    def _visit(self, site: Site, vary: bool) -> None:
        cells, window = self.field.cells(*site), self.field.window(*site)
        locked = ~self.free[cells]
        if locked[2:-2, 2:-2].all():
            return
        shown, allowed = shown_features(self.judge, window)
        tolls = _BALANCE * self.source.balance.excess(self.field) + (
            _OVERUSE * overuse(self.field, self.search, site) if vary else 0
        )
        shown_tolls = tolls[self.search.bins_of(window.places())]
        seams, swaps = seam_prices(self.judge, window), []
        marked = self.source.landmarks[self.search.bins_of(window.places())] & self.stale[cells]
        worth = np.where(marked, _LANDMARK, _NEW * self.stale[cells])
        counted = allowed & ~marked  # A search that counted a landmark would find only places like it.
        for shift in proposals(self.source, window, shown, counted, tolls, self.random if vary else None):
            places = window._replace(shifts=np.broadcast_to(shift, window.shifts.shape)).places()
            rewards = shown_tolls - tolls[self.search.bins_of(places)] - 0.012
            if vary:
                rewards += worth * (np.abs(window.shifts - shift).max(2) > self._slide)
            rewards *= self.urge
            swaps.append(best_swap(self.source, window, seams, ~allowed & ~locked, locked, shift, rewards, marked))
        if swaps and (swap := max(swaps, key=lambda swap: swap.gain)).gain > 1:
            self.field.paste(*site, swap.chosen, swap.shift)
            self.stale[cells] &= ~swap.chosen

    def renew(self, report: Callable[[float], None]) -> None:
        """Vary, and insist: a user who asks for a region anew would rather have a cut than the same picture."""
        self.urge *= 8
        self.vary(report, (*VARYING, _AROUND_LANDMARKS, _AROUND_LANDMARKS, *MENDING), 0.03)

    def vary(self, report: Callable[[float], None], rounds: tuple[Round, ...] = VARYING, left: float = _STALE) -> None:
        self.stale = self.free.copy()
        for number, size in enumerate(rounds):
            sites = list(self._spread(size))
            for index, site in enumerate(sites):
                if self.stale[self.field.cells(*site)].mean() > left * self.free[self.field.cells(*site)].mean():
                    self._visit(site, vary=True)
                report((number + index / len(sites)) / len(rounds))
        self._scatter_landmarks(lambda: report(1))
        self._restore_balance(lambda: report(1))

    def _restore_balance(self, check: Callable[[], None]) -> None:
        """Paste once more over the windows that have most of what the tile has too much of."""
        sites, excess = list(self._spread(VARYING[-1])), self.source.balance.excess(self.field)
        shares = [
            excess[self.search.bins_of(self.field.window(rows[::4], columns[::4]).places())].mean()
            for rows, columns in sites
        ]
        for index in np.argsort(shares)[::-1][: len(sites) // 3 + 1]:
            if shares[index] > _UNBALANCED:
                self._visit(sites[index], vary=True)
                check()

    def _scatter_landmarks(self, check: Callable[[], None]) -> None:
        """Landmarks that are left of the first tile stand in its grid. One of each may stay."""
        marked, columns = np.zeros(self.field.grid, bool), np.arange(self.field.grid[1])
        for rows in self.field.bands():
            marked[rows] = self.source.landmarks[self.search.bins_of(self.field.window(rows, columns).places())]
        kinds, seen = label(self.source.landmarks)[0], set()
        boxes = find_objects(label(marked & self.stale)[0])
        middles = [[(part.start + part.stop) // 2 for part in box] for box in boxes if marked[box].sum() > 24]
        for middle in self.random.permutation(middles):
            cell = middle[:1], middle[1:]
            kind = int(kinds[self.search.bins_of(self.field.window(*cell).places())][0, 0])
            if self.stale[tuple(middle)] and kind in seen:
                self._visit(self._site(middle, self._shape(_AROUND_LANDMARKS)), vary=True)
                check()
            seen.add(kind)

    def mend(self, report: Callable[[float], None]) -> None:
        """Paste over the worst stretches of the cuts."""
        for number, size in enumerate(MENDING):
            shape, damage = self._shape(size), uniform_filter(self._damage()[0], 7, mode="wrap")
            peaks = np.argwhere((damage == maximum_filter(damage, shape // 2 + 1, mode="wrap")) & (damage > _DAMAGE))
            worst = peaks[np.argsort(-damage[tuple(peaks.T)], kind="stable")[: 1 + int(damage.size / shape.prod() / 2)]]
            for index, place in enumerate(worst):
                self._visit(self._site(place, shape), vary=False)
                report((number + index / len(worst)) / len(MENDING))

    def fill_holes(self, report: Callable[[float], None]) -> None:
        """Cover every cell that shows a masked place, with ever smaller pieces."""
        for side in 0.6, 0.6, 0.4, 0.4, 0.25, 0.15, 0.08, 0.0, 0.0:
            shape, holes = self._shape(Round(side, side)), self._damage()[1]
            if not holes.any():
                return
            for block in np.unique(np.argwhere(holes) // (shape // 2), axis=0):
                corner = block * (shape // 2)
                rows, columns = (np.arange(at, at + length // 2) for at, length in zip(corner, shape, strict=True))
                if (left := ~shown_features(self.judge, self.field.window(rows, columns))[1]).any():
                    self._visit(self._site(corner + np.argwhere(left).mean(0), shape), vary=False)
                    report(1)
        # What no piece fits takes any usable place, cell by cell.
        places = (np.argwhere(self.judge.usable[1:-1, 1:-1]) + 1.5) / self.judge.per_pixel
        holes = np.argwhere(self._damage()[1])
        shifts = places[self.random.integers(len(places), size=len(holes))] - (holes + 0.5) * self.field.pitch
        self.field.shifts[tuple(holes.T)] = np.rint(shifts) * STEPS
