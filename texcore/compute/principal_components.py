"""The principal components of colours, which networks draw in and patches are compared in."""

from typing import NamedTuple

import numpy as np


class Components(NamedTuple):
    mean: np.ndarray
    """(C,)."""
    variances: np.ndarray
    """(C,), from the least to the greatest, and never negative."""
    axes: np.ndarray
    """(C, C): a unit column for each variance."""


def principal_components(colours: np.ndarray, ddof: int = 1) -> Components:
    """Of `colours` (N, C), in float64. `ddof` is NumPy's: 0 for the variance of just these colours."""
    colours = np.asarray(colours, np.float64)
    variances, axes = np.linalg.eigh(np.cov(colours.T, ddof=ddof))
    return Components(colours.mean(0), variances.clip(min=0), axes)
