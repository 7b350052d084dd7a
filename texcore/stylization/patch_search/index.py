"""The nearest-neighbour search: an example's patches at one scale, reduced to their principal components.

Each query tries the index's nearest patch and its neighbours' continuations (Ashikhmin 2001). Nothing is random.
"""

import numpy as np
import torch
import torch.nn.functional as F
from scipy import ndimage
from torch import Tensor

from texcore.compute.arrays import Array
from texcore.compute.device import upload
from texcore.compute.filtering import resize
from texcore.compute.index import Index, leading_axes
from texcore.stylization.patch_search.field import NearestNeighbourField, Plane, rotations

_COMPONENTS = 26  # Principal components that describe a patch's shape.
_NEIGHBOURS = 3  # Placed patches whose continuations are tried. On a hexagonal lattice three surround each place.
_ASTRAY = 25  # The weight of the penalty for a patch whose lines do not run the wanted way.
_AT_ONCE = 4096  # Patches that are cut in one batch, which bounds the memory.
_USE_CELL = 24  # Pixels: the side of the cells of the example in which use is counted, about one broad patch.


class PatchIndex:
    def __init__(
        self,
        example: np.ndarray,
        shrink: float,
        side: int,
        device: torch.device,
        directions: np.ndarray | None = None,
        usable: np.ndarray | None = None,
        most: int = 24_000,
        mean_weight: float = 1.0,
        contrast_weight: float = 0.0,
    ) -> None:
        """Patches of `side` samples that are `shrink` pixels apart, at up to `most` places of `example` (H, W, C).

        With `directions` (h, w, 2), vectors at twice the angle of the example's lines, patches can be turned.
        The weights are those of a patch's mean and of its contrast, beside 1 for its shape."""
        self.plane = Plane((example.shape[1], example.shape[0]))
        self.shrink, self.side, self.device = shrink, side, device
        self.pixels, self.directions = resize(example, self.plane.shrunken(shrink)), directions
        angles = None if directions is None else np.arctan2(directions[..., 1], directions[..., 0]) / 2
        self.image = self._tensor(self.pixels).permute(2, 0, 1)[None].contiguous()
        steps = (torch.arange(side, device=device) - (side - 1) / 2) * shrink
        steps = torch.cartesian_prod(steps, steps).flip(1)
        self.grid = torch.kron(F.pad(steps, (0, 1), value=1).T.contiguous(), torch.eye(2, device=device))
        """(6, side² × 2): from an affine map to the places of a patch's samples."""
        self.allowed = self._allowed(usable)
        stride = max(shrink / 2, (self.plane.size[0] * self.plane.size[1] / most) ** 0.5)
        places = self.plane.scatter(stride, np.random.default_rng(0))
        inside = self.plane.look_up(self.allowed, places)
        self.places = places[inside] if inside.any() else places
        self.turns = self.plane.look_up(np.zeros((1, 1), np.float32) if angles is None else angles, self.places)

        taper = (-steps.square().sum(1) / (side * shrink) ** 2 * 2).exp()
        centring = torch.eye(side**2, device=device) - (taper**2 / (taper**2).sum())[:, None]
        weighing = torch.block_diag(*[centring * taper / taper.norm()] * example.shape[2])
        frames, few = rotations(self.turns), slice(None, None, len(self.places) // 3000 + 1)
        sample = self._cut(self.image, self.plane, self.places[few], frames[few])
        means = torch.block_diag(*[(taper**2 / (taper**2).sum())[:, None]] * example.shape[2])
        self.basis = torch.cat([mean_weight * means, weighing @ leading_axes(sample @ weighing, _COMPONENTS)], 1)
        """Its first C columns give a patch's mean, and the others its shape."""
        self.channels, self.contrast_weight = example.shape[2], contrast_weight
        # A line runs both ways, and a patch turned by half a circle is the same samples backwards.
        backwards = self.basis.view(-1, side**2, self.basis.shape[1]).flip(1).flatten(0, 1)
        bases = self.basis if angles is None else torch.cat([self.basis, backwards], 1)
        keys = self._project(self.image, self.plane, self.places, frames, bases)
        self.keys = self._with_contrast(torch.cat(keys.split(self.basis.shape[1], 1)))
        if angles is not None:
            self.places, self.turns = np.tile(self.places, (2, 1)), np.concatenate([self.turns, self.turns + np.pi])
        self.index = Index(self.keys)

    def _tensor(self, values: Array) -> Tensor:
        if isinstance(values, np.ndarray):
            values = torch.from_numpy(np.require(values, np.float32, ["C", "W"]))
        return upload(values, self.device)

    def _allowed(self, usable: np.ndarray | None) -> np.ndarray:
        """Where a patch's centre may be, in cells of a few pixels."""
        size = self.plane.shrunken(4)
        clear = np.ones(size[::-1], bool) if usable is None else resize(usable.astype(np.float32), size) > 0.9
        room = ndimage.distance_transform_edt(np.pad(clear, 1))[1:-1, 1:-1]
        return room >= min(self.side * self.shrink / 8 + 1, 0.6 * room.max())

    def _cut(self, image: Tensor, plane: Plane, centres: np.ndarray, frames: np.ndarray) -> Tensor:
        """(N, C × side²), sampled along the columns of `frames` (N, 2, 2)."""
        size = np.array(plane.size, np.float32)
        affine = np.concatenate([frames.transpose(0, 2, 1) * (2 / size), (centres * (2 / size) - 1)[:, None]], 1)
        grid = (self._tensor(affine).flatten(1) @ self.grid).view(len(centres), -1, 2)
        if plane.wrap:
            height, width = image.shape[2:]
            image = F.pad(image, (1, 1, 1, 1), mode="circular")
            grid = ((grid + 1) % 2 - 1) * self._tensor(np.array([width / (width + 2), height / (height + 2)]))
        samples = F.grid_sample(image, grid[None], padding_mode="reflection", align_corners=False)[0]
        return samples.transpose(0, 1).flatten(1)

    def _project(self, image: Tensor, plane: Plane, centres: np.ndarray, frames: np.ndarray, basis: Tensor) -> Tensor:
        parts = (slice(start, start + _AT_ONCE) for start in range(0, len(centres), _AT_ONCE))
        return torch.cat([self._cut(image, plane, centres[part], frames[part]) @ basis for part in parts])

    def _with_contrast(self, vectors: Tensor) -> Tensor:
        """Append each patch's contrast. Without it a flat patch beats any textured one that does not fit exactly."""
        return torch.cat([vectors, self.contrast_weight * vectors[:, self.channels :].norm(dim=1, keepdim=True)], 1)

    def _enliven(self, queries: Tensor, shares: Tensor) -> None:
        """Raise the contrast that is asked for, by `shares` of the way to what the example has at such a mean."""
        sample = self.keys[:: len(self.keys) // 192 + 1]
        means = sample[:, : self.channels]
        closeness = torch.addmm(-means.square().sum(1), queries[:, : self.channels], means.T, alpha=2)
        # Square roots are averaged, so that a few strong marks do not make a calm area count as textured.
        usual = ((closeness * (8 / (means.var(0).sum() + 1e-6))).softmax(1) @ sample[:, -1].sqrt()).square()
        queries[:, -1] += shares * (usual - queries[:, -1]).relu()

    def pick(self, centres: np.ndarray, rows: np.ndarray, angles: np.ndarray) -> NearestNeighbourField:
        """The patches at `places[rows]`, put at `centres` with their lines at `angles`."""
        return NearestNeighbourField(centres, self.places[rows], rotations(self.turns[rows] - angles))

    def _astray(self, placed: NearestNeighbourField, along: np.ndarray) -> np.ndarray:
        """A factor on each patch's cost: 1 if its lines run `along` (N, 2) or it has none, and more as they turn."""
        assert self.directions is not None
        x, y = (placed.warps[..., 0] * along[:, :1] + placed.warps[..., 1] * along[:, 1:]).T
        a, b = self.plane.look_up(self.directions, placed.sources).T
        sure = np.hypot(a, b)
        return 1 + _ASTRAY * sure * (sure - (a * (x * x - y * y) + b * 2 * x * y) / (x * x + y * y))

    def penalties(self, used: NearestNeighbourField, evenness: float) -> np.ndarray:
        """(h, w) factors on the cost, above 1 where `used` overuses the example (Kaspar 2015), to the `evenness`."""
        # Unused parts get little discount: they are often motifs, such as a star or a signature.
        width, height = self.plane.shrunken(_USE_CELL)
        cells = self.plane.look_up(np.arange(width * height).reshape(height, width), used.sources)
        counts = ndimage.gaussian_filter(np.bincount(cells, minlength=width * height).reshape(height, width) * 1.0, 0.7)
        return (np.maximum(0.5 + counts / max(counts.mean(), 0.25), 0.8) ** evenness).astype(np.float32)

    @torch.inference_mode()
    def match(
        self,
        picture: Array,
        plane: Plane,
        centres: np.ndarray,
        angles: np.ndarray | None = None,
        near: NearestNeighbourField | None = None,
        coherence: np.ndarray | float = 0.0,
        penalties: np.ndarray | None = None,
        liveliness: np.ndarray | None = None,
    ) -> NearestNeighbourField:
        """The patches that best fit `picture`, which is `plane` shrunken as the example is, at `centres`.

        `angles` (N,) is the way that their lines should run. The nearest patches of `near` are tried too, carried on
        to each centre, with the share `coherence` taken off their cost. `penalties` is what the method of that name
        gives. `liveliness` (N,) in 0..1 asks for the example's usual contrast where `picture` lacks it.
        """
        angles = np.zeros(len(centres), np.float32) if angles is None else angles
        frames, image = rotations(angles), self._tensor(picture).permute(2, 0, 1)[None].contiguous()
        queries = self._with_contrast(self._project(image, plane, centres, frames, self.basis))
        if liveliness is not None:
            self._enliven(queries, self._tensor(liveliness))
        penalties = np.ones((1, 1), np.float32) if penalties is None else penalties
        rows = self.index.nearest(queries, self._tensor(self.plane.look_up(penalties, self.places)))
        found = self.pick(centres, rows.cpu().numpy(), angles)
        if not near:
            return found
        count = min(_NEIGHBOURS, len(near))
        neighbours = plane.tree(near.centres).query(centres, range(1, count + 1))[1].T.ravel()
        tried = near.continued(neighbours, np.tile(centres, (count, 1)), plane)
        theirs = self._project(
            self.image, self.plane, tried.sources, tried.warps @ np.tile(frames, (count, 1, 1)), self.basis
        )
        keys = torch.cat([self.keys[rows], self._with_contrast(theirs)]).view(count + 1, len(centres), -1)
        tried = found + tried
        costs = (keys - queries).square().sum(2).cpu().numpy() + 1e-7
        costs *= self.plane.look_up(penalties, tried.sources).reshape(costs.shape)
        costs[1:] *= 1 - coherence
        if self.directions is not None:
            costs *= self._astray(tried, np.tile(frames[..., 0], (count + 1, 1))).reshape(costs.shape)
        costs[1:][~self.plane.look_up(self.allowed, tried.sources).reshape(costs.shape)[1:]] = np.inf
        return tried[costs.argmin(0) * len(centres) + np.arange(len(centres))]
