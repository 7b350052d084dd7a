"""The exact direction of a pattern's rows, from projection profiles (Postl 1986).

Summed along the right pencil of lines, the gradients of joints add up and all others cancel. So the energy of that
profile peaks sharply at the rows' vanishing point. It needs no unbroken edge, and so also finds the rows of a lattice
of dots or studs. A direction is the unit ray through its vanishing point.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from texcore.compute.compiled import compiled
from texcore.materials.photos.camera import frontal_view, places, unbent, with_last
from texcore.materials.photos.vanishing_points import gradients

_POINTS = 14_000
"""The steepest pixels, which alone are summed."""
_EVIDENCE = 40.0
"""Weighs the log of a profile's energy against a Gaussian prior's exponent."""
_BENDS = np.linspace(-0.16, 0.16, 17)
_BEND_GAIN = 1.06
"""How much sharper the profiles must get for the lens to count as bent."""
_CHEVRON = 0.22
"""The share of the variance of the edges' slant that must depend only on the column that they lie in."""


class Rows(NamedTuple):
    direction: np.ndarray
    energy: float
    clarity: float
    """The energy over that of directions a few degrees away. It is about 1 without rows."""


@compiled(fastmath=True, error_model="numpy")
def _energies(rays: np.ndarray, slopes: np.ndarray, frames: np.ndarray, pixels: float) -> np.ndarray:
    """`rays` is (3, N), and `slopes` (2, N). A frame's rows are two unit vectors at right angles to a direction."""
    count, bins = rays.shape[1], 2 * int(pixels) + 8
    energies, where = np.zeros(len(frames)), np.empty(count, np.float32)
    steps, sizes = np.empty(count, np.float32), np.empty(count, np.float32)
    for index in range(len(frames)):
        ahead, side = frames[index, 0], frames[index, 1]
        scale, middle = np.float32(pixels * ahead[2]), np.float32(bins / 2)
        for k in range(count):
            a = rays[0, k] * ahead[0] + rays[1, k] * ahead[1] + rays[2, k] * ahead[2]
            b = rays[0, k] * side[0] + rays[1, k] * side[1] + rays[2, k] * side[2]
            x, y = a * side[0] - b * ahead[0], a * side[1] - b * ahead[1]  # Across the line through this pixel.
            unit = np.float32(1) / np.sqrt(x * x + y * y + np.float32(1e-9))
            where[k] = middle + scale * b / np.sqrt(a * a + b * b + np.float32(1e-9))
            steps[k] = (slopes[0, k] * x + slopes[1, k] * y) * unit
            sizes[k] = abs(steps[k]) - abs(slopes[0, k] * y - slopes[1, k] * x) * unit
        profile = np.zeros((bins, 2), np.float32)
        for k in range(count):
            low = int(where[k])
            share = where[k] - low
            profile[low, 0] += steps[k] - share * steps[k]
            profile[low, 1] += sizes[k] - share * sizes[k]
            profile[low + 1, 0] += share * steps[k]
            profile[low + 1, 1] += share * sizes[k]
        for k in range(2, bins - 3):
            energies[index] += (profile[k, 0] + profile[k + 1, 0]) ** 2
            energies[index] += (
                0.3 * (profile[k - 2, 1] + profile[k - 1, 1] - profile[k + 1, 1] - profile[k + 2, 1]) ** 2
            )
    return energies + 1e-9


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(1e-9)


class Profiles:
    def __init__(self, grey: np.ndarray, usable: np.ndarray, focal: float) -> None:
        along_x, along_y = gradients(grey, 0.9)
        steepness = np.hypot(along_x, along_y) * usable
        # Measured against its surroundings, so that faint parts of the photo have their say too.
        steepness /= np.sqrt(ndimage.uniform_filter(steepness, 64).clip(0) + 1e-4)
        # A fixed random third, since every third pixel of a grid would itself lie in rows.
        pool = np.flatnonzero(usable.ravel() & (np.random.default_rng(0).random(usable.size, np.float32) < 1 / 3))
        chosen = pool[np.argsort(-steepness.ravel()[pool])[:_POINTS]]
        y, x = np.divmod(np.sort(chosen), grey.shape[1])
        slopes = np.stack([along_x[y, x], along_y[y, x]])
        self._slopes = (slopes / np.sqrt(np.hypot(*slopes) + 1e-6)).astype(np.float32)
        self._places, self._focal, self._pixels = places(x, y, grey.shape), focal, focal * max(grey.shape)
        self.set_bend(0.0)

    def set_bend(self, bend: float) -> None:
        self._rays = np.ascontiguousarray(with_last(unbent(self._places, bend), self._focal).T, np.float32)

    def energies(self, directions: np.ndarray) -> np.ndarray:
        side = _unit(np.cross([0, 0, 1], directions))
        frames = np.stack([_unit(np.cross(directions, side)), side], 1).astype(np.float32)
        return _energies(self._rays, self._slopes, frames, self._pixels)

    def likely_directions(self, tilt: np.ndarray, count: int) -> np.ndarray:
        """(count, 3): those in the tilted plane that stand out most from their neighbours."""
        turns = np.radians(np.arange(0, 180, 0.75))
        directions = np.c_[np.cos(turns), np.sin(turns)] @ frontal_view(tilt)[:2]
        found = np.log(self.energies(directions))
        found = ndimage.gaussian_filter1d(found, 0.8, mode="wrap") - ndimage.median_filter(found, 31, mode="wrap")
        found[found < ndimage.maximum_filter1d(found, 13, mode="wrap")] = -np.inf
        return directions[np.argsort(-found)[:count]]

    def refined(self, direction: np.ndarray, normal: np.ndarray, doubt: float) -> Rows:
        """The rows near `direction`. They lie in the plane of `normal`, give or take `doubt` radians."""
        sideways = _unit(np.cross(normal, direction))
        turns = np.radians([-9, -7, -5, -4, 4, 5, 7, 9])[:, None]
        typical = np.median(self.energies(_unit(direction + turns * sideways)))
        outwards = np.cross(direction, sideways)
        # A turn within the plane moves every line, and one out of it only the outer ones.
        reach, steps = np.array([np.radians(1.6), min(2.5 * doubt, np.radians(9))]), 11
        for _ in range(3):
            grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, steps)] * 2), -1).reshape(-1, 2) * reach
            near = _unit(direction + grid @ np.stack([sideways, outwards]))
            energies = self.energies(near)
            best = np.argmax(_EVIDENCE * np.log(energies) - 0.5 * np.square(near @ normal / doubt))
            direction, reach, steps = near[best], reach * 2.4 / (steps - 1), 7
        return Rows(direction, energies[best], energies[best] / typical)

    def fit_bend(self, rows: list[Rows]) -> float:
        """The lens's bend under which these rows are straightest, or 0 if they hardly show one. It is then set."""
        gains = []
        for bend in _BENDS:
            self.set_bend(bend)
            gains.append(
                np.mean(self.energies(np.array([one.direction for one in rows])) / [one.energy for one in rows])
            )
        self.set_bend(bend := float(_BENDS[np.argmax(gains)]) if max(gains) > _BEND_GAIN else 0.0)
        return bend

    def has_chevrons(self, direction: np.ndarray, normal: np.ndarray) -> bool:
        """Whether edges lean left and right by turns, in columns along `direction`, as in a herringbone."""
        rays, sideways = self._rays.T, np.cross(normal, direction)
        lines = np.c_[self._slopes.T, -(self._slopes.T * rays[:, :2]).sum(1) / self._focal]
        along, across = lines @ direction, lines @ sideways
        lean, place = along * across / (along**2 + across**2 + 1e-12), rays @ sideways / (rays @ normal).clip(0.05)
        columns = np.minimum(np.argsort(np.argsort(place)) * 120 // len(place), 119)
        means = np.bincount(columns, lean) / np.bincount(columns).clip(1)
        return bool(np.var(means - ndimage.uniform_filter1d(means, 60)) > _CHEVRON * lean.var())
