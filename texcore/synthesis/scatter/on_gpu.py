"""The kernels of `scatter.rendering` in PyTorch, for a GPU."""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.compute.arrays import to_like
from texcore.synthesis.rendering.bands import Between
from texcore.synthesis.rendering.on_gpu import corners, feathered, toned
from texcore.synthesis.scatter.grid import EXAMPLE_X, EXAMPLE_Y, TILE_X, TILE_Y, CellGrid


def _shown(patches: Tensor, y: Tensor, x: Tensor, layout: CellGrid) -> list[Tensor]:
    """`grid.shown` for rows (..., 4) of the table of patches."""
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
    """`rendering._tone_shifts`, and then `rendering._band`."""
    patches, labels = to_like(layout.patches, maps), to_like(near.astype(np.int64), maps)
    shifts, reach = (
        _tone_shifts(layout, patches, labels, tone, zoom, first),
        (near.shape[1] - len(layout.labels.T)) // 2,
    )
    above, sides, shares = corners(rows, columns, maps)
    pieces = labels[above + reach, sides + reach]
    whole, weights = feathered(pieces, shares)
    y = torch.arange(top, top + len(whole), device=maps.device)[:, None]
    i, j = _shown(patches[pieces], y, torch.arange(layout.width, device=maps.device), layout)
    found = maps[i.clamp_(0, len(maps) - 1), j.clamp_(0, maps.shape[1] - 1)]
    blend = torch.where(whole[..., None], found[0], (found * weights[..., None]).sum(0))
    mixed = shifts[..., -1:][above[0], sides[0]] > 0
    return torch.where(mixed, toned(blend, weights, shifts[..., :-1], above, sides), found[0])
