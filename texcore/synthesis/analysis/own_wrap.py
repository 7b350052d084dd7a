"""Whether an example tiles as it is."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter

from texcore.images.example import Example
from texcore.synthesis.analysis.features import pooled

_PROBES = 48
_STEP = 1.3
"""The step across an edge that wraps is at most this many times those beside it, or a large one elsewhere."""
_SURE, _LIKELY = 0.25, 0.6
"""How far the detail across an edge may be on the way from that of neighbours to that of strangers."""
_RELATED = 0.75
"""Rows that are less alike than this prove nothing."""


def _unlikeness(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each pair of rows (N, W, C): 0 if their detail is the same, and 1 if it is unrelated."""
    one, other = (rows - uniform_filter(rows, 9, axes=(1,)) for rows in (one, other))
    return np.square(one - other).sum((1, 2)) / (np.square(one).sum((1, 2)) + np.square(other).sum((1, 2)) + 1e-6)


def _doubt(pixels: np.ndarray) -> float:
    """0 if the last row and the first are as alike as neighbours are, and 1 or more if they are strangers."""
    # A JPEG steps more at every eighth row, and its edge is one of those, so those are what it is compared with.
    probes = np.unique(np.linspace(1, (len(pixels) - 4) // 8, _PROBES).astype(int)) * 8
    doubts = []
    for block in 1, 3:
        # An edge often lies in a joint, where rows are less alike, so the rows right beside it count too.
        starts = np.concatenate([[0, block, -block], probes])
        before, after = (
            pooled(pixels[(starts[:, None] + rows).ravel() % len(pixels)], block)
            for rows in (np.arange(-block, 0), np.arange(block))
        )
        steps, unlike = np.abs(before - after).mean((1, 2)), _unlikeness(before, after)
        steep = steps[0] > _STEP * max(steps[1:3].max(), np.quantile(steps[3:], 0.7)) + 1e-4
        near = max(np.median(unlike[3:]), unlike[1:3].max())
        doubt = max((unlike[0] - near) / (1.05 - min(near, 1)), _SURE if unlike[0] > _RELATED else 0)
        doubts.append(doubt + 0.5 * steep)
    return float(0.7 * min(doubts) + 0.3 * max(doubts))


def _keeps_step(profile: np.ndarray) -> bool:
    """Plain edges meet in any crop of a grid. If it truly wraps, a repeat at some offset is also one at the rest."""
    length = len(profile)
    offsets = np.arange(max(1, length // 6), length - length // 6)
    best = offsets[profile[offsets].argmax()]
    typical = np.median(profile[offsets])
    height = profile[best] - typical
    there, nearby = (maximum_filter1d(profile, span)[length - best] - typical for span in (3, 9))
    return bool(height < 0.3 or there > max(0.6 * height - 0.12, 0.95 * nearby))


def own_wraps(example: Example, match: np.ndarray) -> tuple[bool, bool]:
    """Whether the top goes on from the bottom, and the left from the right. `match` is its `recurrence`."""
    row, column = np.array(match.shape) // 2
    doubts = []
    for axis, profile in enumerate((match[row:, column], match[row, column:])):
        each = [_doubt(np.moveaxis(pixels, axis, 0)) for pixels in example.maps.values() if np.ptp(pixels[::5, ::5])]
        doubts.append(float(np.mean(each)) if each and _keeps_step(profile) else 1.0)
    # What is made to tile mostly tiles both ways, so a sure side vouches for a likely one.
    down, across = (doubt < (_LIKELY if min(doubts) < _SURE else _SURE) for doubt in doubts)
    return down, across
