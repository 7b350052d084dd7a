"""The twins of the kernels in `cells` and `field`. Every pixel gathers, so none depends on the band that it is in."""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.compute.arrays import to_like
from texcore.synthesis.patches.cell_grid import EXAMPLE_X, EXAMPLE_Y, TILE_X, TILE_Y, CellGrid
from texcore.synthesis.rendering.bands import Between
from texcore.synthesis.structure.field import STEPS, Window


def _corners(rows: Between, columns: Between, like: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The rows (4, H, 1) and columns (4, 1, W) of the cells around each pixel, and their shares (4, H, W)."""
    above, down = (to_like(part.T[[0, 0, 1, 1], :, None], like) for part in rows)
    sides, across = (to_like(part.T[[0, 1, 0, 1], None], like) for part in columns)
    return above, sides, down * across


def _feathered(pieces: Tensor, shares: Tensor) -> tuple[Tensor, Tensor]:
    """For both (4, H, W): whether a pixel lies within one piece, and the corners' weights."""
    same = pieces[:, None] == pieces
    weights = shares * (same * shares).sum(1).square()
    whole = same[0].all(0)
    return whole, torch.where(whole, shares, weights / weights.sum(0))


def _toned(pixels: Tensor, weights: Tensor, tones: Tensor, above: Tensor, sides: Tensor) -> Tensor:
    for k in range(4):
        pixels = pixels.addcmul(weights[k, ..., None], tones[above[k], sides[k]])
    return pixels.clamp_(0, 1)


def _shown(patches: Tensor, y: Tensor, x: Tensor, layout: CellGrid) -> list[Tensor]:
    """`cell_grid.shown` for rows (..., 4) of the table of patches."""
    found = []
    for at, in_tile, in_example, period in (y, TILE_Y, EXAMPLE_Y, layout.height), (x, TILE_X, EXAMPLE_X, layout.width):
        way = at - patches[..., in_tile]
        found.append(patches[..., in_example] + way - period * (2 * way > period) + period * (2 * way < -period))
    return found


def _tone_shifts(layout: CellGrid, patches: Tensor, near: Tensor, tone: Tensor, zoom: np.ndarray, first: int) -> Tensor:
    (rows, columns), side = layout.labels.shape, near.shape[1] - layout.labels.shape[1] + 1
    reach, count, image = side // 2, len(near) - side + 1, tone.permute(2, 0, 1)[None]
    y = to_like((2 * (np.arange(first, first + count) % rows) + 1) * layout.height // (2 * rows), tone)[:, None, None]
    x = to_like((2 * np.arange(columns) + 1) * layout.width // (2 * columns), tone)[:, None]

    def tones(labels: Tensor) -> Tensor:
        """(h, w, n) -> (C, h, w, n)"""
        grid = [
            ((at + 0.5) * float(scale) - 0.5).clamp_(0, length - 1.001) * (2 / max(1, length - 1)) - 1
            for at, scale, length in zip(_shown(patches[labels], y, x, layout), zoom, tone.shape, strict=False)
        ]
        found = F.grid_sample(image, torch.stack(grid[::-1], -1).flatten(0, 1)[None], align_corners=True)
        return found.view(-1, *labels.shape)

    label = near[reach:-reach, reach:-reach, None]
    tent = np.minimum(np.arange(1, side + 1), np.arange(side, 0, -1)) / (reach + 1) ** 2
    own, across = tones(label), to_like(tent, tone)
    shifts, mixed = torch.zeros_like(own[..., 0]), torch.zeros_like(label[..., 0], dtype=torch.bool)
    for a in range(side):
        labels = near[a : a + count].unfold(1, side, 1)
        shifts.add_(tones(labels).sub_(own).mul_(across).sum(3), alpha=float(tent[a]))
        mixed |= (labels != label).any(2)
    return torch.cat([shifts, mixed[None].float()]).permute(1, 2, 0).contiguous()


def cell_band(
    layout: CellGrid,
    maps: Tensor,
    tone: Tensor,
    zoom: np.ndarray,
    near: np.ndarray,
    first: int,
    top: int,
    rows: Between,
    columns: Between,
) -> Tensor:
    """`cells._tone_shifts`, and then `cells._band`."""
    patches, labels = to_like(layout.patches, maps), to_like(near.astype(np.int64), maps)
    shifts, reach = (
        _tone_shifts(layout, patches, labels, tone, zoom, first),
        (near.shape[1] - len(layout.labels.T)) // 2,
    )
    above, sides, shares = _corners(rows, columns, maps)
    pieces = labels[above + reach, sides + reach]
    whole, weights = _feathered(pieces, shares)
    y = torch.arange(top, top + len(whole), device=maps.device)[:, None]
    i, j = _shown(patches[pieces], y, torch.arange(layout.width, device=maps.device), layout)
    found = maps[i.clamp_(0, len(maps) - 1), j.clamp_(0, maps.shape[1] - 1)]
    blend = torch.where(whole[..., None], found[0], (found * weights[..., None]).sum(0))
    mixed = shifts[..., -1:][above[0], sides[0]] > 0
    return torch.where(mixed, _toned(blend, weights, shifts[..., :-1], above, sides), found[0])


def _interpolated(maps: Tensor, places: tuple[Tensor, Tensor], kernel: Tensor, between: np.ndarray) -> Tensor:
    """`field._add`. Along an axis where no place lies `between` pixels, one tap is enough."""
    taps = []
    for at, length, any_between in zip(places, maps.shape, between, strict=False):
        pixel, weights = at // STEPS - 2, kernel[at % STEPS]
        reads = range(kernel.shape[1]) if any_between else [2]
        taps.append([((pixel + tap).clamp_(0, length - 1), weights[..., tap, None]) for tap in reads])
    total = maps.new_zeros(*places[0].shape, maps.shape[2])
    for i, down in taps[0]:
        for j, across in taps[1]:
            total.addcmul_(maps[i, j], down * across)
    return total


def field_band(
    maps: Tensor, window: Window, tones: Tensor | None, rows: range, width: int, pitch: np.ndarray, kernel: np.ndarray
) -> Tensor:
    """`field._fill`. Without `tones` it is hard."""
    spans, nearest = [], []
    for along, middles, step in zip((np.array(rows), np.arange(width)), window[:2], pitch, strict=True):
        before, share = np.divmod((along + 0.5 - middles[0]) / step, 1)
        spans.append((before.astype(np.int64)[:, None] + (0, 1), np.stack([1 - share, share], 1)))
        nearest.append(to_like(before.astype(np.int64) + (share > 0.5), maps))
    shifts, between = to_like(window.shifts, maps), (window.shifts % STEPS).any((0, 1))
    weighing = to_like(kernel.round(12), maps)  # So that a whole pixel is exactly a copy.
    y, x = (torch.arange(span.start, span.stop, device=maps.device) * STEPS for span in (rows, range(width)))
    own = shifts[nearest[0][:, None], nearest[1]]
    pixels = _interpolated(maps, (y[:, None] + own[..., 0], x + own[..., 1]), weighing, between)
    if tones is None:
        return pixels
    above, sides, shares = _corners(spans[0], spans[1], maps)
    whole, weights = _feathered(to_like(window.shifts.view(np.int64)[..., 0], maps)[above, sides], shares)
    i, j = (~whole).nonzero().unbind(1)
    if len(i):
        theirs = shifts[above[:, i, 0], sides[:, 0, j]]
        found = _interpolated(maps, (y[i] + theirs[..., 0], x[j] + theirs[..., 1]), weighing, between)
        pixels[i, j] = (found * weights[:, i, j, None]).sum(0)
    return _toned(pixels, weights, tones, above, sides)


def lengthen_on_gpu(band: Tensor, first: int) -> None:
    vectors = band[..., first : first + 3] - 0.5
    band[..., first : first + 3] = vectors * (0.5 * (vectors.square().sum(2, keepdim=True) + 1e-12).rsqrt()) + 0.5
