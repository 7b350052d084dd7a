"""An example's autocorrelation, and what it shows: order that loose patches would break, and whether it tiles."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter, maximum_filter1d, uniform_filter

from texcore.images.example import Example, filled
from texcore.synthesis.analysis.features import BROAD, LINES, LONG_LINES, Features, describe, pooled

_PROBES = 48
"""How many pairs of neighbouring rows inside the picture its edges are compared with."""
_STEP = 1.3
"""The step across an edge that wraps is at most this many times the steps beside it, or a large one elsewhere."""
_SURE, _LIKELY = 0.25, 0.6
"""Limits on `_doubt`, where 0 is as alike as neighbouring rows and 1 is as unlike as unrelated ones."""
_WHOLE_EDGE = 0.9
"""The share of two opposite edges that must be usable for them to be judged. What is masked may hold anything."""
_BLANK = 0.003
"""Rows with less than this share of the usual detail are blank, as a frame or a burnt-out sky is, and prove nothing."""
_RELATED = 0.75
"""Edges whose `_unlikeness` is above this never count as surely wrapping, even if the rows inside are as unlike."""


def autocorrelation(values: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For features (h, w, C): their correlation at each offset, and the share of the picture that overlaps there.

    Both are (2h - 1, 2w - 1), with no offset in the middle.
    """
    height, width = usable.shape
    shape = [fft.next_fast_len(2 * side - 1, real=True) for side in (height, width)]
    mask = usable.astype(np.float32)
    planes = np.ascontiguousarray((values * mask[..., None]).transpose(2, 0, 1))
    spectra = fft.rfft2(planes, shape)
    energy, area = fft.rfft2(np.stack([np.square(planes).sum(0), mask]), shape)
    products = np.stack(
        [(spectra.real**2 + spectra.imag**2).sum(0), 2 * (energy * area.conj()).real, np.abs(area) ** 2]
    )
    both, either, overlap = np.roll(fft.irfft2(products, shape), (height - 1, width - 1), (1, 2))[
        :, : 2 * height - 1, : 2 * width - 1
    ]
    # The constant keeps two empty places from counting as a match.
    return 2 * both / (np.abs(either) + 0.02 * np.abs(overlap) + 1), overlap.clip(min=0) / max(mask.sum(), 1)


def _unlikeness(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each pair of rows (N, W, C): 0 if their detail is the same, and 1 if it is unrelated or they have none."""
    one, other = (rows - uniform_filter(rows, 9, axes=(1,)) for rows in (one, other))
    detail = np.square(one).sum((1, 2)) + np.square(other).sum((1, 2))
    return np.where(detail < _BLANK * np.median(detail), 1, np.square(one - other).sum((1, 2)) / (detail + 1e-6))


def _doubt(pixels: np.ndarray) -> float:
    """0 if the last row and the first are as alike as neighbours are, and 1 or more if they are unrelated."""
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
    """Whether the pattern keeps its spacing across the edge. `profile` is the autocorrelation along one axis.

    The plain edges of any crop of a grid meet. But only if it wraps is a repeat at d also one at the length less d.
    """
    length = len(profile)
    offsets = np.arange(max(1, length // 6), length - length // 6)
    best = offsets[profile[offsets].argmax()]
    typical = np.median(profile[offsets])
    height = profile[best] - typical
    there, nearby = (maximum_filter1d(profile, span)[length - best] - typical for span in (3, 9))
    return bool(height < 0.3 or there > max(0.6 * height - 0.12, 0.95 * nearby))


def _edge_doubt(example: Example, axis: int) -> float:
    """`_doubt` for one axis, as the mean over the maps that vary."""
    usable = None if example.usable is None else np.moveaxis(example.usable, axis, 0)
    if usable is not None and (usable[0] & usable[-1]).mean() < _WHOLE_EDGE:
        return 1.0
    step = max(1, min(example.size) // 200)
    maps = [pixels for pixels in example.maps.values() if np.ptp(pixels[::step, ::step])]
    each = [_doubt(np.moveaxis(filled(pixels, example.usable), axis, 0)) for pixels in maps]
    return float(np.mean(each)) if each else 1.0


def _line_match(features: Features) -> np.ndarray:
    """The `autocorrelation` of the example's lines, at half the size of its features."""
    lines = pooled(np.concatenate([features.values[..., LINES], features.values[..., LONG_LINES]], 2), 2)
    return autocorrelation(lines - uniform_filter(lines, 25, axes=(0, 1)), pooled(features.usable, 2) > 0.5)[0]


def tiling_axes(example: Example, match: np.ndarray | None = None) -> tuple[bool, bool]:
    """Whether a picture tiles as it is: from bottom to top, and from right to left. `match` is its `_line_match`.

    The detail must go on across the edges, and a pattern must keep its spacing. Most photos fail the first test, which
    is quick.
    """
    doubts = [_edge_doubt(example, axis) for axis in (0, 1)]
    if min(doubts) >= _SURE:
        return False, False
    match = _line_match(describe(example)) if match is None else match
    row, column = np.array(match.shape) // 2
    profiles = match[row:, column], match[row, column:]
    doubts = [doubt if _keeps_step(profile) else 1.0 for doubt, profile in zip(doubts, profiles, strict=True)]
    # A picture that was made to tile usually tiles both ways, so one sure axis lowers the bar for the other.
    down, across = (doubt < (_LIKELY if min(doubts) < _SURE else _SURE) for doubt in doubts)
    return down, across


@dataclass(frozen=True)
class Order:
    recurring: float
    """The best correlation of the example's lines with themselves, a tenth to a half of its side away."""
    reach: float
    """The correlation of its lines and broad shapes along their own direction, an eighth of its side on."""
    coarseness: float
    """The correlation of the same in any direction, a fortieth of its side on."""
    straightness: float
    """The share of its lines' contrast that keeps one direction over some ten units, as joints and cracks do."""
    wraps: tuple[bool, bool]
    """Whether it tiles along y and along x."""

    @classmethod
    def of(cls, example: Example, features: Features) -> "Order":
        cells, usable = pooled(features.values, 2), pooled(features.usable, 2) > 0.5
        match = _line_match(features)
        y, x = (np.abs(np.arange(1 - side, side)) / side for side in usable.shape)
        side = np.sqrt(usable.size)
        distance = np.hypot(y[:, None] * usable.shape[0], x * usable.shape[1]) / side
        within = (np.maximum(y[:, None], x) < 0.55) & (distance > 0.1)
        coarse = pooled(np.concatenate([cells[..., BROAD], cells[..., LINES]], 2), 2)
        broad, _ = autocorrelation(coarse - uniform_filter(coarse, 25, axes=(0, 1)), pooled(usable, 2) > 0.5)
        apart = np.hypot(*np.ogrid[1 - len(coarse) : len(coarse), 1 - coarse.shape[1] : coarse.shape[1]])
        reach, coarseness = (broad[np.abs(apart - side / 2 / part) < 0.8] for part in (8, 40))
        tensor = features.values[..., LINES]
        directions = gaussian_filter(np.dstack([tensor[..., 0] - tensor[..., 1], 2**0.5 * tensor[..., 2]]), (4, 4, 0))
        straight = np.square(directions).sum() / (np.square(tensor).sum() + 1e-3)
        figures = match[within].max(initial=0), reach.max(initial=0), coarseness.mean()
        return cls(
            float(figures[0]), float(figures[1]), float(figures[2]), float(straight), tiling_axes(example, match)
        )
