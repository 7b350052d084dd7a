"""The kernel of `splatting`, for a GPU. Each block of pixels gathers the patches that reach it.

Patches that scattered their pixels would do less work, but a GPU adds those in no fixed order. The next search would
turn the last bits into other strokes, and a frame would not repeat.
"""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.compute.arrays import to_like
from texcore.compute.compiled import compiled

_AT_ONCE = 1 << 22  # Pairs of a pixel and a patch in one batch. Each takes about 70 bytes.


@compiled()
def _list_patches(
    centres: np.ndarray,
    radius: float,
    steps: tuple[float, float],
    size: tuple[int, int],
    side: int,
    wrap: bool,
    counts: np.ndarray,
    table: np.ndarray,
) -> None:
    """Count each block's patches. `table` gets those that it has room for: the number, and the x and y from its centre
    to the block's first pixel.
    """
    (width, height), (x_step, y_step) = size, steps
    for n in range(len(centres)):
        x, y = centres[n, 0] / x_step - 0.5, centres[n, 1] / y_step - 0.5
        top, bottom = int(np.ceil(y - radius / y_step)), int(np.floor(y + radius / y_step))
        left, right = int(np.ceil(x - radius / x_step)), int(np.floor(x + radius / x_step))
        if not wrap:
            top, bottom, left, right = max(top, 0), min(bottom, height - 1), max(left, 0), min(right, width - 1)
        while top <= bottom:
            row, at = top % height, left
            dy = (top - row % side - y) * y_step
            while at <= right:
                column = at % width
                dx = (at - column % side - x) * x_step
                gap_x, gap_y = max(dx, -dx - (side - 1) * x_step, 0.0), max(dy, -dy - (side - 1) * y_step, 0.0)
                if gap_x * gap_x + gap_y * gap_y <= radius * radius:
                    block = row // side * -(-width // side) + column // side
                    rank = counts[block]
                    counts[block] = rank + 1
                    if rank < len(table):
                        table[rank, block, 0], table[rank, block, 1], table[rank, block, 2] = n, dx, dy
                at += min(side - column % side, width - column)
            top += min(side - row % side, height - row)


def _blocks(
    centres: np.ndarray, radius: float, steps: tuple[float, float], size: tuple[int, int], side: int, wrap: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each block's count of patches, and (most, blocks, 3) as `_list_patches` has it. Unused rows lie out of reach."""
    counts = np.zeros(-(-size[0] // side) * -(-size[1] // side), np.int64)
    _list_patches(centres, radius, steps, size, side, wrap, counts, np.empty((0, 0, 3), np.float32))
    table = np.zeros((max(1, counts.max()), len(counts), 3), np.float32)
    table[..., 1] = 2 * radius
    _list_patches(centres, radius, steps, size, side, wrap, np.zeros_like(counts), table)
    return counts, table


def _along(terms: Tensor, dx: Tensor, dy: Tensor) -> Tensor:
    """`terms` (K, n, 3) are a value at the centre and its slopes along x and y."""
    at_centre, per_x, per_y = terms[..., None, None].unbind(2)
    return torch.addcmul(at_centre, per_x, dx) + per_y * dy


def splat_on_gpu(
    centres: np.ndarray,
    sources: np.ndarray,
    warps: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    expected: np.ndarray,
    example: Tensor,
    values: Tensor,
    limits: tuple[Tensor, np.ndarray] | None,
    radius: float,
    hardness: int,
    steps: tuple[float, float],
    wrap: bool,
    size: tuple[int, int],
) -> tuple[Tensor, Tensor]:
    (width, height), channels, device = size, example.shape[2], example.device
    if not len(centres):
        return example.new_zeros(height, width, channels), example.new_zeros(height, width)
    side = int(np.clip(radius / max(steps) / 2, 4, 16))
    counts, table = _blocks(centres, radius, steps, size, side, wrap)
    # The fullest blocks come first, so that those that are drawn together have about as many patches.
    order, columns = np.argsort(-counts, kind="stable"), -(-width // side)
    lines = np.concatenate([np.dstack([sources, warps]), expected], 1)
    lines, offsets, weights, table, blocks, back = (
        to_like(array, example) for array in (lines, offsets, weights, table[:, order], order, np.argsort(order))
    )
    allowed = to_like(np.zeros((1, 2), np.float32) if limits is None else limits[1], example)
    within = torch.arange(side, device=device)
    read_rows, read_columns = (
        to_like(((np.arange(length + side).clip(max=length - 1) + 0.5) * count / length).astype(np.int64), example)
        for length, count in zip((height, width), values.shape, strict=False)
    )
    image, drawn, start = example.permute(2, 0, 1)[None], [], 0
    while start < len(order):
        most = max(1, int(counts[order[start]]))
        part = slice(start, start := start + max(1, _AT_ONCE // (most * side * side)))
        listed = table[:most, part]
        which = listed[..., 0].long()
        dx, dy = listed[..., 1, None, None] + within * steps[0], listed[..., 2, None, None] + within[:, None] * steps[1]
        own = lines[which]

        weight = (1 - dx * dx / radius**2) - dy * dy / radius**2
        reached = weight >= 0
        weight.clamp_(min=0.02).pow_(2**hardness).mul_(reached).mul_(weights[which][..., None, None])
        if values.shape[2]:
            i = read_rows[(blocks[part] // columns * side)[:, None] + within]
            j = read_columns[(blocks[part] % columns * side)[:, None] + within]
            there = values[i[:, :, None], j[:, None]]
            misses = (_along(own[:, :, 2 + f], dx, dy).sub_(there[..., f]) for f in range(values.shape[2]))
            weight /= sum((miss.square_().clamp_(max=1000) for miss in misses), torch.ones((), device=device)).square_()

        grid = []
        for axis, length in enumerate((example.shape[1], example.shape[0])):
            # Beyond its edges the example is mirrored.
            last = length - 1.001
            place = _along(own[:, :, axis], dx, dy).abs_().sub_(last).abs_().clamp_(max=last)
            grid.append(place.mul_(-2 / (length - 1)).add_(2 * last / (length - 1) - 1))
        places = torch.stack(grid, -1).view(1, -1, side * side, 2)
        if limits is not None:
            shrunken = torch.stack([places[..., axis] * (1 - 1 / example.shape[1 - axis]) for axis in (0, 1)], -1)
            label = F.grid_sample(limits[0][None, None], shrunken, "nearest", "border", False).view(weight.shape)
            lowest, highest = allowed[which][..., None, None].unbind(2)
            weight *= (label >= lowest) & (label <= highest)
        weight *= weight >= 0.004 * (weight.cumsum(0) - weight)
        found = F.grid_sample(image, places, align_corners=True)
        found = found.view(channels, *weight.shape).add_(offsets[which].permute(2, 0, 1)[..., None, None])
        total = weight.sum(0)
        drawn.append(torch.cat([found.mul_(weight).sum(1) / torch.where(total > 1e-36, total, 1), total[None]]))
    whole = torch.cat(drawn, 1).index_select(1, back).view(channels + 1, -1, columns, side, side)
    whole = whole.permute(1, 3, 2, 4, 0).reshape(-1, columns * side, channels + 1)[:height, :width]
    return whole[..., :channels].contiguous(), whole[..., channels].contiguous()
