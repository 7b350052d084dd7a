"""The offsets at which an example can be joined to itself along its whole length."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from texcore.synthesis.analysis.features import COMPARED, Features, pooled
from texcore.synthesis.analysis.recurrence import recurrence
from texcore.synthesis.structure.alignment import settled, slide
from texcore.synthesis.structure.field import STEPS, Window
from texcore.synthesis.structure.joins import Judge, join_prices, shown_features
from texcore.synthesis.structure.paths import cheapest_path

CELL = 2
"""The side of a cell, in units."""
_SHORTEST, _LONGEST = 0.12, 0.95
"""Of the example's side."""
_DRIFT = 0.025
"""How far sideways a jump may land, for its length."""
_PEAKS = 14
_CHANCE = 0.03
"""Gravel matches itself up to this well somewhere. It has no pattern to lose, and none to stretch it for."""


@dataclass(frozen=True)
class Jump:
    offset: np.ndarray
    """(y, x) in pixels."""
    exact: np.ndarray
    """Whether y and x matter to less than a pixel."""
    flaw: float
    """0 for a join that cannot be seen, and about 1 for one that can."""
    price: float = 0.0
    """Of its cut, for each cell."""


def _believed(match: np.ndarray, overlap: np.ndarray) -> np.ndarray:
    """A small overlap matches by chance more often."""
    return match - 0.03 / np.sqrt(overlap + 1e-3)


class Repeats:
    """An example's likeness to itself."""

    def __init__(self, features: Features) -> None:
        self.features = features
        self.cell = CELL / features.per_pixel
        self.extent = np.array(features.sharp.shape)
        match, overlap = recurrence(pooled(features.values[..., :COMPARED], CELL), pooled(features.usable, CELL) > 0.5)
        self._match = _believed(match, overlap)
        self._profiles = [self._profile(axis) for axis in (0, 1)]
        plain = Judge.of(features, np.full(COMPARED, 0.15))
        best = [self._aligned(plain, self._peaks(axis)[0], np.array([1, 1]))[0] for axis in (0, 1)]
        by_axis = [self._compared(plain, offset)[0] for offset in best]
        self.judge = Judge.of(features, np.mean(by_axis, 0))

    def _profile(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """For each length along `axis`, in cells: the best match, and how far sideways that lies."""
        match = self._match.T if axis else self._match
        match = match[len(match) // 2 :]
        length, side = np.arange(len(match))[:, None], np.arange(match.shape[1]) - match.shape[1] // 2
        drift = np.abs(side) / (length + 1)
        allowed = np.where(drift <= _DRIFT, match - 3 * drift, -9)
        return allowed.max(1), side[allowed.argmax(1)]

    def _offset(self, axis: int, length: int) -> np.ndarray:
        return np.roll([length, self._profiles[axis][1][length]], axis) * self.cell

    def _peaks(self, axis: int) -> list[np.ndarray]:
        """The best first."""
        profile = self._profiles[axis][0]
        lengths = np.arange(max(1, int(_SHORTEST * len(profile))), max(2, int(_LONGEST * len(profile))))
        peaks = lengths[(profile == maximum_filter1d(profile, 5))[lengths]]
        peaks = peaks if len(peaks) else lengths[len(lengths) // 2 :][:1]
        # Neighbouring places are alike in any picture, so a short jump must match better to count.
        worth = profile[peaks] + 0.1 * peaks / len(profile)
        return [self._offset(axis, length) for length in peaks[np.argsort(-worth, kind="stable")[:_PEAKS]]]

    def _overlap(self, offset: np.ndarray, axis: int | None = None) -> Window:
        """The cells that both copies cover. With `axis`, only those where a cut leaves each copy its middle."""
        low, high = np.maximum(0, offset), np.minimum(self.extent, self.extent + offset)
        if axis is not None:
            middle = self.extent[axis] / 2
            low[axis], high[axis] = max(low[axis], middle), min(high[axis], middle + offset[axis])
        y, x = (
            a + c * (0.5 + np.arange(max(2, int((b - a) / c)))) for a, b, c in zip(low, high, self.cell, strict=True)
        )
        return Window(y, x, np.zeros((len(y), len(x), 2), np.int32))

    def _aligned(self, judge: Judge, offset: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        window, shift = self._overlap(offset), -offset
        slide(judge, window, shown_features(judge, window)[0], shift, reach)
        shift, exact = settled(self.features.sharp, judge, window, shift)
        return -shift, exact

    def _compared(self, judge: Judge, offset: np.ndarray) -> tuple[np.ndarray, float]:
        """Each channel's mean squared difference at an offset, and the correlation of all."""
        window = self._overlap(offset)
        other = window._replace(shifts=window.shifts - np.rint(offset * STEPS).astype(np.int32))
        (ours, shown), (theirs, other_shown) = shown_features(judge, window), shown_features(judge, other)
        ours, theirs = ours[shown & other_shown], theirs[shown & other_shown]
        squares, energy = np.square(ours - theirs).sum(0), np.vdot(ours, ours) + np.vdot(theirs, theirs)
        match = (energy - squares.sum()) / (energy + 0.02 * len(ours) + 1)
        return squares / max(1, len(ours)), float(_believed(match, len(ours) * self.cell.prod() / self.extent.prod()))

    def _price(self, axis: int, offset: np.ndarray) -> tuple[float, float]:
        """Of the best cut for each cell, and how far the two copies' patterns differ."""
        shift = -np.rint(offset * STEPS).astype(np.int32)
        whole, band = self._overlap(offset), self._overlap(offset, axis)
        prices = join_prices(self.judge, band, band.shifts + shift)
        along, sideways = prices[..., axis], prices[..., 1 - axis]
        _, price = cheapest_path(along, sideways) if axis else cheapest_path(along.T, sideways.T)
        return price, float(join_prices(self.judge, whole, whole.shifts + shift)[..., 2].mean())

    def jumps(self, axis: int, lengths: list[int], askew: bool, whole: bool) -> list[Jump]:
        """The best offsets along `axis`, and those of just these `lengths` in pixels.

        If `askew` they may land a little to the side, and if `whole` the lengths stay whatever the lines say.
        """
        free, found = np.roll([1, int(askew)], axis), []
        for peak in self._peaks(axis):
            offset, exact = self._aligned(self.judge, peak * free, free)
            found.append((np.rint(offset * free) if whole else offset * free, exact))
        for length in lengths:
            if 0 < length <= _LONGEST * self.extent[axis]:
                wanted = np.roll([float(length), 0.0], axis)
                offset, exact = self._aligned(self.judge, wanted, 0 * free)
                found.append((np.where(exact & (not whole), offset * free, wanted), exact))
        matches = np.array([self._compared(self.judge, offset)[1] for offset, _ in found])
        # The margin is for rounding to units, which costs a sharp pattern some of its match.
        lost = (matches.max() - matches - 0.04).clip(min=0) / (1.1 - matches.max())
        # A faint grid matches little at best, so what counts is how much of that little a jump loses.
        prominence = matches.max() - np.median(self._profiles[axis][0])
        lost += (matches.max() - matches - 0.03).clip(min=0) / (max(prominence, 0) + 0.1) * (1 - matches.max())
        lost *= np.clip(matches.max() / _CHANCE, 0, 1)
        jumps = []
        for (offset, exact), loss in zip(found, lost, strict=True):
            price, unlike = self._price(axis, offset)
            jumps.append(Jump(offset, exact, float(0.5 * price + 2.2 * loss + 0.5 * max(0.0, unlike - 1.3)), price))
        return jumps
