"""A stylizer's noise: fixed by a seed, and carried along with the motion so that the same strokes are drawn again."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from texcore.networks.interfaces import NoiseLevel
from texcore.stylization.frame.resample import warp
from texcore.stylization.motion.flow import Motion, nearest, resize_flow

_BLOCK = 64  # The side of the squares that each have their own seed, in samples.
_HALFWAY = np.array([3, 0, -25, 0, 150, 256, 150, 0, -25, 0, 3], np.float32) / 256  # Six-point Lagrange, for doubling.
_WEAR = 0.01  # The share of moving noise that is renewed in a frame, to make up the variance that interpolation loses.


def draw_noise(levels: Sequence[NoiseLevel], size: tuple[int, int], seed: int, draw: int = 0) -> list[np.ndarray]:
    """(H / stride, W / stride, channels) for each level. A value depends on its place, not on the canvas's size."""
    noise = []
    for number, level in enumerate(levels):
        height, width = size[1] // level.stride, size[0] // level.stride
        values = np.empty((height, width, level.channels), np.float32)
        for top in range(0, height, _BLOCK):
            for left in range(0, width, _BLOCK):
                random = np.random.default_rng([seed, draw, number, top, left])
                block = random.random((_BLOCK, _BLOCK, level.channels), np.float32)
                values[top : top + _BLOCK, left : left + _BLOCK] = block[: height - top, : width - left]
        noise.append((values - 0.5) * np.float32(12**0.5))
    return noise


def oversample(noise: np.ndarray) -> np.ndarray:
    """Twice the size, with `noise` at the even places. White noise cannot be moved by part of a pixel, but this can."""
    doubled = np.zeros((2 * noise.shape[0], 2 * noise.shape[1], noise.shape[2]), np.float32)
    doubled[::2, ::2] = noise
    doubled[::2] = ndimage.correlate1d(doubled[::2], _HALFWAY, 1, mode="wrap")
    return ndimage.correlate1d(doubled, _HALFWAY, 0, mode="wrap")


def advect(field: np.ndarray, fresh: np.ndarray, motion: Motion, wrap: bool) -> np.ndarray:
    """Move an oversampled `field`, and mix in `fresh` where it is uncovered or stretched, keeping its variance."""
    size = field.shape[1], field.shape[0]
    flow = resize_flow(motion.flow, size)
    (dx_dy, dy_dy), (dx_dx, dy_dx) = (np.moveaxis(np.gradient(flow, axis=axis), 2, 0) for axis in (0, 1))
    # Rotation keeps the noise's statistics, so only the strain, the symmetric part of the flow's gradient, renews it.
    strain = np.abs(dx_dx) + np.abs(dy_dy) + np.abs(dx_dy + dy_dx)
    wear = _WEAR * np.minimum(4 * np.abs(flow).sum(2), 1)
    renewed = np.minimum(strain + wear + nearest(motion.uncovered, size), 1)[..., None]
    return np.sqrt(1 - renewed) * warp(field, flow, wrap) + np.sqrt(renewed) * fresh
