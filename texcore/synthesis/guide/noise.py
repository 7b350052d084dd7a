"""A generator's inputs: noise, and for a funnel the mean cell of a lattice.

The noise is a hash of (seed, level, x, y), so any window of a tile can be computed alone, on any device.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from texcore.compute.arrays import Array, as_batch, to_like
from texcore.compute.compiled import compiled
from texcore.networks.funnel_architecture import FunnelArchitecture
from texcore.networks.ops import NoiseLevel
from texcore.synthesis.analysis.lattice import Pattern


@compiled()
def _mix(value: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64 (Steele 2014)."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@compiled()
def hashed_noise(seed: int, level: int, rows: np.ndarray, columns: np.ndarray, channels: int) -> np.ndarray:
    """(len(rows), len(columns), channels), uniform with zero mean and unit variance."""
    out = np.empty((len(rows), len(columns), channels), np.float32)
    key = _mix(np.uint64(seed) * np.uint64(64) + np.uint64(level) + np.uint64(0x9E3779B97F4A7C15))
    step = np.float32(12**0.5 / 65536)
    for i in range(len(rows)):
        row = _mix(key + np.uint64(rows[i]))
        for j in range(len(columns)):
            bits = np.uint64(0)
            for c in range(channels):
                if c % 4 == 0:
                    bits = _mix(row + np.uint64(columns[j] * 4096 + c) * np.uint64(0x9E3779B97F4A7C15))
                out[i, j, c] = (np.float32(np.int32(bits & np.uint64(0xFFFF))) - np.float32(32767.5)) * step
                bits >>= np.uint64(16)
    return out


@dataclass(frozen=True)
class NoiseField:
    """The inputs of a network on a torus of `size` output pixels."""

    levels: Sequence[NoiseLevel]
    size: tuple[int, int]
    seed: int
    only_level: int | None = None
    regions: Sequence[tuple[np.ndarray, int]] = ()
    """Bool masks, of any resolution, and the seed that takes the place of `seed` in each."""

    def pixels(self, level: int, rows: range, columns: range) -> np.ndarray:
        """(len(rows), len(columns), channels). The ranges are in the level's own pixels, and may pass its edges."""
        channels, stride = self.levels[level]
        width, height = (side // stride for side in self.size)
        y, x = np.arange(rows.start, rows.stop) % height, np.arange(columns.start, columns.stop) % width
        noise = hashed_noise(self.seed, level, y, x, channels)
        for region, seed in self.regions:
            down, across = region.shape
            inside = region[np.ix_((2 * y + 1) * down // (2 * height), (2 * x + 1) * across // (2 * width))]
            noise[inside] = hashed_noise(seed, level, y, x, channels)[inside]
        if self.only_level not in (None, level):
            noise[:] = 0
        return noise

    def window(self, level: int, rows: range, columns: range, like: Array = None) -> Array:
        """The same as (1, channels, len(rows), len(columns)), where `like` is."""
        return as_batch(to_like(self.pixels(level, rows, columns), like))


def mean_cell(pattern: Pattern | None, stride: int, rows: range, columns: range) -> np.ndarray:
    """(len(rows), len(columns), 3): the lattice's mean cell at these places of a level with this stride."""
    x, y = ((np.arange(span.start, span.stop) + 0.5) * stride for span in (columns, rows))
    return pattern.draw(x, y, stride) if pattern else np.zeros((len(y), len(x), 3), np.float32)


def funnel_inputs(
    funnel: FunnelArchitecture, noise: NoiseField, pattern: Pattern | None, level: int, rows: range, columns: range
) -> Array:
    """A part of one level's inputs, where the funnel's weights are."""
    like, stride = funnel.state.mean, funnel.levels[level].stride
    cell = as_batch(to_like(mean_cell(pattern, stride, rows, columns), like)) if funnel.lattice else None
    return funnel.level_inputs(noise.window(level, rows, columns, like), cell)
