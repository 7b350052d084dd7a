"""A wall whose relief is known, and a photo of it. Both tile, and neither comes from the training program."""

import numpy as np
from scipy import ndimage

from tests.materials.surfaces import bumps, opengl_normals


def wall(shape=(192, 256)):
    """Red bricks in pale mortar: (height in pixels, base colour)."""
    y, x = np.indices(shape)
    x = (x + y // 24 % 2 * 32) % shape[1]
    brick = ndimage.gaussian_filter(((y % 24 > 4) & (x % 64 > 4)).astype(np.float32), 0.8, mode="wrap")
    fired = np.random.default_rng(1).uniform(0.85, 1.15, (99, 99))[y // 24, x // 64]
    colour = brick[..., None] * fired[..., None] * (0.55, 0.3, 0.22) + (1 - brick[..., None]) * (0.68, 0.66, 0.6)
    colour *= 0.9 + 0.2 * bumps(shape, 0.8, 2)[..., None]
    return 3 * ndimage.gaussian_filter(brick, 0.8, mode="wrap") + 2 * bumps(shape, 1.5, 3), colour.astype(np.float32)


def cobbles(shape=(192, 192)):
    """Rounded stones of one colour: (height in pixels, base colour)."""
    height = 9 * np.tanh(7 * np.abs(bumps(shape, 6, 4) - bumps(shape, 6, 4).mean())) + 2 * bumps(shape, 1.2, 5)
    return height, ((0.95 + 0.1 * bumps(shape, 1, 6))[..., None] * (0.55, 0.52, 0.47)).astype(np.float32)


def photographed(height, colour, sun=(-0.5, 0.5, 0.71)):
    facing = ((opengl_normals(height, 1) * 2 - 1) @ sun).clip(0) / sun[2]
    sky = np.exp(-0.6 * (ndimage.gaussian_filter(height, 4, mode="wrap") - height).clip(0))
    return (colour * (0.55 * facing + 0.45 * sky)[..., None] ** (1 / 2.2)).clip(0, 1).astype(np.float32)
