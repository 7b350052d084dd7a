"""Closing a lattice on a tile, and drawing the example's mean cell on it."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

_HARMONICS = 400
_LARGEST_STRETCH = 2.0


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
        # A tilted row is noticed sooner than a longer brick.
        cost = np.square(np.log(stretches)).sum() + 8 * (change[0, 1] ** 2 + change[1, 0] ** 2)
        if cost < least and np.linalg.det(np.eye(2) + change) > 0:
            best, least = np.eye(2) + change, cost
    return best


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

    def mapped(self, matrix: np.ndarray) -> "Pattern":
        """The pattern as seen through `matrix` (2, 2), which takes new (x, y) to old."""
        return replace(self, frequencies=self.frequencies @ matrix)

    def with_quiet_seam(self) -> "Pattern":
        """Shifted so that the tile's edges run through plain parts, not along the side of a joint."""
        if not len(self.frequencies):
            return self
        shift = np.zeros(2)
        for axis in 0, 1:
            places = np.arange(64) - 0.5
            x, y = (places, np.arange(256.0))[:: 1 - 2 * axis]
            steps = np.abs(np.diff(self.draw(x, y), axis=1 - axis)).mean((axis, 2))
            shift[axis] = np.convolve(steps, [1, 2, 1], "valid").argmin() + 1
        return replace(self, amplitudes=self.amplitudes * np.exp(2j * np.pi * self.frequencies @ shift)[:, None])

    def whole(self, size: tuple[int, ...]) -> np.ndarray:
        """(height, width, 3), from the origin."""
        return self.draw(np.arange(size[0]) + 0.5, np.arange(size[1]) + 0.5)

    def draw(self, x: np.ndarray, y: np.ndarray, box: int = 1) -> np.ndarray:
        """(len(y), len(x), 3): the mean of the `box`×`box` pixels about each place. Pixel i has its centre at i + ½."""
        blur = (np.sinc(self.frequencies * box) / np.sinc(self.frequencies)).prod(1)
        amplitudes = (self.amplitudes * blur[:, None]).astype(np.complex64)
        across = (_waves(self.frequencies[:, 0], x)[..., None] * amplitudes[:, None]).reshape(-1, 3 * len(x))
        down = _waves(self.frequencies[:, 1], y).T
        real = np.hstack([down.real, -down.imag]) @ np.vstack([across.real, across.imag])
        return real.reshape(len(y), len(x), 3)


def _waves(frequencies: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * (np.outer(frequencies, places) % 1).astype(np.float32))
