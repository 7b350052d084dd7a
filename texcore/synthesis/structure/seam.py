"""Moving a tile round its torus, so that its edges run through plain parts and not along the side of a joint."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from texcore.synthesis.analysis.features import LINES
from texcore.synthesis.structure.field import STEPS, Field
from texcore.synthesis.structure.joins import Judge, shown_features

_REACH = 10
"""In cells, either way."""


def with_quiet_edges(field: Field, judge: Judge, closed: tuple[bool, bool]) -> Field:
    near, moves = np.arange(-_REACH, _REACH), [0, 0]
    for axis in np.flatnonzero(closed):
        along = np.arange(field.grid[1 - axis])
        lines = shown_features(judge, field.window(*(along, near)[:: 2 * axis - 1]))[0][..., LINES.start + axis]
        strength = maximum_filter1d(lines.mean(1 - axis), 2)
        moves[axis] = near[(strength + 1e-3 * np.abs(near))[1:].argmin() + 1]
    moved, columns = Field(field.size, np.empty_like(field.shifts)), np.arange(field.grid[1]) + moves[1]
    for rows in field.bands():
        moved.shifts[rows] = field.window(rows + moves[0], columns).shifts + STEPS * np.rint(moves * field.pitch)
    return moved
