"""The places of an example that the eye knows again, such as one pale stone."""

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter

from texcore.synthesis.analysis.features import BROAD, pooled
from texcore.synthesis.structure.candidates import BIN
from texcore.synthesis.structure.joins import Judge

_STRIKING = 2.6
"""How many times the mean squared contrast a landmark has."""
_MOST = 0.04
"""The share of the example that can be landmarks. Any more are its pattern."""


def find_landmarks(judge: Judge) -> np.ndarray:
    """Bool, on the search's bins."""
    contrast = np.square(gaussian_filter(pooled(judge.values[..., BROAD], BIN), (1.2, 1.2, 0))).sum(2)
    level = max(_STRIKING * contrast.mean(), float(np.quantile(contrast, 1 - _MOST)), 1e-3)
    # Where colours recur with the pattern, as rivets do, only what outdoes them all is a landmark.
    recurring = judge.pattern[BROAD].sum() > 0.12 * judge.pattern.sum() > 0.1
    return maximum_filter(contrast > level * (2.5 if recurring else 1), 3)
