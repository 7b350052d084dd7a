"""Repeat offsets: those at which an example can be joined to a copy of itself along its whole length."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter, maximum_filter1d

from texcore.synthesis.analysis.features import COMPARED, Features, pooled
from texcore.synthesis.analysis.order import autocorrelation
from texcore.synthesis.offset_map import SUBPIXELS, Window
from texcore.synthesis.remix.cuts import boundary_cut
from texcore.synthesis.remix.seam_cost import SeamCost, overlap_costs, refined, shown_features, slide

CELL = 2
"""The side of an offset map's cell, in the units of `Features`."""
_SHORTEST, _LONGEST = 0.12, 0.95
"""The range of a repeat's length, as a share of the example's side. A longer one leaves no overlap to cut in."""
_DRIFT = 0.025
"""How far sideways a repeat may land, as a share of its length. More would visibly tilt the rows."""
_PEAKS = 14
"""How many peaks of the autocorrelation are aligned and cut along each axis."""
_CHANCE_MATCH = 0.03
"""Gravel correlates with itself this well somewhere. Below it there is no pattern to lose, or to stretch for."""
_CUT_WEIGHT, _LOSS_WEIGHT, _PATTERN_WEIGHT = 0.5, 2.2, 0.5
"""What a repeat's flaw is made of: its cut's cost, the correlation that it loses against the best repeat, and its
change of pattern beyond `_SAME_PATTERN` typical mismatches. They are scaled so that a flaw of 1 can just be seen."""
_SAME_PATTERN = 1.3
_REGULAR, _AS_GOOD = 0.2, 0.7
"""A pattern is regular if its best translation correlates this well. Others count from this share of the best's."""
_LEAST_OVERLAP = 0.15
"""The share of the example that a translation must bring onto itself. A sliver with one joint matches anywhere."""
_CLEAR_PERIOD = 0.2
"""A pattern has a period along an axis if its best repeat correlates this much better than a typical offset."""
_LARGE_PERIOD = 0.2
"""As a share of the example's side. With a shorter period, nearly every overlap holds a joint to judge by."""
_TRANSLATIONS = 8
"""How many of those are aligned. The rest of the lattice is their sums."""


@dataclass(frozen=True)
class RepeatOffset:
    offset: np.ndarray
    """(y, x) in pixels."""
    exact: np.ndarray
    """Whether y and x matter to less than a pixel."""
    flaw: float
    """0 for a join that cannot be seen, and about 1 for one that can."""
    cost: float = 0.0
    """The mean cost of its best cut in one cell."""


def _above_chance(match: np.ndarray, overlap: np.ndarray) -> np.ndarray:
    """The correlation less what chance gives, which is more where the share that overlaps is small."""
    return match - _CHANCE_MATCH / np.sqrt(overlap + 1e-3)


class SelfSimilarity:
    """An example's autocorrelation, and the seam cost that its best repeats calibrate."""

    def __init__(self, features: Features) -> None:
        self.features = features
        self.cell = CELL / features.per_pixel
        self.extent = np.array(features.sharp.shape)
        match, overlap = autocorrelation(
            pooled(features.values[..., :COMPARED], CELL), pooled(features.usable, CELL) > 0.5
        )
        self._match, self._shares = _above_chance(match, overlap), overlap
        self._profiles = [self._profile(axis) for axis in (0, 1)]
        plain = SeamCost.of(features, np.full(COMPARED, 0.15))
        best = [self._aligned(plain, self._peaks(axis)[0], np.array([1, 1]))[0] for axis in (0, 1)]
        by_axis = [self._compared(plain, offset)[0] for offset in best]
        self.seam_cost = SeamCost.of(features, np.mean(by_axis, 0))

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
        """The offsets of the autocorrelation's peaks along `axis`, the best first."""
        profile = self._profiles[axis][0]
        lengths = np.arange(max(1, int(_SHORTEST * len(profile))), max(2, int(_LONGEST * len(profile))))
        peaks = lengths[(profile == maximum_filter1d(profile, 5))[lengths]]
        peaks = peaks if len(peaks) else lengths[len(lengths) // 2 :][:1]
        # Neighbouring places are alike in any picture, so a short repeat must match better to count.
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

    def _aligned(self, seam_cost: SeamCost, offset: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        window, shift = self._overlap(offset), -offset
        slide(seam_cost, window, shown_features(seam_cost, window)[0], shift, reach)
        shift, exact = refined(self.features.sharp, seam_cost, window, shift)
        return -shift, exact

    def _compared(self, seam_cost: SeamCost, offset: np.ndarray) -> tuple[np.ndarray, float]:
        """Each channel's mean squared difference at an offset, and the correlation of all."""
        window = self._overlap(offset)
        other = window._replace(offsets=window.offsets - np.rint(offset * SUBPIXELS).astype(np.int32))
        (ours, shown), (theirs, other_shown) = shown_features(seam_cost, window), shown_features(seam_cost, other)
        ours, theirs = ours[shown & other_shown], theirs[shown & other_shown]
        squares, energy = np.square(ours - theirs).sum(0), np.vdot(ours, ours) + np.vdot(theirs, theirs)
        match = (energy - squares.sum()) / (energy + 0.02 * len(ours) + 1)
        return squares / max(1, len(ours)), float(
            _above_chance(match, len(ours) * self.cell.prod() / self.extent.prod())
        )

    def _cost(self, axis: int, offset: np.ndarray) -> tuple[float, float]:
        """The mean cost of the best cut between two copies at this offset, and how far their patterns differ."""
        shift = -np.rint(offset * SUBPIXELS).astype(np.int32)
        whole, band = self._overlap(offset), self._overlap(offset, axis)
        costs = overlap_costs(self.seam_cost, band, band.offsets + shift)
        if self.features.is_ragged:  # A hole will be covered, so a cut there counts as a good one does elsewhere.
            known = shown_features(self.seam_cost, band)[1]
            known &= shown_features(self.seam_cost, band._replace(offsets=band.offsets + shift))[1]
            if known.any():
                costs[~known] = np.quantile(costs[known], 0.25, axis=0)
        along, sideways = costs[..., axis], costs[..., 1 - axis]
        _, cost = boundary_cut(along, sideways) if axis else boundary_cut(along.T, sideways.T)
        return cost, float(overlap_costs(self.seam_cost, whole, whole.offsets + shift)[..., 2].mean())

    def _out_of_step(self, axis: int, offsets: np.ndarray, matches: np.ndarray) -> np.ndarray:
        """1 for each offset that misses the pattern's period, and overlaps too little for its match to show that.

        In a floor of a few large tiles, the overlap of a long offset may hold no joint at all.
        """
        at = (np.rint(offsets / self.cell).astype(int) + np.array(self._shares.shape) // 2).T
        shares = self._shares.take(np.ravel_multi_index(tuple(at), self._shares.shape, "clip"))
        lengths, proven = offsets[:, axis], shares * self.extent[axis] >= 0.7 * offsets[:, axis]
        if not proven.any() or matches[proven].max() < _AS_GOOD * matches.max():
            return np.zeros(len(offsets))
        good = lengths[proven & (matches >= 0.9 * matches[proven].max())]
        steps = np.abs(good[:, None] - np.append(good, 0))  # A short period shows only between its multiples.
        period = good.max() / np.rint(good.max() / steps[steps > 2 * self.cell[axis]].min(initial=good.min()))
        # In rough courses one multiple of the period may match best by far, but every course still leaves a peak.
        profile = self._profiles[axis][0][1:]
        peaks = (profile == maximum_filter1d(profile, 5)) & (profile > np.median(profile) + _CLEAR_PERIOD)
        if period < _LARGE_PERIOD * self.extent[axis] or peaks.sum() > 1 / _LARGE_PERIOD + 1:
            return np.zeros(len(offsets))
        misses = np.abs(lengths - np.rint(lengths / period) * period) > self.cell[axis] / 2
        return (misses & (shares * self.extent[axis] < 1.2 * period)).astype(float)

    def translations(self) -> np.ndarray:
        """(N, 2): the (y, x) in pixels, in any direction, that move a regular pattern onto itself. The best are first.

        They are the dominant offsets of He and Sun 2012, with their sums. An irregular example has none.
        """
        centre = np.array(self._match.shape) // 2
        peaks = np.argwhere(self._match == maximum_filter(self._match, 7))
        steps = peaks - centre
        # The autocorrelation is symmetric, so half of it is enough.
        peaks = peaks[(np.hypot(*steps.T) > _SHORTEST * np.sqrt(centre.prod())) & (steps @ (2 * centre[1] + 1, 1) > 0)]
        peaks = peaks[self._shares[tuple(peaks.T)] > _LEAST_OVERLAP]
        matches = self._match[tuple(peaks.T)]
        if matches.max(initial=0) < _REGULAR:
            return np.empty((0, 2))
        best = np.argsort(-matches, kind="stable")[: min(_TRANSLATIONS, (matches >= _AS_GOOD * matches.max()).sum())]
        found = [
            self._aligned(self.seam_cost, (peak - centre) * self.cell, np.array([1, 1]))[0] for peak in peaks[best]
        ]
        both = np.array([sign * offset for offset in found for sign in (1, -1)])
        return np.vstack([both, (both[:, None] + both)[np.triu_indices(len(both))]])

    def repeats(self, axis: int, lengths: list[int], askew: bool, whole: bool) -> list[RepeatOffset]:
        """The best offsets along `axis`, and those of just these `lengths` in pixels.

        If `askew` they may land a little to the side. If `whole` they are whole pixels, and `lengths` are not refined.
        """
        free, found = np.roll([1, int(askew)], axis), []
        for peak in self._peaks(axis):
            offset, exact = self._aligned(self.seam_cost, peak * free, free)
            found.append((np.rint(offset * free) if whole else offset * free, exact))
        for length in lengths:
            if 0 < length <= _LONGEST * self.extent[axis]:
                wanted = np.roll([float(length), 0.0], axis)
                offset, exact = self._aligned(self.seam_cost, wanted, 0 * free)
                found.append((np.where(exact & (not whole), offset * free, wanted), exact))
        matches = np.array([self._compared(self.seam_cost, offset)[1] for offset, _ in found])
        # The margin is for rounding to units, which costs a sharp pattern some of its match.
        lost = (matches.max() - matches - 0.04).clip(min=0) / (1.1 - matches.max())
        # A faint grid correlates weakly even at its best repeat, so the loss also counts against that peak's height.
        prominence = matches.max() - np.median(self._profiles[axis][0])
        lost += (matches.max() - matches - 0.03).clip(min=0) / (max(prominence, 0) + 0.1) * (1 - matches.max())
        lost *= np.clip(matches.max() / _CHANCE_MATCH, 0, 1)
        if prominence > _CLEAR_PERIOD:
            lost += self._out_of_step(axis, np.array([offset for offset, _ in found]), matches)
        repeats = []
        for (offset, exact), loss in zip(found, lost, strict=True):
            cost, unlike = self._cost(axis, offset)
            flaw = _CUT_WEIGHT * cost + _LOSS_WEIGHT * loss + _PATTERN_WEIGHT * max(0.0, unlike - _SAME_PATTERN)
            repeats.append(RepeatOffset(offset, exact, float(flaw), cost))
        return repeats
