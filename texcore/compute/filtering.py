"""Separable filters for arrays and tensors: Lanczos resampling (Duchon 1979) and Gaussian blur.

NumPy resamples by small matrix products. On a GPU each output gathers its taps, so results repeat exactly.
"""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from texcore.compute.arrays import Array, is_tensor, uploaded

if TYPE_CHECKING:
    import torch

_LOBES = 3
_TRUNCATE = 2.5
"""Where a Gaussian is cut off, in standard deviations. It has lost about 1% of its weight there."""
_BLOCK = 32
"""The outputs that share one matrix product. More would multiply mostly zeros, and fewer would cost more calls."""
_AT_ONCE = 1 << 24
"""The most numbers that a GPU gathers at a time, which bounds the temporary to 64 MB."""

Taps = tuple["torch.Tensor", "torch.Tensor"]
"""Each is (taps, outputs): the input that a tap reads, and its weight."""


def lanczos(distance: np.ndarray, lobes: int = _LOBES, counted: np.ndarray | bool = True) -> np.ndarray:
    """float32 weights for taps at these distances in pixels, which sum to one over the `counted` of the last axis."""
    weights = np.sinc(distance) * np.sinc(distance / lobes) * ((np.abs(distance) < lobes) & counted)
    return (weights / weights.sum(-1, keepdims=True)).astype(np.float32)


def lanczos_table(phases: int, lobes: int = _LOBES, stretch: float = 1.0) -> np.ndarray:
    """(phases, 2 · reach): for each fraction of a pixel, the weights from reach - 1 pixels before it to reach after.

    To shrink a picture, `stretch` widens the kernel by that factor. The reach is `lobes` times it, rounded.
    """
    reach = round(lobes * stretch)
    return lanczos((np.arange(1 - reach, reach + 1) - np.arange(phases)[:, None] / phases) / stretch, lobes)


def resize(pixels: Array, size: tuple[int, int], wrap: bool = False) -> Array:
    """(H, W) or (H, W, C) -> float32 of `size` = (width, height), antialiased and within the input's range.

    With `wrap`, a seamless picture stays seamless. A float32 picture of that size already is returned as it is.
    """
    if is_tensor(pixels):
        return _resize_tensor(pixels, size, wrap)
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
        inputs = slice(first, end) if first >= 0 and end <= before else taps % before
        blocks.append((slice(start, start + len(centres)), inputs, lanczos((taps - centres[:, None]) / stretch)))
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


def _resize_tensor(pixels: Array, size: tuple[int, int], wrap: bool) -> Array:
    if pixels.shape[:2] == size[::-1]:
        return pixels
    lowest, highest = pixels.min(), pixels.max()
    for axis, length in enumerate(size[::-1]):
        if length != pixels.shape[axis]:
            pixels = _gather(pixels, axis, _lanczos_taps(pixels.shape[axis], length, wrap, pixels.device))
    return pixels.clamp(lowest, highest)


def blur(pixels: Array, sigma: float, wrap: bool = False) -> Array:
    """Gaussian blur of (H, W) or (H, W, C)."""
    if not is_tensor(pixels):
        from scipy.ndimage import gaussian_filter  # It is slow to import, and a job that only resizes need not wait.

        return gaussian_filter(pixels, sigma, mode="wrap" if wrap else "nearest", truncate=_TRUNCATE, axes=(0, 1))
    for axis in (0, 1):
        pixels = _gather(pixels, axis, _gaussian_taps(pixels.shape[axis], sigma, wrap, pixels.device))
    return pixels


def push_pull(pixels: np.ndarray, known: np.ndarray | None, wrap: bool = False) -> np.ndarray:
    """(H, W) or (H, W, C), continued smoothly into where `known` (H, W), a mask or an alpha, is 0 (Gortler 1996).

    The picture is laid over ever blurrier copies of itself. What it holds where it is unknown leaves no trace.
    """
    if known is None or known.min() == 1:
        return pixels
    alpha = known[..., None].astype(np.float32)
    return _over_blurred(np.dstack([np.atleast_3d(pixels) * alpha, alpha]), wrap).reshape(pixels.shape)


def _over_blurred(premultiplied: np.ndarray, wrap: bool) -> np.ndarray:
    colour, alpha = premultiplied[..., :-1], premultiplied[..., -1:]
    height, width = alpha.shape[:2]
    if max(height, width) == 1:
        return (colour + 0.5e-9) / (alpha + 1e-9)
    half = np.add.reduceat(premultiplied, range(0, height, 2), 0)
    half = np.add.reduceat(half, range(0, width, 2), 1) / (min(height, 2) * min(width, 2))
    filled = resize(_over_blurred(blur(half, 0.7, wrap), wrap), (width, height), wrap)
    filled *= 1 - np.minimum(4 * alpha, 1)
    filled += colour / np.maximum(alpha, 0.25)
    return filled


def _taps(inputs: np.ndarray, weights: np.ndarray, length: int, wrap: bool, device: "torch.device") -> Taps:
    return uploaded(inputs % length if wrap else inputs.clip(0, length - 1), device), uploaded(weights, device)


@lru_cache(maxsize=128)
def _gaussian_taps(length: int, sigma: float, wrap: bool, device: "torch.device") -> Taps:
    reach = int(_TRUNCATE * sigma + 0.5)
    steps = np.arange(-reach, reach + 1)[:, None]
    weights = np.exp(-0.5 * (steps / max(sigma, 1e-9)) ** 2)
    return _taps(steps + np.arange(length), weights / weights.sum(), length, wrap, device)


@lru_cache(maxsize=16)
def _lanczos_taps(before: int, after: int, wrap: bool, device: "torch.device") -> Taps:
    stretch, centres = max(before / after, 1.0), (np.arange(after)[:, None] + 0.5) * before / after - 0.5
    inputs = np.ceil(centres - _LOBES * stretch).astype(np.int64) + np.arange(math.ceil(2 * _LOBES * stretch))
    weights = lanczos((inputs - centres) / stretch, counted=wrap | ((inputs >= 0) & (inputs < before)))
    return _taps(inputs.T, weights.T, before, wrap, device)


def _gather(pixels: Array, axis: int, taps: Taps) -> Array:
    count = max(1, _AT_ONCE // (pixels.numel() // pixels.shape[axis] * taps[0].shape[1]))
    total = None
    for inputs, weights in zip(*(part.split(count) for part in taps), strict=True):
        gathered = pixels.index_select(axis, inputs.flatten()).unflatten(axis, inputs.shape)
        part = gathered.mul_(weights.view(*weights.shape, *[1] * (pixels.ndim - axis - 1))).sum(axis)
        total = part if total is None else total.add_(part)
    return total
