"""Closing a lattice on a tile, and drawing the example's mean cell on it."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from texcore.progress import Note

_HARMONICS = 400
"""The mean cell keeps this many of its strongest waves."""
_LARGEST_STRETCH = 2.0
"""A tile that would stretch or squeeze the lattice by more than this factor is too small for it."""
_TILT_WEIGHT = 8
"""How much more shear costs than stretch. A tilted row is noticed sooner than a longer brick."""
Affine = tuple[np.ndarray, np.ndarray]
"""A matrix (2, 2) and an origin (2,), on (x, y)."""
TOO_SMALL = Note("The tile is too small to hold the pattern's rows. Make it larger, or lower the scale.", "warning")


def stretch_notes(factors: np.ndarray) -> list[Note]:
    """What to tell the user of these factors of stretch. Up to 2% is never seen."""
    stretch = np.abs(factors - 1).max()
    text = f"Stretched the pattern by {stretch:.0%}, so that its rows close across the seam."
    return [Note(text, "routine")] if stretch > 0.02 else []


def close_lattice(frequencies: np.ndarray, size: tuple[int, int]) -> np.ndarray | None:
    """The map (2, 2) from a tile's (x, y) to the example's that fits whole cells in the tile with the least stretch.

    `frequencies` (1 or 2, 2) is in cycles a pixel. None if the tile is too small to hold a cell.
    """
    cycles = frequencies * size
    inverse = np.linalg.pinv(frequencies)
    best, least = None, np.inf
    for nudge in product((0, -1, 1), repeat=cycles.size):
        whole = np.rint(cycles) + np.reshape(nudge, cycles.shape)
        change = inverse @ (whole / size - frequencies)
        stretches = np.linalg.svd(np.eye(2) + change, compute_uv=False)
        if stretches.max() > _LARGEST_STRETCH or stretches.min() < 1 / _LARGEST_STRETCH:
            continue
        cost = np.square(np.log(stretches)).sum() + _TILT_WEIGHT * (change[0, 1] ** 2 + change[1, 0] ** 2)
        if cost < least and np.linalg.det(np.eye(2) + change) > 0:
            best, least = np.eye(2) + change, cost
    return best


class Phases(NamedTuple):
    """Keeps every patch in step with the lattice. An absent lattice vector is a row of zeros, which binds nothing."""

    in_tile: np.ndarray
    in_example: np.ndarray
    """(2, 3): each lattice vector's phase in cycles, as a linear function of a pixel's (y, x, 1)."""
    inverse: np.ndarray
    """(2, 2): from phases to a shift (y, x) in the example."""
    tolerances: np.ndarray

    @classmethod
    def of(cls, basis: np.ndarray, tile: Affine, example: Affine, tolerances: np.ndarray) -> "Phases":
        """`tile` and `example` take their own (x, y) to the coordinates in which the lattice is `basis`."""
        phases = np.zeros((2, 2, 3))
        for rows, (matrix, origin) in zip(phases, (tile, example), strict=True):
            rows[: len(basis), :2] = (basis @ matrix)[:, ::-1]
            rows[: len(basis), 2] = basis @ (origin + matrix @ (0.5, 0.5))
        inverse = np.linalg.pinv(phases[1, :, :2]).copy()
        return cls(phases[0], phases[1], inverse, np.append(tolerances, [1.0, 1.0])[:2])


@dataclass(frozen=True)
class Pattern:
    """The mean of the example's cells, less its mean colour, as a sum of waves. It can be drawn anywhere."""

    frequencies: np.ndarray
    """(N, 2): x and y, in cycles a pixel."""
    amplitudes: np.ndarray
    """Complex (N, 3)."""

    @classmethod
    def of(cls, pixels: np.ndarray, basis: np.ndarray) -> "Pattern":
        """`basis` (1 or 2, 2) is the lattice of `pixels` (H, W, 3), in cycles a pixel."""
        reach = int(np.clip(0.5 / max(np.linalg.norm(basis, axis=1).min(), 1e-6), 1, 24 * (3 - len(basis))))
        orders = [order for order in product(range(-reach, reach + 1), repeat=len(basis)) if order > (0,) * len(basis)]
        frequencies = np.array(orders) @ basis
        frequencies = frequencies[np.abs(frequencies).max(1) < 0.5]
        height, width = pixels.shape[:2]
        down, across = (np.sin(np.pi * (np.arange(n) + 0.5) / n).astype(np.float32) for n in (height, width))
        centred = (pixels - pixels.mean((0, 1))) * np.outer(down, across)[..., None]
        rows = _waves(-frequencies[:, 1], np.arange(height) + 0.5) @ centred.reshape(height, -1)
        sums = (_waves(-frequencies[:, 0], np.arange(width) + 0.5)[:, None] @ rows.reshape(-1, width, 3))[:, 0]
        strongest = np.argsort(-np.square(np.abs(sums)).sum(1))[:_HARMONICS]
        return cls(frequencies[strongest], sums[strongest] * np.float32(2 / (down.sum() * across.sum())))

    def mapped(self, matrix: np.ndarray, origin: np.ndarray) -> "Pattern":
        """The pattern in coordinates whose (x, y) is the old `matrix @ (x, y) + origin`."""
        turns = np.exp(2j * np.pi * self.frequencies @ origin)
        return Pattern(self.frequencies @ matrix, self.amplitudes * turns[:, None])

    def tolerances(self, basis: np.ndarray) -> np.ndarray:
        """How far, in cycles of each of `basis`, a patch may be out of step. Sharp, exact joints allow little."""
        orders, power = self.frequencies @ np.linalg.pinv(basis), np.square(np.abs(self.amplitudes)).sum(1)
        return 0.2 / np.sqrt(power @ np.square(orders) / (power.sum() + 1e-20)).clip(min=1.5)

    def quiet_origin(self) -> np.ndarray:
        """An (x, y) from which a tile's edges run through plain parts, not along the side of a joint."""
        shift = np.zeros(2)
        for axis in 0, 1:
            places = np.arange(64) - 0.5
            x, y = (places, np.arange(256.0))[:: 1 - 2 * axis]
            steps = np.abs(np.diff(self.draw(x, y), axis=1 - axis)).mean((axis, 2))
            shift[axis] = np.convolve(steps, [1, 2, 1], "valid").argmin() + 1
        return shift

    def whole(self, size: tuple[int, ...]) -> np.ndarray:
        """(height, width, 3), from the origin."""
        return self.draw(np.arange(size[0]) + 0.5, np.arange(size[1]) + 0.5)

    def draw(self, x: np.ndarray, y: np.ndarray, box: int = 1) -> np.ndarray:
        """(len(y), len(x), 3): the mean of the `box`×`box` pixels about each place. Pixel i has its centre at i + ½."""
        blur = (np.sinc(self.frequencies * box) / np.sinc(self.frequencies)).prod(1)
        amplitudes = (self.amplitudes * blur[:, None]).astype(np.complex64)
        across = (_waves(self.frequencies[:, 0], x)[..., None] * amplitudes[:, None]).reshape(
            len(amplitudes), 3 * len(x)
        )
        down = _waves(self.frequencies[:, 1], y).T
        real = np.hstack([down.real, -down.imag]) @ np.vstack([across.real, across.imag])
        return real.reshape(len(y), len(x), 3)


def _waves(frequencies: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * (np.outer(frequencies, places) % 1).astype(np.float32))
