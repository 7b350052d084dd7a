"""Choosing the jumps that add up to a tile's sides, and the small stretch that makes them fit exactly."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from texcore.compute.threads import on_all_cores
from texcore.synthesis.structure.jumps import Jump, Repeats

_JOIN = 0.25
"""The price of even a perfect join, which keeps the pieces large."""
_STRETCH = 0.13
"""The stretch that costs as much as a join that can be seen."""
_SHEAR = 0.015
"""The same for the drift of a jump, which tilts lines."""
_RESAMPLING = 0.3
"""The price of any stretch at all, which softens the grain a little."""
_WIDEST = 1.6


@dataclass(frozen=True)
class Wishes:
    closed: tuple[bool, bool] = (True, True)
    """Whether the tile wraps along y and along x. Along a side that does not, nothing may move."""
    periods: tuple[float | None, float | None] = (None, None)
    """The example's own wraps, if it has them."""
    keep: bool = False
    """Show as much of the example as can be."""
    any_scale: bool = False
    """Fill the tile with one copy."""
    rigid: bool = False
    """Never resample."""


@dataclass(frozen=True)
class Closing:
    jumps: tuple[list[Jump], list[Jump]]
    """Along y and x, in the stretched example's pixels. Each list adds up to the tile's side."""
    matrix: np.ndarray
    """(2, 2): from the stretched example's (y, x) to the example's."""
    flaw: float
    """Of the worst join."""
    price: float
    """Of a good cut in this example, for each cell."""


def _sums(jumps: list[Jump], axis: int, side: int, extent: float, step: float) -> list[tuple[float, list[Jump]]]:
    """For each total near `side`, its cheapest jumps and their price for one length of the example."""
    lengths = np.maximum(1, np.rint([jump.offset[axis] / step for jump in jumps])).astype(int)
    prices = np.array(
        [_JOIN + jump.flaw + jump.flaw**2 + (jump.offset[1 - axis] / extent / _SHEAR) ** 2 for jump in jumps]
    )
    # Most of a very long side is covered by the best jump, and only the rest is searched.
    thrifty = int(np.argmin(prices / lengths))
    repeats = max(0, int((side - 5 * extent) / jumps[thrifty].offset[axis]))
    begun = repeats * jumps[thrifty].offset[axis]
    most = int(min(_WIDEST * side - begun, side - begun + extent) / step) + 1
    paid, last = np.full(most + 1 + lengths.max(), np.inf), np.zeros(most + 1, int)
    paid[0] = 0  # The infinite tail is what a jump longer than the total reads.
    for total in range(1, most + 1):
        ways = paid[total - lengths] + prices
        last[total] = ways.argmin()
        paid[total] = ways[last[total]]
    found = []
    for total in (np.flatnonzero(np.isfinite(paid[1 : most + 1])) + 1).tolist():
        if begun + total * step >= side / _WIDEST:
            chosen, left = [jumps[thrifty]] * repeats, total
            while left:
                chosen.append(jumps[last[left]])
                left -= lengths[last[left]]
            price = (paid[total] + repeats * prices[thrifty]) / max(1.0, (begun + total * step) / extent)
            found.append((float(price), chosen))
    return found


def _fitted(jumps: list[Jump], total: np.ndarray, slack: np.ndarray, force: bool) -> list[Jump]:
    """Let the jumps that need not be exact take up a small misfit, so that the example need not be resampled."""
    misfit = total - sum(jump.offset for jump in jumps)
    loose = np.array([~jump.exact | force for jump in jumps])
    shares = np.where(force | (np.abs(misfit) <= slack * loose.sum(0)), misfit / np.maximum(1, loose.sum(0)), 0)
    return [replace(jump, offset=jump.offset + shares * free) for jump, free in zip(jumps, loose, strict=True)]


def _offered(repeats: Repeats, axis: int, side: int, wishes: Wishes) -> list[Jump]:
    extent, period = repeats.extent[axis], wishes.periods[axis]
    fewest = int(np.ceil(side / (0.93 * extent)))
    lengths = [side / count for count in (fewest, fewest + 1)]
    lengths += [length for length in (side - 0.85 * extent, 0.85 * extent) if 0.1 * extent < length < side]
    jumps = repeats.jumps(
        axis, [round(length) for length in lengths], all(wishes.closed) and not wishes.rigid, wishes.rigid
    )
    if period is None:
        return jumps
    return [Jump(np.roll([period, 0.0], axis), np.array([True, True]), -0.1), *jumps]


def close(repeats: Repeats, size: tuple[int, int], wishes: Wishes) -> Closing:
    closed, periods, keep, any_scale, rigid = astuple(wishes)
    sides, options, cuts = size[::-1], [], []
    offered = on_all_cores(lambda axis: _offered(repeats, axis, sides[axis], wishes) if closed[axis] else [], (0, 1))
    for axis, side in enumerate(sides):
        if not closed[axis]:
            options.append([(0.0, [Jump(np.roll([float(side), 0.0], axis), np.array([False, False]), 0.0)])])
            continue
        extent, jumps = float(periods[axis] or repeats.extent[axis]), offered[axis]
        cuts += [jump.price for jump in sorted(jumps, key=lambda jump: jump.flaw) if jump.price][:3] or [1.0]
        found = _sums(jumps, axis, side, extent, repeats.cell[axis] / 2)
        found = [(jump.flaw, [jump]) for jump in jumps] if any_scale or not found else found
        shown = [
            max(jump.offset[axis] for jump in chosen) / (extent if any_scale else min(extent, side))
            for _, chosen in found
        ]
        wish = 4.0 if keep else 1.0
        options.append(
            [(price + wish * max(0, 1 - share), chosen) for (price, chosen), share in zip(found, shown, strict=True)]
        )

    prices = [np.array([price for price, _ in found]) for found in options]
    down, across = (
        np.log([sum(jump.offset[axis] for jump in chosen) / sides[axis] for _, chosen in options[axis]])
        for axis in (0, 1)
    )
    allowed = _STRETCH / (30 if rigid else 1)
    grown = (not any_scale) * (down[:, None] ** 2 + across**2) / allowed**2
    grown += _RESAMPLING * (np.maximum(np.abs(down * sides[0])[:, None], np.abs(across * sides[1])) > 0.6)
    total = prices[0][:, None] + prices[1] + grown + 1.5 * ((down[:, None] - across) / allowed) ** 2
    picks = np.unravel_index(total.argmin(), total.shape)

    slack = 0.3 * repeats.cell
    chosen = [_fitted(options[axis][picks[axis]][1], np.roll([sides[axis], 0], axis), slack, rigid) for axis in (0, 1)]
    matrix = np.stack([sum(jump.offset for jump in jumps) for jumps in chosen], 1) / sides
    if np.abs((matrix - np.eye(2)) * sides).max() < 0.3:
        matrix = np.eye(2)
    inverse = np.linalg.inv(matrix)
    stretched = [[replace(jump, offset=inverse @ jump.offset) for jump in jumps] for jumps in chosen]
    flaw = max(jump.flaw for jumps in chosen for jump in jumps)
    return Closing((stretched[0], stretched[1]), matrix, flaw, float(np.mean(cuts)))
