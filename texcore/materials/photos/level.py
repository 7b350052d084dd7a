"""Finding a few degrees of roll, and mild perspective, from a pattern's own lines."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from texcore.compute.threads import on_all_cores
from texcore.images.example import Example
from texcore.synthesis.analysis.features import Planes
from texcore.synthesis.scaling import scaled_size

_SIDE = 384
_STRIPS = 24
_STEEPEST, _MOST_TAPER = np.radians(8), 0.2
_CLEAR, _CLEAR_ACROSS = 4.0, 2.2
"""How many times better than in any direction lines must add up to count, alone and when crossing clear ones."""
_GAIN = 1.2
"""How much better than in the photo as it is."""
_SKEW = np.radians(2.5)


class Lines(NamedTuple):
    """A family of lines that run about along x. That through (0, y) has the slope `slope + taper * y`."""

    slope: float
    taper: float
    clarity: float
    gain: float


class Tilt(NamedTuple):
    corners: list[float]
    """Of the largest level rectangle, as `straighten` takes them."""
    degrees: float
    perspective: bool


def _profiles(planes: np.ndarray) -> np.ndarray:
    """(strips, h, C): the steps from row to row and their sizes, summed across each upright strip."""
    steps = np.gradient(gaussian_filter(planes[..., :2], (0.8, 0.8, 0)), axis=0)
    sizes = np.abs(steps[..., :1]) + np.abs(steps[..., 1:])
    starts = np.linspace(0, planes.shape[1], _STRIPS, endpoint=False).astype(int)
    sums = np.add.reduceat(np.dstack([steps, sizes]), starts, 1).transpose(1, 0, 2)
    sums = sums - gaussian_filter1d(sums, 6, axis=1)
    # Every strip has one vote, so that a single strong mark is no line.
    return sums / np.sqrt(np.square(sums).mean((1, 2), keepdims=True) + 1e-6)


def _sharpness(profiles: np.ndarray, aspect: float, slopes: np.ndarray, tapers: np.ndarray) -> np.ndarray:
    """(slopes, tapers): the energy of the profiles' sum along each family of lines."""
    height, fine = profiles.shape[1], 4
    places = np.arange(-fine, fine * (height + 1)) / fine
    below, share = np.floor(places).astype(int) + 1, (places % 1)[:, None].astype(np.float32)
    padded = np.pad(profiles, ((0, 0), (1, 2), (0, 0)))
    table = padded[:, below] * (1 - share) + padded[:, below + 1] * share
    y, x = np.arange(height) - height / 2, ((np.arange(_STRIPS) + 0.5) / _STRIPS - 0.5) * aspect * height
    rise = (slopes[:, None, None] + tapers[:, None] * y / (height * max(aspect, 1))).astype(np.float32)
    total = np.zeros((*rise.shape, profiles.shape[2]), np.float32)
    for strip, across in zip(table, x.astype(np.float32), strict=True):
        total += strip.take(
            (rise * (across * fine) + np.float32(fine * (y + height / 2 + 1) + 0.5)).astype(int), 0, mode="clip"
        )
    return np.square(total).sum((2, 3))


def _lines(planes: np.ndarray, around: float = 0.0, reach: float = _STEEPEST) -> Lines:
    profiles, aspect = _profiles(planes), planes.shape[1] / planes.shape[0]
    slopes, tapers = np.linspace(-_STEEPEST, _STEEPEST, 49), np.linspace(-_MOST_TAPER, _MOST_TAPER, 11)
    coarse = _sharpness(profiles, aspect, slopes, tapers) + 1e-9
    # Perspective is one more way to fit by chance, so it must earn its place.
    worth = np.where(np.abs(slopes - around)[:, None] <= reach, coarse, 0) * np.where(np.abs(tapers) < 1e-6, 1, 0.9)
    i, j = np.unravel_index(worth.argmax(), worth.shape)
    near = slopes[i] + np.linspace(-1, 1, 13) * (slopes[1] - slopes[0])
    nearby = tapers[j] + np.linspace(-1, 1, 13) * (tapers[1] - tapers[0])
    fine = _sharpness(profiles, aspect, near, nearby) * np.where(np.abs(nearby) < 1e-6, 1, 0.95)
    k, m = np.unravel_index(fine.argmax(), fine.shape)
    typical = max(np.median(coarse), float(np.square(profiles).sum()))
    return Lines(near[k], nearby[m], fine[k, m] / typical, fine[k, m] / coarse[len(slopes) // 2, len(tapers) // 2])


def _rectangle(level: Lines, upright: Lines, size: tuple[int, int]) -> list[float]:
    """The corners of the largest rectangle, of the photo's shape, whose sides follow the lines."""
    half, side = np.divide(size, 2), max(size)
    matrix = np.array([[1, upright.slope, 0], [level.slope, 1, 0], [-level.taper / side, -upright.taper / side, 1]])
    photo = np.c_[np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (half - 1), np.ones(4)] @ np.linalg.inv(matrix).T
    x, y = (photo[:, :2] / photo[:, 2:]).T
    left, right, top, bottom = max(x[[0, 3]]), min(x[[1, 2]]), max(y[[0, 1]]), min(y[[2, 3]])
    corners = np.array([[left, top, 1], [right, top, 1], [right, bottom, 1], [left, bottom, 1]]) @ matrix.T
    return (corners[:, :2] / corners[:, 2:] + half).ravel().tolist()


def find_tilt(example: Example) -> Tilt | None:
    """None if the photo is level already, or has no clear lines within 8° of its sides."""
    if min(example.size) < 4 * _STRIPS or max(example.size) > 5 * min(example.size):
        return None
    planes = Planes.of(example, scaled_size(example.size, min(1.0, _SIDE / np.sqrt(np.prod(example.size))))).values
    views = planes, planes.transpose(1, 0, 2)
    found = on_all_cores(_lines, views)
    first = int(found[1].clarity > found[0].clarity)
    if found[first].clarity < _CLEAR:
        return None
    crossing = found[1 - first]
    if abs(crossing.slope + found[first].slope) > _SKEW:
        crossing = _lines(views[1 - first], -found[first].slope, _SKEW)
    found[1 - first] = crossing if crossing.clarity > _CLEAR_ACROSS else Lines(-found[first].slope, 0, 0, 0)
    if found[first].gain < _GAIN and not (crossing.clarity > _CLEAR and crossing.gain > _GAIN):
        return None
    level, upright = found
    roll, perspective = float(np.degrees(found[first].slope)), max(abs(level.taper), abs(upright.taper)) > 0.015
    if abs(roll) < 0.4 and not perspective:
        return None
    return Tilt(_rectangle(level, upright, example.size), abs(roll), bool(perspective))
