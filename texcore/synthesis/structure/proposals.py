"""From the search's mismatches to the few pieces that are worth cutting into a window."""

import numpy as np
from scipy.ndimage import uniform_filter

from texcore.synthesis.structure.alignment import in_steps, settled, slide
from texcore.synthesis.structure.field import Window
from texcore.synthesis.structure.source import Source

_SEARCH_TOLL = 4.0
"""Typical mismatches in the search for each unit of toll."""
SLIDE = 0.045
"""A piece is new only if it lies this share of the example's side from what it replaces."""
_CLEAR = 0.8
"""How far the best matches of a clear pattern lie below the median."""
_ALIGNED, _CUT = 5, 2
"""How many candidates are aligned, and how many of those are cut."""


def proposals(
    source: Source,
    window: Window,
    shown: np.ndarray,
    counted: np.ndarray,
    tolls: np.ndarray,
    random: np.random.Generator | None,
) -> list[np.ndarray]:
    """The few shifts that are worth cutting. `tolls` (bins) is the price of showing each place.

    With `random` they are to vary the tile, and without it to mend it.
    """
    search, moves, vary = source.search, np.array(source.wishes.closed, int), random is not None
    shown, holes = shown * counted[..., None], ~counted
    prices = search.mismatches(shown, ~holes)
    extra = _SEARCH_TOLL * uniform_filter(tolls, [max(1, side // 3) for side in holes.shape])
    if random is not None:
        extra += 0.04 * random.standard_normal(extra.shape)
    # A faint pattern stands only a little out of the mismatches, and must not be outbid.
    finite = prices[np.isfinite(prices)]
    extra *= min(1.0, (np.median(finite) - np.quantile(finite, 0.003)) / _CLEAR) if len(finite) else 1
    if vary:
        # A short slide along a plank joins well, but the eye takes it for the same picture.
        extra[search.in_use(window, max(3, int(2 * SLIDE * np.sqrt(extra.size))) | 1) > 0.15] = np.inf
    else:
        extra[search.in_use(window, 5) > (0.3 if holes.any() else 0.6)] = np.inf
    for axis in np.flatnonzero(moves == 0):
        own = int(search.bins_of(search.middle(window) + search.bin / 2)[axis])
        np.moveaxis(extra, axis, 0)[:own] = np.moveaxis(extra, axis, 0)[own + 1 :] = np.inf
    found = []
    for shift, at in search.best(prices + extra, window, _ALIGNED):
        shift *= moves
        found.append((slide(source.judge, window, shown, shift, 2 * moves) + extra[at], shift))
    shifts = [
        settled(source.features.sharp, source.judge, window, shift)
        for _, shift in sorted(found, key=lambda f: f[0])[:_CUT]
    ]
    return [in_steps(shift * moves, exact & (not source.wishes.rigid)) for shift, exact in shifts]
