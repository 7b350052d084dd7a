"""The kernels of `blending` and `offsets` in PyTorch, for a GPU. No pixel depends on the band that it is in."""

import numpy as np
import torch
from torch import Tensor

from texcore.compute.arrays import to_like
from texcore.synthesis.offset_map import SUBPIXELS, Window
from texcore.synthesis.rendering.bands import Between


def corners(rows: Between, columns: Between, like: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The rows (4, H, 1) and columns (4, 1, W) of the cells around each pixel, and their shares (4, H, W)."""
    above, down = (to_like(part.T[[0, 0, 1, 1], :, None], like) for part in rows)
    sides, across = (to_like(part.T[[0, 1, 0, 1], None], like) for part in columns)
    return above, sides, down * across


def feathered(pieces: Tensor, shares: Tensor) -> tuple[Tensor, Tensor]:
    """For both (4, H, W): whether a pixel lies within one piece, and the corners' weights."""
    same = pieces[:, None] == pieces
    weights = shares * (same * shares).sum(1).square()
    whole = same[0].all(0)
    return whole, torch.where(whole, shares, weights / weights.sum(0))


def toned(pixels: Tensor, weights: Tensor, tones: Tensor, above: Tensor, sides: Tensor) -> Tensor:
    for k in range(4):
        pixels = pixels.addcmul(weights[k, ..., None], tones[above[k], sides[k]])
    return pixels.clamp_(0, 1)


def _interpolated(maps: Tensor, places: tuple[Tensor, Tensor], kernel: Tensor, between: np.ndarray) -> Tensor:
    """`offsets._add`. Along an axis where no place lies `between` pixels, one tap is enough."""
    taps = []
    for at, length, any_between in zip(places, maps.shape, between, strict=False):
        pixel, weights = at // SUBPIXELS - 2, kernel[at % SUBPIXELS]
        reads = range(kernel.shape[1]) if any_between else [2]
        taps.append([((pixel + tap).clamp_(0, length - 1), weights[..., tap, None]) for tap in reads])
    total = maps.new_zeros(*places[0].shape, maps.shape[2])
    for i, down in taps[0]:
        for j, across in taps[1]:
            total.addcmul_(maps[i, j], down * across)
    return total


def offset_band(
    maps: Tensor, window: Window, tones: Tensor | None, rows: range, width: int, pitch: np.ndarray, kernel: np.ndarray
) -> Tensor:
    """`offsets._fill`. Without `tones` it is hard."""
    spans, nearest = [], []
    for along, middles, step in zip((np.array(rows), np.arange(width)), window[:2], pitch, strict=True):
        before, share = np.divmod((along + 0.5 - middles[0]) / step, 1)
        spans.append((before.astype(np.int64)[:, None] + (0, 1), np.stack([1 - share, share], 1)))
        nearest.append(to_like(before.astype(np.int64) + (share > 0.5), maps))
    offsets, between = to_like(window.offsets, maps), (window.offsets % SUBPIXELS).any((0, 1))
    weighing = to_like(kernel.round(12), maps)  # So that a whole pixel is exactly a copy.
    y, x = (torch.arange(span.start, span.stop, device=maps.device) * SUBPIXELS for span in (rows, range(width)))
    own = offsets[nearest[0][:, None], nearest[1]]
    pixels = _interpolated(maps, (y[:, None] + own[..., 0], x + own[..., 1]), weighing, between)
    if tones is None:
        return pixels
    above, sides, shares = corners(spans[0], spans[1], maps)
    whole, weights = feathered(to_like(window.offsets.view(np.int64)[..., 0], maps)[above, sides], shares)
    i, j = (~whole).nonzero().unbind(1)
    if len(i):
        theirs = offsets[above[:, i, 0], sides[:, 0, j]]
        found = _interpolated(maps, (y[i] + theirs[..., 0], x[j] + theirs[..., 1]), weighing, between)
        pixels[i, j] = (found * weights[:, i, j, None]).sum(0)
    return toned(pixels, weights, tones, above, sides)


def lengthen_on_gpu(band: Tensor, first: int) -> None:
    vectors = band[..., first : first + 3] - 0.5
    band[..., first : first + 3] = vectors * (0.5 * (vectors.square().sum(2, keepdim=True) + 1e-12).rsqrt()) + 0.5
