"""From an offset map to pixels, for all maps at once and in register.

Each pixel is a copy of the example's, except near a cut. There detail is feathered over about half a cell, and the
step that is left is spread over the cells around it (after Pérez et al. 2003), so a cut in a joint changes no brick.
"""

from collections.abc import Iterator

import numpy as np
from numba import njit
from scipy import fft

from texcore.compute.arrays import Array, cached_upload, for_fourier, library, on_host, to_like, works_on_gpu
from texcore.compute.compiled import kernel
from texcore.compute.filtering import lanczos_table
from texcore.compute.threads import in_shares
from texcore.synthesis.offset_map import SUBPIXELS, OffsetMap, Window
from texcore.synthesis.rendering.bands import BAND_PIXELS, Maps
from texcore.synthesis.rendering.blending import feather, lengthen, stacked

_SPREAD = 7.0
"""How far a step is spread, as a standard deviation in cells."""
_MARGIN = 24
"""The cells around a block whose steps still reach it: over three times `_SPREAD`."""
_BLOCK_ROWS = 208
"""Steps are spread for this many rows of cells at a time."""
_TAPS = 6
_WEIGHTS = lanczos_table(SUBPIXELS, _TAPS // 2)
"""(SUBPIXELS, taps): the weights of the pixels from two before a place to three after it."""


@njit(inline="always")
def _add(out: np.ndarray, maps: np.ndarray, y: int, x: int, weight: np.float32) -> None:
    """Add the example's value at (y, x), which are in `SUBPIXELS`."""
    down, across, last_row, last_column = y % SUBPIXELS, x % SUBPIXELS, maps.shape[0] - 1, maps.shape[1] - 1
    for a in range(0 if down else 2, _TAPS if down else 3):
        i = min(max(y // SUBPIXELS + a - 2, 0), last_row)
        for b in range(0 if across else 2, _TAPS if across else 3):
            j, share = (
                min(max(x // SUBPIXELS + b - 2, 0), last_column),
                weight * _WEIGHTS[down, a] * _WEIGHTS[across, b],
            )
            for c in range(len(out)):
                out[c] += share * maps[i, j, c]


@kernel
def _steps(maps: np.ndarray, window: Window, opacity: int) -> np.ndarray:
    """(C, h, w): the step at each cut, added to the cell before it and taken from the cell after."""
    offsets, channels = window.offsets, maps.shape[2]
    (height, width), pitch = offsets.shape[:2], window.x[1] - window.x[0]
    out, sides = np.zeros((channels, height, width), np.float32), np.empty((2, channels), np.float32)
    for way in range(2):
        for i in range(height - 1 + way):
            for j in range(width - way):
                k, m = i + 1 - way, j + way
                if offsets[i, j, 0] == offsets[k, m, 0] and offsets[i, j, 1] == offsets[k, m, 1]:
                    continue
                sides[:] = 0
                for n in range(8):  # The mean of eight pixels on and beside the cut, since one alone is grainy.
                    along, off = (n - 3.5) * pitch / 8, (n * 3 % 8 - 3.5) * pitch / 4
                    y = int(np.floor((window.y[i] + window.y[k]) / 2 + (along if way else off))) * SUBPIXELS
                    x = int(np.floor((window.x[j] + window.x[m]) / 2 + (off if way else along))) * SUBPIXELS
                    _add(sides[0], maps, y + offsets[i, j, 0], x + offsets[i, j, 1], np.float32(1 / 8))
                    _add(sides[1], maps, y + offsets[k, m, 0], x + offsets[k, m, 1], np.float32(1 / 8))
                seen = min(sides[0, opacity], sides[1, opacity]) if opacity >= 0 else 1
                for c in range(channels):
                    step = 0 if c == opacity else (sides[1, c] - sides[0, c]) * seen
                    out[c, i, j] += step
                    out[c, k, m] -= step
    return out


def _spread(steps: np.ndarray) -> Array:
    """(h, w, C): what to add to each cell. It solves Poisson's equation, less the waves that reach beyond `_SPREAD`."""
    height, width = steps.shape[1:]
    shape = fft.next_fast_len(height, real=True), fft.next_fast_len(width, real=True)
    down, across = fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    laplacian = 4 * (np.sin(np.pi * down) ** 2 + np.sin(np.pi * across) ** 2) + 1e-9
    gain = (-np.expm1(-laplacian * _SPREAD**2 / 2) / laplacian).astype(np.float32)
    planes, fourier = for_fourier(steps)
    gain = to_like(gain, planes)
    spread = [fourier.irfft2(fourier.rfft2(plane, shape) * gain, shape)[:height, :width] for plane in planes]
    return library(planes).stack(spread, -1)


@kernel
def _fill(
    out: np.ndarray, maps: np.ndarray, window: Window, tones: np.ndarray, top: int, pitch: np.ndarray, hard: bool
) -> None:
    """`out` starts as zeros, and its first row is row `top` of the tile. `window` reaches past it on all sides."""
    offsets, channels = window.offsets.view(np.int64), maps.shape[2]
    shares, pieces, weights = np.empty(4, np.float32), np.empty(4, np.int64), np.empty(4, np.float32)
    for n in range(len(out)):
        y = top + n
        v = (y + 0.5 - window.y[0]) / pitch[0]
        i = int(v)
        for x in range(out.shape[1]):
            u = (x + 0.5 - window.x[0]) / pitch[1]
            j, pixel = int(u), out[n, x]
            for k in range(4):
                pieces[k] = offsets[i + (k >> 1), j + (k & 1), 0]
                shares[k] = weights[k] = (v - i if k >> 1 else 1 - v + i) * (u - j if k & 1 else 1 - u + j)
            if hard or (pieces[0] == pieces[1] and pieces[0] == pieces[2] and pieces[0] == pieces[3]):
                a, b = i + (v - i > 0.5), j + (u - j > 0.5)
                _add(
                    pixel,
                    maps,
                    y * SUBPIXELS + window.offsets[a, b, 0],
                    x * SUBPIXELS + window.offsets[a, b, 1],
                    np.float32(1),
                )
            else:
                feather(pieces, shares, weights)
                for k in range(4):
                    a, b = i + (k >> 1), j + (k & 1)
                    _add(
                        pixel,
                        maps,
                        y * SUBPIXELS + window.offsets[a, b, 0],
                        x * SUBPIXELS + window.offsets[a, b, 1],
                        weights[k],
                    )
            for c in range(0 if hard else channels):
                value = pixel[c] + weights[0] * tones[i, j, c] + weights[1] * tones[i, j + 1, c]
                value += weights[2] * tones[i + 1, j, c] + weights[3] * tones[i + 1, j + 1, c]
                pixel[c] = min(max(value, np.float32(0)), np.float32(1))


class OffsetRenderer:
    def __init__(self, maps: Maps, usable: np.ndarray | None, hard: bool = False) -> None:
        """If `hard`, every pixel is exactly one of the example's."""
        self.maps, self.parts = stacked(maps, usable)
        self.hard = hard

    def _tones(self, window: Window) -> Array:
        if self.hard:
            return np.zeros((1, 1, 1), np.float32)
        return _spread(_steps(self.maps, window, self.parts["opacity"].start if "opacity" in self.parts else -1))

    def _on_cpu(self, layout: OffsetMap, window: Window, tones: np.ndarray, rows: range) -> np.ndarray:
        band = np.zeros((len(rows), layout.size[0], self.maps.shape[2]), np.float32)
        in_shares(
            lambda part: _fill(band[part], self.maps, window, tones, rows[part.start], layout.pitch, self.hard),
            len(band),
        )
        if "normal" in self.parts and not self.hard:
            lengthen(band, self.parts["normal"].start)
        return band

    def _on_gpu(self, layout: OffsetMap, window: Window, tones: Array, rows: range) -> Array:
        from texcore.synthesis.rendering.on_gpu import lengthen_on_gpu, offset_band

        maps = cached_upload(self.maps)
        band = offset_band(
            maps, window, None if self.hard else to_like(tones, maps), rows, layout.size[0], layout.pitch, _WEIGHTS
        )
        if "normal" in self.parts and not self.hard:
            lengthen_on_gpu(band, self.parts["normal"].start)
        return band

    def bands(self, layout: OffsetMap) -> Iterator[Maps]:
        """The tile from top to bottom, as name -> (rows, width, C)."""
        (width, height), draw = layout.size, self._on_gpu if works_on_gpu() else self._on_cpu
        columns = np.arange(-_MARGIN, layout.grid[1] + _MARGIN)
        blocks, step = -(-layout.grid[0] // _BLOCK_ROWS), max(1, BAND_PIXELS // width)
        for block in range(blocks):
            start, stop = (height * n // blocks for n in (block, block + 1))
            window = layout.window(
                np.arange(int(start / layout.pitch[0]) - _MARGIN, int(stop / layout.pitch[0]) + _MARGIN), columns
            )
            tones = self._tones(window)
            for top in range(start, stop, step):
                band = on_host(draw(layout, window, tones, range(top, min(top + step, stop))))
                yield {name: band[..., part] for name, part in self.parts.items()}
