"""Tiles travel as bands of rows, so that memory does not grow with their size."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from texcore.progress import Report

Maps = dict[str, np.ndarray]
"""Name -> (rows, width, C)."""
Between = tuple[np.ndarray, np.ndarray]
"""For each pixel along an axis: the two cells that it lies between, and their weights. Both are (N, 2)."""
BAND_PIXELS = 1 << 20
"""About how many pixels a band has."""


def joined(bands: Iterator[np.ndarray], size: tuple[int, int]) -> np.ndarray:
    """Bands of rows as one picture, without holding it twice."""
    first = next(bands)
    whole, top = np.empty((size[1], size[0], first.shape[2]), np.float32), 0
    for band in chain([first], bands):
        whole[top : top + len(band)] = band
        top += len(band)
    return whole


def reporting(bands: Iterator[Maps], height: int, report: Report) -> Iterator[Maps]:
    """The same bands. `report` gets the share of `height` rows that has been taken."""
    rows = 0
    for band in bands:
        yield band
        rows += len(band["basecolor"])
        report(rows / height)


def within(mask: np.ndarray, inside: Iterator[Maps], outside: Iterator[Maps]) -> Iterator[Maps]:
    """One tile where `mask` (H, W) is set and another elsewhere, so that not a pixel changes outside it."""
    top = 0
    for new, old in zip(inside, outside, strict=True):
        rows = mask[top : top + len(new["basecolor"]), :, None]
        top += len(rows)
        yield {name: np.where(rows, new[name], old[name]) for name in new}


def interior(size: tuple[int, int], border: int) -> np.ndarray:
    """Bool (height, width): all but a border, which is narrower where it would leave too little."""
    across, down = (min(border, max(1, side // 4)) for side in size)
    inside = np.zeros(size[::-1], bool)
    inside[down:-down, across:-across] = True
    return inside


def resampled(
    bands: Iterator[Maps], whole: tuple[int, int], margins: tuple[int, int], size: tuple[int, int]
) -> Iterator[Maps]:
    """A picture of the size `whole`, less its margins of rows and columns, enlarged to `size` by repeating pixels."""
    if whole == size and not any(margins):
        yield from bands
        return
    rows, columns = (
        margin + (2 * np.arange(after) + 1) * (before - 2 * margin) // (2 * after)
        for margin, before, after in zip(margins, whole[::-1], size[::-1], strict=True)
    )
    top, step = 0, max(1, BAND_PIXELS // size[0])
    for band in bands:
        wanted = rows[(rows >= top) & (rows < top + len(band["basecolor"]))] - top
        top += len(band["basecolor"])
        for start in range(0, len(wanted), step):
            yield {name: pixels[wanted[start : start + step]][:, columns] for name, pixels in band.items()}


def enlarged_rows(small: np.ndarray, size: tuple[int, int], top: int, count: int, wrap: bool = True) -> np.ndarray:
    """`count` rows from `top` on, of `small` (h, w, C) stretched to `size` by linear interpolation."""
    for axis, wanted in enumerate((np.arange(top, top + count), np.arange(size[0]))):
        before = small.shape[axis]
        places = (wanted + 0.5) * (before / size[1 - axis]) - 0.5
        first = np.floor(places).astype(np.intp)
        low, high = (small.take(index, axis, mode="wrap" if wrap else "clip") for index in (first, first + 1))
        high -= low
        high *= (places - first).astype(np.float32).reshape(-1, *[1] * (2 - axis))
        small = np.add(low, high, out=low)
    return small
