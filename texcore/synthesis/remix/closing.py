"""Closing a pattern on a tile: choosing repeat offsets that add up to its sides, and a small stretch to fit them."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from texcore.compute.threads import on_all_cores
from texcore.synthesis.remix.repeats import RepeatOffset, SelfSimilarity

_JOIN = 0.25
"""The cost of even a perfect join, which keeps the pieces large. A join that can just be seen costs 1 more."""
_STRETCH = 0.13
"""The relative stretch that costs as much as a join that can be seen."""
_SHEAR = 0.015
"""The same for a repeat's sideways drift, as a share of the example's side. Tilted lines are noticed early."""
_RESAMPLING = 0.3
"""The cost of any stretch at all, because resampling softens the grain a little."""
_WIDEST = 1.6
"""The greatest factor by which a side may be stretched or squeezed."""
_UNEVEN_STRETCH = 1.5
"""How much more it costs to stretch the two axes differently, which turns squares into oblongs."""
_UNSHOWN, _UNSHOWN_IN_KEEP = 1.0, 4.0
"""The cost of showing none of the example's length. Keep exists to show as much as it can."""


@dataclass(frozen=True)
class Constraints:
    closed: tuple[bool, bool] = (True, True)
    """Whether the tile wraps along y and along x. Along a side that does not, nothing may move."""
    periods: tuple[float | None, float | None] = (None, None)
    """The example's height and width, for each axis along which it tiles already."""
    keep: bool = False
    """Show as much of the example as can be."""
    any_scale: bool = False
    """Fill the tile with one copy."""
    rigid: bool = False
    """Never resample."""


@dataclass(frozen=True)
class Closing:
    repeats: tuple[list[RepeatOffset], list[RepeatOffset]]
    """Along y and x, in the stretched example's pixels. Each list adds up to the tile's side."""
    matrix: np.ndarray
    """(2, 2): from the stretched example's (y, x) to the example's."""
    flaw: float
    """That of the worst join."""
    cost: float
    """What a good cut in this example costs in one cell."""


def _sums(
    repeats: list[RepeatOffset], axis: int, side: int, extent: float, step: float
) -> list[tuple[float, list[RepeatOffset]]]:
    """A knapsack: for each total near `side`, its cheapest repeats and their cost for one length of the example."""
    lengths = np.maximum(1, np.rint([repeat.offset[axis] / step for repeat in repeats])).astype(int)
    costs = np.array(
        [_JOIN + repeat.flaw + repeat.flaw**2 + (repeat.offset[1 - axis] / extent / _SHEAR) ** 2 for repeat in repeats]
    )
    # Most of a very long side is covered by the best repeat, and only the rest is searched.
    cheapest = int(np.argmin(costs / lengths))
    count = max(0, int((side - 5 * extent) / repeats[cheapest].offset[axis]))
    begun = count * repeats[cheapest].offset[axis]
    most = int(min(_WIDEST * side - begun, side - begun + extent) / step) + 1
    paid, last = np.full(most + 1 + lengths.max(), np.inf), np.zeros(most + 1, int)
    paid[0] = 0  # A repeat that is longer than the total has a negative index, and reads the infinite tail.
    for total in range(1, most + 1):
        ways = paid[total - lengths] + costs
        last[total] = ways.argmin()
        paid[total] = ways[last[total]]
    found = []
    for total in (np.flatnonzero(np.isfinite(paid[1 : most + 1])) + 1).tolist():
        if begun + total * step >= side / _WIDEST:
            chosen, left = [repeats[cheapest]] * count, total
            while left:
                chosen.append(repeats[last[left]])
                left -= lengths[last[left]]
            cost = (paid[total] + count * costs[cheapest]) / max(1.0, (begun + total * step) / extent)
            found.append((float(cost), chosen))
    return found


def _absorbing(repeats: list[RepeatOffset], total: np.ndarray, slack: np.ndarray, force: bool) -> list[RepeatOffset]:
    """Let the repeats that need not be exact take up a small misfit, so that the example need not be resampled."""
    misfit = total - sum(repeat.offset for repeat in repeats)
    loose = np.array([~repeat.exact | force for repeat in repeats])
    shares = np.where(force | (np.abs(misfit) <= slack * loose.sum(0)), misfit / np.maximum(1, loose.sum(0)), 0)
    return [replace(repeat, offset=repeat.offset + shares * free) for repeat, free in zip(repeats, loose, strict=True)]


def _offered(similarity: SelfSimilarity, axis: int, side: int, constraints: Constraints) -> list[RepeatOffset]:
    """The example's best repeats, those whose lengths would fit `side` without a stretch, and its own wrap."""
    extent, period = similarity.extent[axis], constraints.periods[axis]
    fewest = int(np.ceil(side / (0.93 * extent)))
    lengths = [side / count for count in (fewest, fewest + 1)]
    lengths += [length for length in (side - 0.85 * extent, 0.85 * extent) if 0.1 * extent < length < side]
    repeats = similarity.repeats(
        axis,
        [round(length) for length in lengths],
        all(constraints.closed) and not constraints.rigid,
        constraints.rigid,
    )
    if period is None:
        return repeats
    return [RepeatOffset(np.roll([period, 0.0], axis), np.array([True, True]), -0.1), *repeats]


def close(similarity: SelfSimilarity, size: tuple[int, int], constraints: Constraints) -> Closing:
    """The cheapest repeats for both sides of a tile of `size`, with the stretch that makes them fit."""
    closed, periods, keep, any_scale, rigid = astuple(constraints)
    sides, options, cuts = size[::-1], [], []
    offered = on_all_cores(
        lambda axis: _offered(similarity, axis, sides[axis], constraints) if closed[axis] else [], (0, 1)
    )
    for axis, side in enumerate(sides):
        if not closed[axis]:
            options.append([(0.0, [RepeatOffset(np.roll([float(side), 0.0], axis), np.array([False, False]), 0.0)])])
            continue
        extent, repeats = float(periods[axis] or similarity.extent[axis]), offered[axis]
        cuts += [repeat.cost for repeat in sorted(repeats, key=lambda repeat: repeat.flaw) if repeat.cost][:3] or [1.0]
        found = _sums(repeats, axis, side, extent, similarity.cell[axis] / 2)
        found = [(repeat.flaw, [repeat]) for repeat in repeats] if any_scale or not found else found
        shown = [
            max(repeat.offset[axis] for repeat in chosen) / (extent if any_scale else min(extent, side))
            for _, chosen in found
        ]
        weight = _UNSHOWN_IN_KEEP if keep else _UNSHOWN
        options.append(
            [(cost + weight * max(0, 1 - share), chosen) for (cost, chosen), share in zip(found, shown, strict=True)]
        )

    costs = [np.array([cost for cost, _ in found]) for found in options]
    down, across = (
        np.log([sum(repeat.offset[axis] for repeat in chosen) / sides[axis] for _, chosen in options[axis]])
        for axis in (0, 1)
    )
    allowed = _STRETCH / (30 if rigid else 1)
    grown = (not any_scale) * (down[:, None] ** 2 + across**2) / allowed**2
    grown += _RESAMPLING * (np.maximum(np.abs(down * sides[0])[:, None], np.abs(across * sides[1])) > 0.6)
    total = costs[0][:, None] + costs[1] + grown + _UNEVEN_STRETCH * ((down[:, None] - across) / allowed) ** 2
    picks = np.unravel_index(total.argmin(), total.shape)

    slack = 0.3 * similarity.cell
    chosen = [
        _absorbing(options[axis][picks[axis]][1], np.roll([sides[axis], 0], axis), slack, rigid) for axis in (0, 1)
    ]
    matrix = np.stack([sum(repeat.offset for repeat in repeats) for repeats in chosen], 1) / sides
    if np.abs((matrix - np.eye(2)) * sides).max() < 0.3:
        matrix = np.eye(2)
    inverse = np.linalg.inv(matrix)
    stretched = [[replace(repeat, offset=inverse @ repeat.offset) for repeat in repeats] for repeats in chosen]
    flaw = max(repeat.flaw for repeats in chosen for repeat in repeats)
    return Closing((stretched[0], stretched[1]), matrix, flaw, float(np.mean(cuts)))
