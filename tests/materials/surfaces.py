"""A seamless synthetic surface whose maps are known exactly."""

import numpy as np
from scipy import ndimage


def bumps(shape=(96, 128), sigma=3.0, seed=0):
    """(H, W) in 0.1..0.9."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), sigma, mode="wrap")
    return (0.1 + 0.8 * (field - field.min()) / np.ptp(field)).astype(np.float32)


def opengl_normals(height, depth=8.0):
    """Red is high where the surface faces right, and green where it faces the top of the picture."""
    right = (np.roll(height, -1, 1) - np.roll(height, 1, 1)) * depth / 2
    down = (np.roll(height, -1, 0) - np.roll(height, 1, 0)) * depth / 2
    vectors = np.dstack([-right, down, np.ones_like(height)])
    return vectors / np.linalg.norm(vectors, axis=2, keepdims=True) / 2 + 0.5


def tinted(shade):
    return (shade[..., None] * np.array([1, 0.9, 0.8])).astype(np.float32)


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]
