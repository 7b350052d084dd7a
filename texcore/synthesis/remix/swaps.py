"""One step of graph-cut textures (Kwatra et al. 2003): propose pieces for a window, and cut each of them in."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter

from texcore.compute.compiled import kernel
from texcore.synthesis.offset_map import SUBPIXELS, Window
from texcore.synthesis.remix.cuts import DOWN, LEFT, RIGHT, UP, min_cut
from texcore.synthesis.remix.fitting import FittedExample
from texcore.synthesis.remix.seam_cost import (
    LEVEL,
    UPRIGHT,
    in_subpixels,
    overlap_costs,
    refined,
    shown_features,
    slide,
)

_SEARCH_PENALTY = 4.0
"""What one unit of penalty counts in the search, in typical mismatches."""
_JITTER = 0.04
"""The standard deviation of the noise that makes seeds choose differently among equal matches, in the same unit."""
SLIDE = 0.045
"""A piece counts as new only if it lies this share of the example's side from the one that it replaces."""
_CLEAR_PATTERN = 0.8
"""How far the best matches of a clear pattern lie below the median, in typical mismatches."""
_ALIGNED, _CUT = 5, 2
"""How many candidates are aligned, and how many of those are cut. Cutting takes most of the time."""

_HOLE_SAMPLES = 300
"""How many cells of a hole are tried to see how much of it a translation covers."""
_PATTERN_TOLERANCE = 3.0
"""A swap is penalised where it changes the pattern by more than this many typical mismatches."""
_HOLE = 400.0
"""The gain from covering a cell that must not be shown. It is more than any cut costs in a cell."""
_NEVER = np.float32(1e4)
"""The cost of changing a cell that must stay."""


def proposals(
    fitted: FittedExample,
    window: Window,
    shown: np.ndarray,
    counted: np.ndarray,
    penalties: np.ndarray,
    random: np.random.Generator | None,
) -> list[np.ndarray]:
    """The few offsets that are worth cutting. `penalties` (bins) is the penalty on showing each place.

    With `random` they are to vary the tile, and without it to mend it.
    """
    search, moves, vary = fitted.search, np.array(fitted.constraints.closed, int), random is not None
    shown, holes = shown * counted[..., None], ~counted
    costs = search.mismatches(shown, ~holes)
    extra = _SEARCH_PENALTY * uniform_filter(penalties, [max(1, side // 3) for side in holes.shape])
    if random is not None:
        extra += _JITTER * random.standard_normal(extra.shape)
    # A faint pattern's matches stand out only a little, so the penalties shrink, or they would outweigh it.
    finite = costs[np.isfinite(costs)]
    extra *= min(1.0, (np.median(finite) - np.quantile(finite, 0.003)) / _CLEAR_PATTERN) if len(finite) else 1
    if vary:
        # A short slide along a plank joins well, but the eye takes it for the same picture.
        extra[search.in_use(window, max(3, int(2 * SLIDE * np.sqrt(extra.size))) | 1) > 0.15] = np.inf
    else:
        extra[search.in_use(window, 5) > (0.3 if holes.any() else 0.6)] = np.inf
    for axis in np.flatnonzero(moves == 0):
        own = int(search.bins_of(search.centre(window) + search.bin / 2)[axis])
        np.moveaxis(extra, axis, 0)[:own] = np.moveaxis(extra, axis, 0)[own + 1 :] = np.inf
    found = []
    for shift, at in search.best(costs + extra, window, _ALIGNED):
        shift *= moves
        found.append((slide(fitted.seam_cost, window, shown, shift, 2 * moves) + extra[at], shift))
    offsets = [
        refined(fitted.features.sharp, fitted.seam_cost, window, shift)
        for _, shift in sorted(found, key=lambda f: f[0])[:_CUT]
    ]
    return [in_subpixels(shift * moves, exact & (not fitted.constraints.rigid)) for shift, exact in offsets]


@dataclass(frozen=True)
class Swap:
    shift: np.ndarray
    chosen: np.ndarray
    """Bool (h, w)."""
    gain: float


def proposals_in_step(fitted: FittedExample, window: Window, holes: np.ndarray) -> list[np.ndarray]:
    """The offsets that cover most of `holes` with what lies a translation of the pattern from what they point at.

    A hole has the right phase but no content. The search sees only what is around it, and may lose that phase.
    """
    offsets, counts = np.unique(window.offsets[holes], axis=0, return_counts=True)
    offset, usable = offsets[counts.argmax()], fitted.seam_cost.usable
    places = window.places()[holes & (window.offsets == offset).all(2)]
    units = (places[:: len(places) // _HOLE_SAMPLES + 1] + fitted.translations[:, None]) * fitted.seam_cost.per_pixel
    inside = ((units >= 1) & (units < np.subtract(usable.shape, 1))).all(2)
    i, j = (units.astype(int) * inside[..., None]).transpose(2, 0, 1)
    # Later translations match less well or are sums, so they must cover more to be chosen.
    covered = (usable[i, j] & inside).mean(1) * np.linspace(1, 0.7, len(units))
    return [
        in_subpixels(offset / SUBPIXELS + fitted.translations[best], np.array([True, True]))
        for best in np.argsort(-covered, kind="stable")[:_CUT]
        if covered[best] > 0
    ]


@kernel
def _graph(costs: np.ndarray, seams: np.ndarray, unary: np.ndarray, same: np.ndarray) -> np.ndarray:
    """The pairwise terms for `min_cut`. Covering both cells of an old seam removes it, which is added to `unary`."""
    height, width = unary.shape
    pairwise = np.zeros((height, width, 4), np.float32)
    for way, forth, back in ((LEVEL, DOWN, UP), (UPRIGHT, RIGHT, LEFT)):
        for i in range(1, height - 2 + way):
            for j in range(1, width - 1 - way):
                k, m, old = i + 1 - way, j + way, seams[i, j, way]
                here, there = costs[i, j, way], costs[k, m, way]
                # Beside an old cut, the new piece meets only the cell that is left.
                leaving = 0 if same[k, m] else 2 * there if old else here + there
                entering = 0 if same[i, j] else 2 * here if old else here + there
                old = min(old, leaving + entering)
                # Choosing both gains `old`, and choosing one alone gains `old` less its new cut.
                spare = (leaving + entering - old) / 2
                unary[i, j] += old - leaving + spare
                unary[k, m] += old - entering + spare
                pairwise[i, j, forth] = pairwise[k, m, back] = spare
    return pairwise


@kernel
def _gain(unary: np.ndarray, pairwise: np.ndarray, chosen: np.ndarray) -> float:
    total = 0.0
    for i in range(1, len(unary) - 1):
        for j in range(1, unary.shape[1] - 1):
            if chosen[i, j]:
                total += (
                    unary[i, j]
                    - pairwise[i, j, DOWN] * (not chosen[i + 1, j])
                    - pairwise[i, j, UP] * (not chosen[i - 1, j])
                )
                total -= pairwise[i, j, RIGHT] * (not chosen[i, j + 1]) + pairwise[i, j, LEFT] * (not chosen[i, j - 1])
    return total


def _gathered(values: np.ndarray, side: int = 3) -> np.ndarray:
    """Each block's sum in its middle cell. With so few unary terms the cut is much the same, and far quicker."""
    out, middles = np.zeros_like(values), np.s_[side // 2 :: side, side // 2 :: side]
    out[middles] = uniform_filter(values, side, mode="constant")[middles] * side**2
    return out


def best_swap(
    fitted: FittedExample,
    window: Window,
    seams: np.ndarray,
    holes: np.ndarray,
    locked: np.ndarray,
    shift: np.ndarray,
    rewards: np.ndarray,
    unwanted: np.ndarray,
) -> Swap:
    """`seams` are the window's `seam_costs`. `holes` must change, `locked` cells must not. Others gain `rewards`.

    `unwanted` cells show a landmark, so changing them does not count as changing the pattern.
    """
    seam_cost, moved = fitted.seam_cost, window._replace(offsets=np.tile(shift, (*holes.shape, 1)))
    costs, same = overlap_costs(seam_cost, window, moved.offsets), (window.offsets == shift).all(2)
    changed = (uniform_filter(costs[..., 2] + fitted.stripes.changes(window, shift), 3) - _PATTERN_TOLERANCE).clip(
        min=0
    )
    unary = _gathered(np.where(same, 0, rewards - 0.5 * changed * ~unwanted).astype(np.float32))
    unary[holes] = _HOLE
    barred = locked | ~shown_features(seam_cost, moved)[1]
    barred[[0, 1, -2, -1]] = barred[:, [0, 1, -2, -1]] = True
    unary[barred] = -_NEVER
    pairwise = _graph(costs, seams, unary, same)
    chosen = min_cut(unary.copy(), pairwise.copy())
    return Swap(shift, chosen & ~same, _gain(unary, pairwise, chosen))
