"""Every square patch of an example at one scale, and the search for those that fit a grid of places on a torus.

Pictures are (H, W, C) tensors. A patch is known by the flat index of its top left pixel in the example.
"""

import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.compute.index import Index, leading_axes
from texcore.networks.torch_backend import wrap

_COMPONENTS, _INDEXED = 24, 24_000
"""The principal components that describe a patch, and the most patches that the index holds."""
_AT_ONCE = 1 << 15
"""How many queries are searched at a time, which bounds the memory."""
_SAMPLE, _SPREADINGS = 1500, 2
"""How many queries `_spread_out` tries, and how often."""
_EVENNESS = 0.3
"""A part's penalty is multiplied by its overuse to this power in each round. A higher power makes use oscillate."""
_UNEVEN_SHARES = 2.5
"""Under a sketch, a part is penalised only once it is used this many times its share."""
_USE_CELL = 8
"""The side of the parts of the example whose use is counted."""
_NEIGHBOURS = ((0, 1), (1, 0), (0, -1), (-1, 0))


def _channels_first(picture: Tensor) -> Tensor:
    return picture[None].permute(0, 3, 1, 2)


class SquarePatches:
    def __init__(self, example: Tensor, allowed: Tensor, side: int, step: int) -> None:
        """Patches will lie `step` apart, which divides `side`. `allowed` (H, W) marks the corners that may be used."""
        self.example, self.side, self.step = example, side, step
        self.height, self.width, self.channels = example.shape
        self.allowed, device = allowed.flatten(), example.device
        along = torch.sin((torch.arange(side, device=device) + 0.5) * (torch.pi / side))
        self.taper = along[:, None] * along
        span = torch.arange(side, device=device)
        self.offsets = span[:, None] * self.width + span
        corners = self.allowed.nonzero()[:, 0]
        sample = self.cut(corners[:: len(corners) // 3000 + 1])
        weight = self.taper.sqrt()[..., None].expand(-1, -1, self.channels).flatten()
        weight = weight / weight.norm() * self.channels**0.5
        means = torch.kron(
            self.taper.sqrt().view(-1, 1) / self.taper.sum().sqrt(), torch.eye(self.channels, device=device)
        )
        weighed = sample.flatten(1) * weight
        axes = weight[:, None] * torch.cat([means, leading_axes(weighed - weighed @ means @ means.T, _COMPONENTS)], 1)
        self.filters = axes.T.reshape(-1, side, side, self.channels).permute(0, 3, 1, 2)
        """Convolution filters that give a patch's mean in each channel, and then its shape."""
        self.keys = self._keys(F.pad(_channels_first(example), (0, side - 1, 0, side - 1)), 1).flatten(0, 1)
        # Neighbouring patches are much alike, and `match` looks around those that the index gives.
        order = (corners * 40_503 % 65_521).argsort(stable=True)
        self.indexed = corners[order[:_INDEXED]]
        self.index = Index(self.keys[self.indexed])
        self.spread, self.mean = torch.std_mean(self.keys[self.indexed], 0, correction=0)
        self.supply = self._counts(corners)

    def cut(self, corners: Tensor) -> Tensor:
        """(..., side, side, C)"""
        return self.example.flatten(0, 1)[corners[..., None, None] + self.offsets]

    def _keys(self, image: Tensor, step: int) -> Tensor:
        """What patches are compared by. Contrast is included, or a flat patch would beat any lively near miss."""
        box = (self.taper / self.taper.sum()).expand(self.channels, 1, -1, -1)
        mean, power = (F.conv2d(x, box, stride=step, groups=self.channels) for x in (image, image * image))
        contrast = (power - mean * mean).sum(1, keepdim=True).clamp(min=0).sqrt()
        keys = torch.cat([F.conv2d(image, self.filters, stride=step), contrast], 1)
        return keys[0].permute(1, 2, 0).contiguous()

    def _queries(self, picture: Tensor) -> Tensor:
        """A band at a time, since the convolutions need many times the memory of their result."""
        image, rows = wrap(_channels_first(picture), (self.side - self.step) // 2), len(picture) // self.step
        queries = picture.new_empty(rows, picture.shape[1] // self.step, self.keys.shape[1])
        count = max(1, 4 * _AT_ONCE // queries.shape[1])
        for top in range(0, rows, count):
            band = image[:, :, top * self.step : (top + count - 1) * self.step + self.side]
            queries[top : top + count] = self._keys(band, self.step)
        return queries

    def _cells(self, corners: Tensor) -> Tensor:
        columns = -(-self.width // _USE_CELL)
        return corners // self.width // _USE_CELL * columns + corners % self.width // _USE_CELL

    def _counts(self, corners: Tensor) -> Tensor:
        """How many of `corners` lie in each part of the example, smoothed and scaled to a mean of 1."""
        rows, columns = -(-self.height // _USE_CELL), -(-self.width // _USE_CELL)
        cells = self._cells(corners.flatten())
        counts = self.keys.new_zeros(rows * columns).index_add_(0, cells, self.keys.new_ones(len(cells)))
        smooth = F.avg_pool2d(counts.view(1, 1, rows, columns), 3, 1, 1).flatten()
        return (counts + smooth) / (counts + smooth).mean()

    def penalised(self, penalties: Tensor | None, used: Tensor, even: bool) -> Tensor:
        """A factor of the cost for each part of the example, raised where `used` takes more than its share."""
        excess = (self._counts(used) + 0.3) / (self.supply + 0.3)
        change = excess**_EVENNESS if even else (excess / _UNEVEN_SHARES).clamp(min=1)
        return change if penalties is None else penalties * change

    def _costs(self, queries: Tensor, corners: Tensor, penalties: Tensor | None) -> Tensor:
        """(Q, D) and (Q, n) -> (Q, n). A corner that is off the example or not allowed costs infinitely much."""
        inside = corners.clamp(0, len(self.keys) - 1)
        costs = F.embedding(inside, self.keys).sub_(queries[:, None]).square_().sum(2).add_(1e-4)
        costs = costs if penalties is None else costs * penalties[self._cells(inside)]
        return costs.masked_fill_((inside != corners) | ~self.allowed[inside], torch.inf)

    def _search(self, queries: Tensor, penalties: Tensor | None) -> Tensor:
        factors = None if penalties is None else penalties[self._cells(self.indexed)]
        found = self.indexed[self.index.nearest(queries, factors)]
        near = found[:, None] + found.new_tensor([0, 1, -1, self.width, -self.width])
        return near.gather(1, self._costs(queries, near, penalties).argmin(1, keepdim=True))[:, 0]

    def _spread_out(self, queries: Tensor, penalties: Tensor | None, even: bool) -> None:
        """Exaggerate the queries until the patches that they get vary as the example's do.

        In many dimensions the nearest patch to almost anything is a bland one. If not `even`, means stay as they are.
        """
        free = slice(0 if even else self.channels, None)
        sample = queries[torch.arange(min(len(queries), _SAMPLE), device=queries.device) * 7_368_787 % len(queries)]
        spread, mean = torch.std_mean(sample[:, free], 0, correction=0)
        gain, shift = ((self.spread[free] + 1e-4) / (spread + 1e-4)).clamp(0.5, 3), self.mean[free]
        for _ in range(_SPREADINGS):
            tried = sample.clone()
            tried[:, free] = (sample[:, free] - mean) * gain + shift
            got_spread, got_mean = torch.std_mean(self.keys[self._search(tried, penalties), free], 0, correction=0)
            gain = gain * ((self.spread[free] + 1e-4) / (got_spread + 1e-4)).clamp(0.5, 2)
            shift = shift + self.mean[free] - got_mean
        queries[:, free].sub_(mean).mul_(gain).add_(shift)

    def match(
        self, picture: Tensor, near: Tensor | None, coherence: float, penalties: Tensor | None, even: bool
    ) -> Tensor:
        """(H / step, W / step): the patches that best fit `picture`, each centred on its cell of `step` pixels.

        `near` is an earlier answer. A patch that continues its neighbours costs less: for each of them,
        by `coherence` times the variance of patches. `even` is as in `_spread_out`.
        """
        queries = self._queries(picture)
        grid, queries = queries.shape[:2], queries.flatten(0, 1)
        self._spread_out(queries, penalties, even)
        found = torch.cat([self._search(part, penalties) for part in queries.split(_AT_ONCE)]).view(grid)
        chosen = found if near is None else near
        # One colour of a chequerboard at a time, or neighbours would swap their patches and never agree.
        black = (torch.arange(grid[0], device=found.device)[:, None] + torch.arange(grid[1], device=found.device)) % 2
        for turn in range(4):
            places = (black == turn % 2).flatten().nonzero()[:, 0]
            offered = [chosen.roll(way, (0, 1)) + self.step * (way[0] * self.width + way[1]) for way in _NEIGHBOURS]
            tried = torch.stack([corners.flatten()[places] for corners in (*offered, chosen, found)], 1)
            best = []
            for part, rows in zip(tried.split(_AT_ONCE), places.split(_AT_ONCE), strict=True):
                agreeing = (part[:, :, None] == part[:, None, :4]).sum(2)
                costs = self._costs(queries[rows], part, penalties) - agreeing * (
                    coherence * self.spread.square().sum()
                )
                best.append(part.gather(1, costs.argmin(1, keepdim=True))[:, 0])
            chosen = chosen.flatten().index_put((places,), torch.cat(best)).view(grid)
        return chosen

    def vote(self, corners: Tensor, hardness: float = 2.0) -> Tensor:
        """The weighted mean of the patches, where they overlap."""
        step, count = self.step, self.side // self.step
        rows, columns = corners.shape
        weights = (self.taper**hardness).view(count, step, count, step)
        weights = weights / weights.sum((0, 2), keepdim=True)
        total = self.example.new_zeros(rows, step, columns, step, self.channels)
        for i in range(count):
            for j in range(count):
                places = corners.roll((i, j), (0, 1))[:, None, :, None] + self.offsets[:step, None, :step]
                pixels = F.embedding(places + step * (i * self.width + j), self.example.flatten(0, 1))
                total.addcmul_(pixels, weights[i, :, j][:, None, :, None])
        back = -((self.side - step) // 2)
        return total.view(rows * step, columns * step, -1).roll((back, back), (0, 1))

    def sources(self, corners: Tensor, rows: Tensor, columns: Tensor) -> tuple[Tensor, Tensor]:
        """The y and x in the example that the nearest patch gives to these pixels of the picture, (rows, columns)."""
        own, margin = corners[rows // self.step][:, columns // self.step], (self.side - self.step) // 2
        return own // self.width + (rows % self.step + margin)[:, None], own % self.width + columns % self.step + margin
