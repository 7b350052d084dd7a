"""Tiles travel as bands of rows, so that memory does not grow with their size."""

from collections.abc import Iterator

import numpy as np

Maps = dict[str, np.ndarray]
"""Name -> (rows, width, C)."""


def joined(bands: Iterator[np.ndarray], size: tuple[int, int]) -> np.ndarray:
    """Bands of rows as one picture, without holding it twice."""
    whole, top = np.empty((size[1], size[0], 3), np.float32), 0
    for band in bands:
        whole[top : top + len(band)] = band
        top += len(band)
    return whole


def within(mask: np.ndarray, inside: Iterator[Maps], outside: Iterator[Maps]) -> Iterator[Maps]:
    """One tile where `mask` (H, W) is set and another elsewhere, so that not a pixel changes outside it."""
    top = 0
    for new, old in zip(inside, outside, strict=True):
        rows = mask[top : top + len(new["basecolor"]), :, None]
        top += len(rows)
        yield {name: np.where(rows, new[name], old[name]) for name in new}
