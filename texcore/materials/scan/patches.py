"""The spectra of square patches, split by the direction of their waves.

A wave of relief looks the same under every lamp but for its strength, which depends on the angle between the lamp and
the wave, and may be negative (Kube and Pentland 1988). So photos that look unrelated agree within each direction.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

from texcore.materials.scan.photo import Grid, Photo

DARKEST = 0.004
"""Linear light that is added before a logarithm or a ratio, so that the noise in black does not count as detail."""


@dataclass(frozen=True)
class Waves:
    """The coefficients of `rfft2` of one square, flattened."""

    vectors: np.ndarray
    """(n, 2): radians a pixel, to the right and downwards."""
    frequency: np.ndarray
    """Cycles a pixel."""
    angle: np.ndarray
    """From 0, which is upwards, to 1, which is downwards and repeats it."""
    window: np.ndarray

    def bins(self, sectors: int, edges: Sequence[float]) -> list[np.ndarray]:
        """The indices of the waves in each band of frequency between `edges`, and within that in each direction."""
        sector, band = np.floor(self.angle * sectors), np.searchsorted(edges, self.frequency) - 1
        return [np.flatnonzero((band == b) & (sector == s)) for b in range(len(edges) - 1) for s in range(sectors)]


@cache
def waves(side: int) -> Waves:
    x, y = (axis.ravel() for axis in np.meshgrid(fft.rfftfreq(side), fft.fftfreq(side)))
    hann = np.sin(np.pi * (np.arange(side) + 0.5) / side).astype(np.float32) ** 2
    return Waves(2 * np.pi * np.stack([x, y], -1), np.hypot(x, y), np.arctan2(y, x) / np.pi + 0.5, np.outer(hann, hann))


def spectra(squares: np.ndarray) -> np.ndarray:
    """(..., side, side) -> (..., waves), windowed and without the mean."""
    window = waves(squares.shape[-1]).window
    mean = (squares * window).sum((-2, -1), keepdims=True) / window.sum()
    return fft.rfft2((squares - mean) * window).reshape(*squares.shape[:-2], -1)


@dataclass(frozen=True)
class Patches:
    """The same squares of the surface, cut from every photo."""

    centres: np.ndarray
    """(patches, 2) places."""
    light: np.ndarray
    """Linear (patches, photos, side, side, 3)."""
    whole: np.ndarray
    """(patches, photos): whether the photo shows nearly all of the patch."""

    @classmethod
    def cut(cls, photos: list[Photo], extent: tuple[float, float], unit: float, side: int, count: int) -> "Patches":
        """`count`×`count` squares of `side` pixels, spread over `extent`, at `unit` pixels to a length."""
        offsets = (np.arange(side) - (side - 1) / 2) / unit
        x, y = (np.linspace(-0.5, 0.5, count) * max(length - side / unit, 0) for length in extent)
        grid = Grid((x[:, None] + offsets).ravel(), (y[:, None] + offsets).ravel(), 1 / unit)
        light = np.empty((count, count, len(photos), side, side, 3), np.float32)
        whole, window = np.empty((count, count, len(photos)), bool), waves(side).window
        for index, photo in enumerate(photos):
            pixels, inside = photo.sample(grid)
            light[:, :, index] = pixels.reshape(count, side, count, side, 3).swapaxes(1, 2)
            shown = (inside.reshape(count, side, count, side) * window[:, None]).sum((1, 3))
            whole[:, :, index] = shown > 0.97 * window.sum()
        return cls(
            Grid(x, y, side / unit).places.reshape(-1, 2),
            light.reshape(-1, *light.shape[2:]),
            whole.reshape(count**2, -1),
        )

    @property
    def grey(self) -> np.ndarray:
        return self.light @ np.full(3, 1 / 3, np.float32) + np.float32(DARKEST)
