"""Blurring and resizing a picture where it lies. On a GPU each output gathers its taps, so results repeat exactly."""

import math
from functools import lru_cache

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor

from texcore.compute.arrays import Array
from texcore.compute.device import upload

_TRUNCATE, _LOBES = 2.5, 3
_AT_ONCE = 1 << 24
"""The most numbers that are gathered at a time."""

Taps = tuple[Tensor, Tensor]
"""(taps, outputs): the input that each reads, and its weight."""


def _taps(inputs: np.ndarray, weights: np.ndarray, length: int, wrap: bool, device: torch.device) -> Taps:
    inputs = inputs % length if wrap else inputs.clip(0, length - 1)
    weights = (weights / weights.sum(0)).astype(np.float32)
    return upload(torch.from_numpy(inputs), device), upload(torch.from_numpy(weights), device)


@lru_cache(maxsize=128)
def _gaussian(length: int, sigma: float, wrap: bool, device: torch.device) -> Taps:
    reach = int(_TRUNCATE * sigma + 0.5)
    steps = np.arange(-reach, reach + 1)[:, None]
    return _taps(steps + np.arange(length), np.exp(-0.5 * (steps / max(sigma, 1e-9)) ** 2), length, wrap, device)


@lru_cache(maxsize=16)
def _lanczos(before: int, after: int, wrap: bool, device: torch.device) -> Taps:
    stretch, centres = max(before / after, 1.0), (np.arange(after) + 0.5) * before / after - 0.5
    inputs = np.ceil(centres - _LOBES * stretch).astype(np.int64) + np.arange(math.ceil(2 * _LOBES * stretch))[:, None]
    distance = (inputs - centres) / stretch
    counted = (np.abs(distance) < _LOBES) & (wrap | ((inputs >= 0) & (inputs < before)))
    return _taps(inputs, np.sinc(distance) * np.sinc(distance / _LOBES) * counted, before, wrap, device)


def _filtered(pixels: Tensor, axis: int, taps: Taps) -> Tensor:
    count = max(1, _AT_ONCE // (pixels.numel() // pixels.shape[axis] * taps[0].shape[1]))
    total = None
    for inputs, weights in zip(*(part.split(count) for part in taps), strict=True):
        gathered = pixels.index_select(axis, inputs.flatten()).unflatten(axis, inputs.shape)
        part = gathered.mul_(weights.view(*weights.shape, *[1] * (pixels.ndim - axis - 1))).sum(axis)
        total = part if total is None else total.add_(part)
    assert total is not None
    return total


def blur(pixels: Array, sigma: float, wrap: bool = False) -> Array:
    """Gaussian blur of (H, W) or (H, W, C)."""
    if not isinstance(pixels, Tensor):
        mode = "wrap" if wrap else "nearest"
        return ndimage.gaussian_filter(pixels, sigma, mode=mode, truncate=_TRUNCATE, axes=(0, 1))
    for axis in (0, 1):
        pixels = _filtered(pixels, axis, _gaussian(pixels.shape[axis], sigma, wrap, pixels.device))
    return pixels


def resize_tensor(pixels: Tensor, size: tuple[int, int], wrap: bool = False) -> Tensor:
    """The twin of `texcore.images.resize.resize`."""
    if pixels.shape[:2] == size[::-1]:
        return pixels
    lowest, highest = pixels.min(), pixels.max()
    for axis, length in enumerate(size[::-1]):
        if length != pixels.shape[axis]:
            pixels = _filtered(pixels, axis, _lanczos(pixels.shape[axis], length, wrap, pixels.device))
    return pixels.clamp(lowest, highest)
