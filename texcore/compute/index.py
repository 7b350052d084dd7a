"""Approximate nearest neighbours by an inverted file (Sivic 2003), as matrix products on any device.

The vectors are reduced to their principal components, and split at medians into cells of equal size. A query is
compared with all the vectors of the few cells whose means are nearest. Nothing in it is random.
"""

import torch
import torch.nn.functional as F
from torch import Tensor

_CELL, _PROBES, _BLOCK, _BLOCKS = 160, 2, 16, 128
"""The vectors in a cell, the cells that a query tries, the queries that share a product, and the products at once."""


def leading_axes(vectors: Tensor, count: int) -> Tensor:
    """(N, D) -> (D, at most `count`): the directions in which the vectors differ most."""
    centred = vectors - vectors.mean(0)
    axes = torch.linalg.eigh((centred.T @ centred).cpu().double()).eigenvectors
    return axes[:, -count:].float().to(vectors.device)


class Index:
    def __init__(self, keys: Tensor) -> None:
        """`keys` is (N, D). A few are listed twice, so that all cells have one size."""
        splits = max(0, (len(keys) // _CELL).bit_length() - 1)
        size = -(-len(keys) >> splits)
        rows = (torch.arange(size << splits, device=keys.device) % len(keys))[None]
        for _ in range(splits):
            cells = keys[rows]
            sample = cells[:, :: max(1, cells.shape[1] // 256)]
            sample = sample - sample.mean(1, keepdim=True)
            spread, axis = sample.mT @ sample, torch.ones_like(cells[:, :1]).mT
            for _ in range(6):  # Power iteration finds the direction of most variance.
                axis = F.normalize(spread @ axis, dim=1)
            rows = rows.gather(1, (cells @ axis)[..., 0].argsort(dim=1, stable=True)).view(2 * len(rows), -1)
        cells = keys[rows]
        self.rows, self.means = rows, cells.mean(1)
        self.table = torch.cat([-2 * cells, cells.square().sum(2, keepdim=True), torch.ones_like(cells[..., :1])], 2)
        """(cells, size, D + 2). Its product with (query, 1, |query|²) is the squared distance."""

    def nearest(self, queries: Tensor, penalties: Tensor | None = None) -> Tensor:
        """(Q, D) -> (Q,) rows of the keys. `penalties` (N,) multiplies the squared distance to each key."""
        device, probes = queries.device, min(_PROBES, len(self.means))
        apart = torch.addmm(self.means.square().sum(1), queries, self.means.T, alpha=-2)
        cells, order = apart.topk(probes, largest=False).indices.flatten().sort(stable=True)
        # The queries of each cell are laid out in whole blocks, so that one batched product serves all cells.
        counts = torch.bincount(cells, minlength=len(self.means))
        blocks = (counts + _BLOCK - 1) // _BLOCK
        shift = (blocks.cumsum(0) - blocks) * _BLOCK - (counts.cumsum(0) - counts)
        slots = torch.empty_like(order)
        slots[order] = torch.arange(len(cells), device=device) + shift[cells]
        owners = torch.repeat_interleave(blocks)
        asked = queries.new_zeros(len(owners) * _BLOCK, queries.shape[1] + 2)
        extended = torch.cat([queries, torch.ones_like(queries[:, :1]), queries.square().sum(1, keepdim=True)], 1)
        asked[slots] = extended.repeat_interleave(probes, 0)
        table = self.table if penalties is None else self.table * penalties[self.rows][..., None]
        found = [
            (part @ table[own].mT).min(2)
            for part, own in zip(asked.view(len(owners), _BLOCK, -1).split(_BLOCKS), owners.split(_BLOCKS), strict=True)
        ]
        costs, places = (torch.cat(parts).flatten() for parts in zip(*found, strict=True))
        slots = slots.view(-1, probes)
        best = slots.gather(1, costs[slots].argmin(1, keepdim=True))[:, 0]
        return self.rows[owners[best // _BLOCK], places[best]]
