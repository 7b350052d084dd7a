"""The places of an example that the eye knows again, such as one pale stone."""

import numpy as np
from scipy.ndimage import gaussian_filter, label, maximum_filter

from texcore.synthesis.analysis.features import BROAD, pooled
from texcore.synthesis.structure.candidates import BIN
from texcore.synthesis.structure.joins import Judge
from texcore.synthesis.structure.jumps import Jump

_STRIKING = 2.6
"""How many times the mean squared contrast a landmark has."""
_MOST = 0.04
"""The share of the example that can be landmarks. Any more are its pattern."""


def find_landmarks(judge: Judge, jumps: list[Jump]) -> np.ndarray:
    """Bool, on the search's bins. What comes again a jump on, as rivets do, is no landmark."""
    squares = np.square(gaussian_filter(pooled(judge.values[..., BROAD], BIN), (1, 1, 0)))
    # A rare hue is as striking as a rare brightness, though it is a smaller step.
    contrast = squares @ (1 / (squares.mean((0, 1)) + 0.05 * squares.mean() + 1e-3))
    striking = contrast > max(_STRIKING * contrast.mean(), float(np.quantile(contrast, 1 - _MOST)), 1.0)
    marks, count = label(striking)
    places, nearby = np.argwhere(striking), maximum_filter(contrast, 3)
    tried, found = np.zeros((2, count + 1))
    for offset in {tuple(np.rint(sign * jump.offset * judge.per_pixel / BIN)) for jump in jumps for sign in (1, -1)}:
        others = places + np.array(offset, int)
        inside = ((others >= 0) & (others < contrast.shape)).all(1)
        here, there = tuple(places[inside].T), tuple(others[inside].T)
        np.add.at(tried, marks[here], 1)
        np.add.at(found, marks[here], nearby[there] > 0.6 * contrast[here])
    # A mark in the middle has no place a jump on, and is taken to be like the rest.
    recurring = (found + 1e-3 * found.sum() / max(tried.sum(), 1)) / (tried + 1e-3) > 0.6
    return maximum_filter(striking & ~recurring[marks], 3)
