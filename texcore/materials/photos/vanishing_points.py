"""Straight edges in a photo (Burns, Hanson and Riseman 1986), and the vanishing points on which they agree.

A vanishing point is held as the unit ray through it, which is also the direction of its lines in space.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from texcore.materials.photos.camera import places, with_last

_SECTORS = 8
"""Neighbouring pixels join one edge if their gradients point into the same one of this many sectors."""
_STEEP_SHARE = 0.45
"""The share of the pixels, by steepness, that may belong to an edge."""
_SHORTEST, _LEAST_SLENDERNESS = 14.0, 5.0
"""An edge's least length in pixels, and its least length over its width."""
_MOST_EDGES = 500
_LEAST_ERROR = np.radians(0.5)
"""Real joints are no more parallel than this, however well they are measured."""


class Segments(NamedTuple):
    middles: np.ndarray
    directions: np.ndarray
    lengths: np.ndarray
    """In longer sides."""
    errors: np.ndarray
    """The standard error of each direction, in radians."""

    def chosen(self, which: np.ndarray) -> "Segments":
        return Segments(*(part[which] for part in self))


class Family(NamedTuple):
    """Lines that are parallel on the surface."""

    direction: np.ndarray
    covariance: np.ndarray
    """(3, 3), of the direction."""
    support: float
    """The length of its edges beyond what chance would give, in longer sides."""
    share: float
    """That length as a share of all the edges'."""


def gradients(grey: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """Along x and along y."""
    along_y, along_x = np.gradient(ndimage.gaussian_filter(grey, sigma, truncate=3))
    return along_x, along_y


def _edges_at_one_scale(grey: np.ndarray, usable: np.ndarray) -> Segments:
    along_x, along_y = gradients(grey, 1.0)
    steepness = np.hypot(along_x, along_y)
    steep = usable & (steepness > np.quantile(steepness[::4, ::4], 1 - _STEEP_SHARE))
    turns, (y, x) = np.arctan2(along_y, along_x) * (_SECTORS / (2 * np.pi)) + _SECTORS, np.nonzero(steep)
    weights, groups = steepness[steep].astype(np.float64), []
    # An edge whose direction lies between two sectors would crumble, so a second set of sectors is offset by half.
    for offset in (0, 0.5):
        sectors = np.where(steep, (turns + offset).astype(np.int8) % _SECTORS, -1)
        labels, count = np.zeros(len(x), int), 0
        for sector in range(_SECTORS):
            own, found = ndimage.label(sectors == sector)
            labels += np.where((own := own[steep]) > 0, own + count, 0)
            count += found
        groups.append(labels)
    # Each pixel votes for the larger of its two regions, and a region needs half of its pixels' votes.
    sizes = [np.bincount(labels) for labels in groups]
    first = sizes[0][groups[0]] >= sizes[1][groups[1]]
    rows = []
    for labels, size, votes in zip(groups, sizes, (first, ~first), strict=True):
        kept = (size >= _SHORTEST) & (2 * np.bincount(labels, votes) > size)
        sums = np.array([np.bincount(labels, weights * term) for term in (1, x, y, x * x, y * y, x * y)])[:, kept]
        rows.append(sums[1:] / sums[0])
    mean_x, mean_y, xx, yy, xy = np.concatenate(rows, 1)
    xx, yy, xy = xx - mean_x**2, yy - mean_y**2, xy - mean_x * mean_y
    middle, apart, angle = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy), np.arctan2(2 * xy, xx - yy) / 2
    length, width = np.sqrt(12 * (middle + apart)), np.sqrt(12 * (middle - apart).clip(0) + 1)
    errors = np.hypot(_LEAST_ERROR, 0.25 * width / length)
    edges = Segments(
        places(mean_x, mean_y, grey.shape), np.c_[np.cos(angle), np.sin(angle)], length / max(grey.shape), errors
    )
    return edges.chosen((length > _SHORTEST) & (length > _LEAST_SLENDERNESS * width))


def find_edges(grey: np.ndarray, usable: np.ndarray) -> Segments:
    """The longest edges at the picture's size and at half of it, where rough joints are straight."""
    height, width = (side // 2 * 2 for side in grey.shape)
    half = sum(grey[row:height:2, column:width:2] for row in (0, 1) for column in (0, 1))
    scales = _edges_at_one_scale(grey, usable), _edges_at_one_scale(np.asarray(half), usable[:height:2, :width:2])
    edges = Segments(*(np.concatenate(parts) for parts in zip(*scales, strict=True)))
    return edges.chosen(np.argsort(-edges.lengths)[:_MOST_EDGES])


@cache
def _half_sphere(count: int = 2500) -> np.ndarray:
    """Directions about 3° apart, on a Fibonacci spiral."""
    z, turn = (np.arange(count) + 0.5) / count, np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.c_[np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z].astype(np.float32)


def _misses(edges: Segments, directions: np.ndarray, focal: float) -> tuple[np.ndarray, np.ndarray]:
    """(directions, edges): the sine of the angle by which an edge misses a vanishing point, and the distance to it."""
    x, y = (directions[:, [axis]] * focal - directions[:, 2:] * edges.middles[:, axis] for axis in (0, 1))
    distance = np.sqrt(x * x + y * y) + 1e-6
    return (x * edges.directions[:, 1] - y * edges.directions[:, 0]) / distance, distance


def _refined(edges: Segments, direction: np.ndarray, focal: float) -> tuple[Family, np.ndarray]:
    """By reweighted least squares. Also gives each edge's membership, from 0 to 1."""
    planes = np.cross(with_last(edges.middles, focal), with_last(edges.directions, 0))
    for slack in np.radians([2, 1.5, 1, 0.5, 0.3, 0.3]):
        (miss,), (distance,) = _misses(edges, direction[None], focal)
        errors = np.hypot(edges.errors, slack)
        member = np.exp(-0.5 * np.square(miss / (1.5 * errors)))
        # Edges of one joint share their error, and so do its two sides and its two scales.
        weights = member * (4 * edges.lengths).clip(max=0.5) / np.square(errors * distance)
        strengths, axes = np.linalg.eigh((planes.T * weights) @ planes)
        direction = axes[:, 0]
    covariance = (axes[:, 1:] / (strengths[1:] - strengths[0] + 1e-3)) @ axes[:, 1:].T
    near = np.abs(miss) < np.sin(window := np.radians(20))
    chance = 1.5 * np.sqrt(2 * np.pi) * errors / (2 * window)
    support = float(edges.lengths @ ((member - chance) * near))
    return Family(direction, covariance, support, support / edges.lengths.sum()), member


def find_families(edges: Segments, focal: float, most: int = 4) -> list[Family]:
    """The best supported first. Each has edges of its own."""
    if len(edges.lengths) < 3:
        return []
    edges = Segments(*(part.astype(np.float32) for part in edges))
    total, candidates = edges.lengths.sum(), _half_sphere()
    tolerance = np.hypot(edges.errors, np.radians(1.5), dtype=np.float32)
    votes = (1 - np.square(_misses(edges, candidates, focal)[0] / (2 * tolerance))).clip(0) * edges.lengths
    free = np.ones(len(edges.lengths), bool)
    families: list[Family] = []
    while len(families) < most and free.sum() >= 3:
        best = candidates[(votes @ free.astype(np.float32)).argmax()].astype(np.float64)
        family, member = _refined(edges.chosen(free), best, focal)
        families.append(family._replace(share=family.support / total))
        free[np.flatnonzero(free)[member > 0.05]] = False
    return sorted(families, key=lambda family: -family.support)
