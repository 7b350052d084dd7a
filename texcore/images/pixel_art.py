"""Recognising pixel art, whose palette and grid must survive."""

from dataclasses import dataclass

import numpy as np

from texcore.limits import MIN_EXAMPLE_SIDE

_MOST_COLOURS = 256
"""The size of an indexed palette."""
_UNSCALED_COLOURS, _UNSCALED_SIDE = 48, 256
"""Without blocks, only a small picture of few colours that differ plainly is pixel art."""
_PLAIN_STEP = 0.05
"""The median step between unequal neighbours, in 0..1, above which colours differ plainly. A gradient's is less."""


@dataclass(frozen=True)
class PixelGrid:
    block: int
    """The side of one of the artist's pixels, in the picture's."""
    top: int
    left: int
    """Where the first whole block starts."""
    colours: int

    def reduce(self, pixels: np.ndarray) -> np.ndarray:
        """One pixel for each whole block."""
        last = self.block - 1
        return np.ascontiguousarray(pixels[self.top + last :: self.block, self.left + last :: self.block])


def _codes(colour: np.ndarray) -> np.ndarray:
    return np.rint(colour * 255).astype(np.int32) @ (1 << 16, 1 << 8, 1)


def pixel_grid(colour: np.ndarray) -> PixelGrid | None:
    """None for a photo. `colour` is (H, W, 3)."""
    step = max(1, min(colour.shape[:2]) // 100)
    if len(np.unique(_codes(colour[::step, ::step]))) > _MOST_COLOURS:
        return None
    codes = _codes(colour)
    colours = len(np.unique(codes))
    rows, columns = (np.flatnonzero(np.diff(codes, axis=axis).any(1 - axis)) + 1 for axis in (0, 1))
    if colours > _MOST_COLOURS or min(len(rows), len(columns)) < 4:
        return None
    block = int(np.gcd.reduce(np.concatenate([np.diff(rows), np.diff(columns)])))
    if block == 1:
        steps = np.abs(np.diff(colour, axis=1)).max(2)
        plain = np.median(steps[steps > 0]) > _PLAIN_STEP
        if not (3 <= colours <= _UNSCALED_COLOURS and max(codes.shape) <= _UNSCALED_SIDE and plain):
            return None
    while True:
        grid = PixelGrid(block, int(rows[0]) % block, int(columns[0]) % block, colours)
        if block == 1 or min(grid.reduce(codes).shape) >= MIN_EXAMPLE_SIDE:
            return grid
        block = max(part for part in range(1, block) if block % part == 0)
