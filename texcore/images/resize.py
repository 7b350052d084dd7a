"""Lanczos resampling of float pictures, optionally on a torus, as small matrix products."""

from functools import lru_cache

import numpy as np

_LOBES = 3
_BLOCK = 32


def resize(pixels: np.ndarray, size: tuple[int, int], wrap: bool = False) -> np.ndarray:
    """(H, W) or (H, W, C) -> float32 of `size` = (width, height), antialiased and within the input's range.

    With `wrap`, a seamless picture stays seamless. A float32 picture of that size already is returned as it is.
    """
    pixels = np.asarray(pixels, np.float32)
    width, height = size
    if pixels.shape[:2] == (height, width):
        return pixels
    channels = pixels.size // (pixels.shape[0] * pixels.shape[1])
    flat = np.ascontiguousarray(pixels).reshape(pixels.shape[0], -1)
    # The pass along rows costs more, so it runs on whichever picture has fewer of them.
    if height < pixels.shape[0]:
        out = _set_width(_set_height(flat, height, wrap), width, channels, wrap)
    else:
        out = _set_height(_set_width(flat, width, channels, wrap), height, wrap)
    return np.clip(out, flat.min(), flat.max(), out=out).reshape(height, width, *pixels.shape[2:])


@lru_cache(maxsize=32)
def _blocks(before: int, after: int, wrap: bool) -> list[tuple[slice, slice | np.ndarray, np.ndarray]]:
    """The banded resampling matrix, as (outputs, the inputs they read, weights) for a few outputs at a time."""
    step = before / after
    stretch, blocks = max(step, 1.0), []
    for start in range(0, after, _BLOCK):
        centres = (np.arange(start, min(start + _BLOCK, after)) + 0.5) * step - 0.5
        first, end = int(np.ceil(centres[0] - _LOBES * stretch)), int(centres[-1] + _LOBES * stretch) + 1
        if not wrap:
            first, end = max(first, 0), min(end, before)
        taps = np.arange(first, end)
        distance = (taps - centres[:, None]) / stretch
        weights = np.sinc(distance) * np.sinc(distance / _LOBES) * (np.abs(distance) < _LOBES)
        weights /= weights.sum(1, keepdims=True)
        inputs = slice(first, end) if first >= 0 and end <= before else taps % before
        blocks.append((slice(start, start + len(centres)), inputs, weights.astype(np.float32)))
    return blocks


def _set_height(flat: np.ndarray, height: int, wrap: bool) -> np.ndarray:
    if len(flat) == height:
        return flat
    out = np.empty((height, flat.shape[1]), np.float32)
    for outputs, inputs, weights in _blocks(len(flat), height, wrap):
        np.matmul(weights, flat[inputs], out=out[outputs])
    return out


def _set_width(flat: np.ndarray, width: int, channels: int, wrap: bool) -> np.ndarray:
    pixels = flat.reshape(len(flat), -1, channels)
    if pixels.shape[1] == width:
        return flat
    out = np.empty((len(flat), width * channels), np.float32)
    for outputs, inputs, weights in _blocks(pixels.shape[1], width, wrap):
        # Multiplying interleaved channels by zeros is cheaper than separating them.
        interleaved = np.kron(weights.T, np.eye(channels, dtype=np.float32)) if channels > 1 else weights.T
        columns = slice(outputs.start * channels, outputs.stop * channels)
        out[:, columns] = pixels[:, inputs].reshape(len(flat), -1) @ interleaved
    return out.reshape(len(flat), -1)
