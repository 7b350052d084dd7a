"""Calming the normals at sharp edges of colour, where each photo's own blur and compression pass for relief."""

import numpy as np
from scipy import ndimage

_BLACK = 0.05
"""Added to sRGB values before their logarithm is taken."""
_SHARP = 0.3
"""The change of that logarithm from one pixel to the next at which a normal is half replaced by its surroundings'."""
_WIDTH = 1.5
"""Of the Gaussian that averages those surroundings, in pixels."""


def calmed(normal: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """(H, W, 3) unit normals, smoothed only where the sRGB `colour` changes sharply."""
    down, across = np.gradient(np.log(colour + np.float32(_BLACK)).mean(2))
    trust = 1 / (1 + (ndimage.uniform_filter(np.hypot(down, across), 3)[..., None] / _SHARP) ** 4)
    mixed = trust * normal + (1 - trust) * ndimage.gaussian_filter(normal, (_WIDTH, _WIDTH, 0))
    return mixed / np.linalg.norm(mixed, axis=2, keepdims=True)
