"""Bands of colour that run right across an example, as in a tartan or a floor of long planks."""

from typing import NamedTuple

import numpy as np

from texcore.synthesis.analysis.features import BROAD
from texcore.synthesis.structure.field import STEPS, Window
from texcore.synthesis.structure.joins import Judge

_SHARES = 0.25, 0.4
"""Stripes count from where they are the first share of the broad colours' variance, and fully from the second."""
_CHANGE = 8.0
"""Putting one stripe for any other counts as twice this many typical mismatches."""


class Stripes(NamedTuple):
    """A cut along a stripe's edge is as clean as one along a joint, so only this keeps a stripe from ending there."""

    colours: tuple[np.ndarray, ...]
    """The mean of each row and of each column, (units, 3), scaled by how much they count."""
    per_pixel: np.ndarray

    @classmethod
    def of(cls, judge: Judge) -> "Stripes":
        broad, colours = judge.values[..., BROAD], []
        for means in broad.mean(1), broad.mean(0):
            variance = means.var(0).sum() + 1e-9
            counts = np.interp(variance / (broad[::2, ::2].var((0, 1)).sum() + 1e-6), _SHARES, (0, _CHANGE))
            colours.append(means * np.float32(np.sqrt(counts / variance)))
        return cls(tuple(colours), judge.per_pixel)

    def changes(self, window: Window, shift: np.ndarray) -> np.ndarray:
        """(h, w): how far `shift` would change each cell's stripes."""
        total = np.zeros(window.shifts.shape[:2], np.float32)
        for axis, along in enumerate((window.y[:, None], window.x)):
            if self.colours[axis].any():
                old, new = (
                    self.colours[axis].take(
                        ((along + steps / STEPS) * self.per_pixel[axis]).astype(int), 0, mode="clip"
                    )
                    for steps in (window.shifts[..., axis], shift[axis])
                )
                total += np.square(old - new).sum(-1)
        return total
