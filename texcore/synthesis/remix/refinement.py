"""Varying a tile by graph cuts, window by window (Kwatra et al. 2003), and mending its worst seams."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import find_objects, label, maximum_filter, uniform_filter

from texcore.progress import Report
from texcore.synthesis.analysis.features import SIDE
from texcore.synthesis.offset_map import SUBPIXELS, OffsetMap
from texcore.synthesis.remix.fitting import FittedExample
from texcore.synthesis.remix.repeats import CELL
from texcore.synthesis.remix.seam_cost import seam_costs, shown_features
from texcore.synthesis.remix.search import overuse
from texcore.synthesis.remix.swaps import SLIDE, best_swap, proposals, proposals_in_step

Site = tuple[np.ndarray, np.ndarray]
"""A window's rows and columns."""


class WindowSize(NamedTuple):
    height: float
    width: float
    """As shares of the example's mean side."""


VARYING = (WindowSize(0.9, 0.9), WindowSize(0.5, 0.9), WindowSize(0.9, 0.5), WindowSize(0.6, 0.6))
"""The windows of each round that varies a tile. Wide and tall ones let whole rows and columns be swapped."""
MENDING = (WindowSize(0.3, 0.3), WindowSize(0.2, 0.2))
_AROUND_LANDMARKS = WindowSize(0.36, 0.4)
_FILLING = 0.6, 0.6, 0.4, 0.4, 0.25, 0.15, 0.08, 0.0, 0.0
"""The sides of the windows that cover masked places, round by round. 0 is the smallest that can be cut."""
_ENOUGH, _ENOUGH_IN_REROLL = 0.55, 0.03
"""A window is left alone once no more than this share of it is still as the first tile had it."""

# Rewards and penalties are for one cell. A cut of typical mismatch costs 2 for each cell of its length.
_NEW, _LANDMARK = 0.05, 0.35
"""The reward for replacing a cell of the first tile. A landmark earns more, since it would recur in a grid."""
_CHANGE = 0.012
"""The penalty on any change, so that no swap is made for nothing."""
_OVERUSE = 0.012
"""The penalty on a place that is shown nearby once more than its share."""
_BALANCE = 0.15
"""The penalty on a place whose colour and grain the tile has a standard deviation too much of."""
_REROLL_REWARDS = 8
"""The factor on rewards in a re-roll. A user who asks for a new region prefers a cut to the same picture."""
_UNBALANCED = 0.04
"""The mean of `Balance.excess` at which a window is visited once more."""
_DAMAGE = 0.7
"""The mean seam cost in the 7×7 cells around a place, at which a cut there is worth mending."""


class Refinement:
    """Changes one offset map in place."""

    def __init__(self, layout: OffsetMap, fitted: FittedExample, seed: int, free: np.ndarray | None = None) -> None:
        """Only `free` cells change."""
        self.layout, self.fitted, self.seam_cost, self.search = layout, fitted, fitted.seam_cost, fitted.search
        self.random = np.random.default_rng([seed, 2])
        self.free = np.ones(layout.grid, bool) if free is None else free
        self.unvaried = np.zeros(layout.grid, bool)
        """The cells that `vary` has yet to replace."""
        self.extent = np.divide(fitted.features.sharp.shape, layout.pitch)
        """The example's size in cells."""
        self._slide = SLIDE * SUBPIXELS * np.sqrt(fitted.features.sharp.size)
        self.reward_scale = float(SIDE / CELL / np.sqrt(self.extent.prod())) ** 0.8
        """Larger for a small example, whose pieces have more edge to pay for in proportion to their area."""

    def _shape(self, size: WindowSize) -> np.ndarray:
        wanted = np.multiply(size, np.sqrt(self.extent.prod()))
        return np.minimum(np.maximum(10, np.minimum(wanted, 0.8 * self.extent)), np.add(self.layout.grid, 2)).astype(
            int
        )

    def _site(self, middle: np.ndarray, shape: np.ndarray) -> Site:
        rows, columns = (np.arange(length) + int(at) - length // 2 for at, length in zip(middle, shape, strict=True))
        return rows, columns

    def _spread(self, size: WindowSize) -> Iterator[Site]:
        """Windows that cover the tile, in no order."""
        shape = self._shape(size)
        counts = np.ceil(self.layout.grid / (0.72 * shape)).astype(int)
        places = np.argwhere(np.ones(counts, bool)) + self.random.random(2)
        places += self.random.uniform(-0.25, 0.25, places.shape)
        for place in self.random.permutation(places):
            yield self._site(place / counts * self.layout.grid % self.layout.grid, shape)

    def _damage(self) -> tuple[np.ndarray, np.ndarray]:
        """For each cell: the cost of its cuts, and whether it shows what it must not."""
        costs, holes = np.empty(self.layout.grid, np.float32), np.empty(self.layout.grid, bool)
        columns = np.arange(self.layout.grid[1] + 1)
        for rows in self.layout.bands():
            window = self.layout.window(np.append(rows, rows[-1] + 1), columns)
            costs[rows] = seam_costs(self.seam_cost, window)[:-1, :-1].sum(2) * self.free[rows]
            holes[rows] = ~shown_features(self.seam_cost, window)[1][:-1, :-1] & self.free[rows]
        return costs, holes

    def _visit(self, site: Site, vary: bool) -> None:
        """Paste the best piece over one window, if any gains more than its cuts cost."""
        cells, window = self.layout.cells(*site), self.layout.window(*site)
        locked = ~self.free[cells]
        if locked[2:-2, 2:-2].all():
            return
        shown, allowed = shown_features(self.seam_cost, window)
        penalties = _BALANCE * self.fitted.balance.excess(self.layout) + (
            _OVERUSE * overuse(self.layout, self.search, site) if vary else 0
        )
        shown_penalties = penalties[self.search.bins_of(window.places())]
        seams, swaps = seam_costs(self.seam_cost, window), []
        marked = self.fitted.landmarks[self.search.bins_of(window.places())] & self.unvaried[cells]
        worth = np.where(marked, _LANDMARK, _NEW * self.unvaried[cells])
        counted = allowed & ~marked  # A search that counted a landmark would find only places like it.
        holes = ~allowed & ~locked
        holes[[0, 1, -2, -1]] = holes[:, [0, 1, -2, -1]] = False  # A window's rim never changes.
        offered = proposals_in_step(self.fitted, window, holes) if holes.any() and len(self.fitted.translations) else []
        for shift in offered or proposals(
            self.fitted, window, shown, counted, penalties, self.random if vary else None
        ):
            places = window._replace(offsets=np.broadcast_to(shift, window.offsets.shape)).places()
            rewards = shown_penalties - penalties[self.search.bins_of(places)] - _CHANGE
            if vary:
                rewards += worth * (np.abs(window.offsets - shift).max(2) > self._slide)
            rewards *= self.reward_scale
            swaps.append(best_swap(self.fitted, window, seams, holes, locked, shift, rewards, marked))
        if swaps and (swap := max(swaps, key=lambda swap: swap.gain)).gain > 1:
            self.layout.paste(*site, swap.chosen, swap.shift)
            self.unvaried[cells] &= ~swap.chosen

    def renew(self, report: Report) -> None:
        """`vary` for a re-roll, which replaces nearly all of the free cells."""
        self.reward_scale *= _REROLL_REWARDS
        self.vary(report, (*VARYING, _AROUND_LANDMARKS, _AROUND_LANDMARKS, *MENDING), _ENOUGH_IN_REROLL)

    def vary(self, report: Report, rounds: tuple[WindowSize, ...] = VARYING, left: float = _ENOUGH) -> None:
        """Swap pieces until at most the share `left` of each window is as it was."""
        self.unvaried = self.free.copy()
        for number, size in enumerate(rounds):
            sites = list(self._spread(size))
            for index, site in enumerate(sites):
                if self.unvaried[self.layout.cells(*site)].mean() > left * self.free[self.layout.cells(*site)].mean():
                    self._visit(site, vary=True)
                report((number + index / len(sites)) / len(rounds))
        self._scatter_landmarks(lambda: report(1))
        self._restore_balance(lambda: report(1))

    def _restore_balance(self, check: Callable[[], None]) -> None:
        """Visit again the windows that hold most of the colours and grain that the tile has too much of."""
        sites, excess = list(self._spread(VARYING[-1])), self.fitted.balance.excess(self.layout)
        shares = [
            excess[self.search.bins_of(self.layout.window(rows[::4], columns[::4]).places())].mean()
            for rows, columns in sites
        ]
        for index in np.argsort(shares)[::-1][: len(sites) // 3 + 1]:
            if shares[index] > _UNBALANCED:
                self._visit(sites[index], vary=True)
                check()

    def _scatter_landmarks(self, check: Callable[[], None]) -> None:
        """Replace the landmarks that the first tile repeated in a grid, but for one copy of each."""
        marked, columns = np.zeros(self.layout.grid, bool), np.arange(self.layout.grid[1])
        for rows in self.layout.bands():
            marked[rows] = self.fitted.landmarks[self.search.bins_of(self.layout.window(rows, columns).places())]
        kinds, seen = label(self.fitted.landmarks)[0], set()
        boxes = find_objects(label(marked & self.unvaried)[0])
        middles = [[(part.start + part.stop) // 2 for part in box] for box in boxes if marked[box].sum() > 24]
        for middle in self.random.permutation(middles):
            cell = middle[:1], middle[1:]
            kind = int(kinds[self.search.bins_of(self.layout.window(*cell).places())][0, 0])
            if self.unvaried[tuple(middle)] and kind in seen:
                self._visit(self._site(middle, self._shape(_AROUND_LANDMARKS)), vary=True)
                check()
            seen.add(kind)

    def mend(self, report: Report) -> None:
        """Paste over the worst stretches of the cuts."""
        for number, size in enumerate(MENDING):
            shape, damage = self._shape(size), uniform_filter(self._damage()[0], 7, mode="wrap")
            peaks = np.argwhere((damage == maximum_filter(damage, shape // 2 + 1, mode="wrap")) & (damage > _DAMAGE))
            worst = peaks[np.argsort(-damage[tuple(peaks.T)], kind="stable")[: 1 + int(damage.size / shape.prod() / 2)]]
            for index, place in enumerate(worst):
                self._visit(self._site(place, shape), vary=False)
                report((number + index / len(worst)) / len(MENDING))

    def fill_holes(self, report: Report) -> None:
        """Cover every cell that shows a masked place, with ever smaller pieces."""
        for side in _FILLING:
            shape, holes = self._shape(WindowSize(side, side)), self._damage()[1]
            if not holes.any():
                return
            for block in np.unique(np.argwhere(holes) // (shape // 2), axis=0):
                corner = block * (shape // 2)
                rows, columns = (np.arange(at, at + length // 2) for at, length in zip(corner, shape, strict=True))
                if (left := ~shown_features(self.seam_cost, self.layout.window(rows, columns))[1]).any():
                    self._visit(self._site(corner + np.argwhere(left).mean(0), shape), vary=False)
                    report(1)
        # Each cell that no piece could cover takes a usable place at random.
        places = (np.argwhere(self.seam_cost.usable[1:-1, 1:-1]) + 1.5) / self.seam_cost.per_pixel
        holes = np.argwhere(self._damage()[1])
        offsets = places[self.random.integers(len(places), size=len(holes))] - (holes + 0.5) * self.layout.pitch
        self.layout.offsets[tuple(holes.T)] = np.rint(offsets) * SUBPIXELS
