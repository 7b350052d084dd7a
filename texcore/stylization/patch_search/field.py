"""A sparse nearest-neighbour field: where patches lie in a picture, and where in the example each comes from."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree


@dataclass(frozen=True)
class Plane:
    """The picture that patches are placed on. Places are (x, y), and a pixel's centre is at a half."""

    size: tuple[int, int]
    wrap: bool = False

    def shrunken(self, factor: float) -> tuple[int, int]:
        return max(2, round(self.size[0] / factor)), max(2, round(self.size[1] / factor))

    def between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The shortest steps from `start` to `end`."""
        steps, size = end - start, np.array(self.size, np.float32)
        return steps - size * np.rint(steps / size) if self.wrap else steps

    def tree(self, places: np.ndarray) -> cKDTree:
        """A k-d tree of `places`. The remainder is taken twice, since that of a tiny negative rounds up to the size."""
        if not self.wrap:
            return cKDTree(places, balanced_tree=False)
        return cKDTree(places.astype(np.float64) % self.size % self.size, balanced_tree=False, boxsize=self.size)

    def look_up(self, values: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The nearest of `values` (h, w, ...), which cover the plane at any resolution."""
        found = []
        for axis in (1, 0):
            count = values.shape[1 - axis]
            index = np.floor(places[..., axis] * (count / self.size[axis])).astype(np.intp)
            found.append(index % count if self.wrap else index.clip(0, count - 1))
        return values[found[0], found[1]]

    def sample(self, values: np.ndarray, places: np.ndarray) -> np.ndarray:
        """`look_up` for (h, w, C) and (N, 2), interpolated, so that it changes smoothly as the places move."""
        rows = (places * np.divide(values.shape[1::-1], self.size) - 0.5).T[::-1]
        mode = "grid-wrap" if self.wrap else "nearest"
        found = np.empty((len(places), values.shape[2]), np.float32)
        for channel in range(values.shape[2]):
            found[:, channel] = ndimage.map_coordinates(values[..., channel], rows, order=1, mode=mode)
        return found

    def scatter(self, spacing: float, random: np.random.Generator) -> np.ndarray:
        """(N, 2): a jittered hexagonal lattice that fits the plane."""
        columns, rows = max(1, round(self.size[0] / spacing)), 2 * max(1, round(self.size[1] / spacing / 1.8))
        y, x = np.indices((rows, columns), np.float32)
        places = np.stack([x + 0.25 + y % 2 / 2, y + 0.5], -1).reshape(-1, 2)
        places += random.uniform(-0.2, 0.2, places.shape)
        return (places * (self.size[0] / columns, self.size[1] / rows)).astype(np.float32)


@dataclass(frozen=True)
class NearestNeighbourField:
    """A field of source coordinates, given at scattered places. Every array has a float32 row for each patch."""

    centres: np.ndarray  # (N, 2), in the picture.
    sources: np.ndarray  # (N, 2), in the example.
    warps: np.ndarray  # (N, 2, 2): from a step in the picture to a step in the example.

    def __len__(self) -> int:
        return len(self.centres)

    def __getitem__(self, rows: np.ndarray) -> Self:
        return replace(self, **{name: values[rows] for name, values in self.arrays().items()})

    def __add__(self, other: Self) -> Self:
        theirs = other.arrays()
        return replace(self, **{name: np.concatenate([ours, theirs[name]]) for name, ours in self.arrays().items()})

    def arrays(self) -> dict[str, np.ndarray]:
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def plain(self) -> "NearestNeighbourField":
        """The field alone, without the arrays that a subclass adds."""
        return NearestNeighbourField(self.centres, self.sources, self.warps)

    def continued(self, rows: np.ndarray, places: np.ndarray, plane: Plane) -> "NearestNeighbourField":
        """The patches `rows`, each carried on to one of `places`."""
        warps, steps = self.warps[rows], plane.between(self.centres[rows], places)
        sources = self.sources[rows] + warps[..., 0] * steps[:, :1] + warps[..., 1] * steps[:, 1:]
        return NearestNeighbourField(places, sources, warps)


def rotations(angles: np.ndarray) -> np.ndarray:
    """The rotation matrices (N, 2, 2) of `angles` (N,)."""
    cos, sin = np.cos(angles), np.sin(angles)
    return np.stack([cos, -sin, sin, cos], -1).reshape(-1, 2, 2).astype(np.float32)
