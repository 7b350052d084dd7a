"""Telling a cut-out, whose alpha is its opacity, from a photo with something cut out of it."""

import numpy as np
from scipy import ndimage

_MANY = 5
_SPECK = 12
"""Pixels. Anything smaller is a stray mark of the eraser."""


def is_cut_out(alpha: np.ndarray) -> bool:
    """Whether `alpha` (H, W) is many separate shapes, such as leaves, or many holes, such as a mesh's."""
    step = max(1, min(alpha.shape) // 1024)
    solid = alpha[::step, ::step] > 0.5 * alpha.max()
    shapes, holes = (int((np.bincount(ndimage.label(part)[0].ravel())[1:] >= _SPECK).sum()) for part in (solid, ~solid))
    # A few holes are more likely things that the artist has taken out.
    return shapes >= _MANY or holes >= 3 * _MANY
