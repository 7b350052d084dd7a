"""A dab is a round piece of a painting, lying on a surface of the picture."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from texcore.compute.arrays import Array
from texcore.images.colour import luminance
from texcore.stylization.patch_search.drawing import draw
from texcore.stylization.patch_search.placements import Placements
from texcore.stylization.strokes.surfaces import Surfaces

REACH = 1.15
"""A dab's radius over the spacing of dabs."""
_BARE = 0.2
"""The weight of soft dabs under which a place needs another."""
_NOTHING = np.zeros((2, 2, 0), np.float32)


@dataclass(frozen=True)
class Dabs(Placements):
    tints: np.ndarray
    """(N, 3), added to the painting's colours."""
    seen: np.ndarray
    """(N, 3): the picture's colour under each dab when it was laid."""
    edges: np.ndarray
    """(N,): the strength of the picture's edges around each dab then."""
    opacities: np.ndarray
    """(N,), negative while a dab fades out."""

    @classmethod
    def of(cls, placed: Placements, seen: np.ndarray) -> "Dabs":
        ones = np.ones_like(seen[:, 0])
        return cls(placed.centres, placed.sources, placed.warps, np.zeros_like(seen), seen, 0 * ones, ones)

    @classmethod
    def none(cls) -> "Dabs":
        points = np.zeros((0, 2), np.float32)
        return cls.of(Placements(points, points, np.zeros((0, 2, 2), np.float32)), np.zeros((0, 3), np.float32))

    def staying(self) -> Self:
        return self[self.opacities > 0]

    def relit(self, change: np.ndarray) -> Self:
        return replace(self, tints=self.tints + change)

    def brightened(self, change: np.ndarray, colours: np.ndarray) -> Self:
        """By `change` (N,), in the hue of the paint's own `colours` (N, 3). The picture's hue would show as grey."""
        colours = colours + 0.08
        return self.relit(colours * (change / luminance(colours))[:, None])

    def draw(
        self,
        spacing: float,
        painting: Array,
        painting_size: tuple[int, int],
        surfaces: Surfaces,
        size: tuple[int, int],
        hardness: int = 3,
    ) -> tuple[Array, Array]:
        """The paint at `size`, and the weight that each pixel got."""
        plane, barriers, weights = surfaces.plane, surfaces.barriers(self.centres), np.abs(self.opacities) ** 3
        return draw(
            self, plane, REACH * spacing, painting, painting_size, size, hardness, self.tints, weights, barriers
        )


def bare_places(
    dabs: Dabs, spacing: float, surfaces: Surfaces, wanted: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Centres (N, 2) for new dabs where `dabs` leave a surface bare, and those places as a small (h, w) mask.

    With `wanted` (h, w), only the places where that is True count.
    """
    plane = surfaces.plane
    size = plane.shrunken(max(2.0, spacing / 3))
    barriers = surfaces.barriers(dabs.centres) if surfaces.rendered else None
    weight = draw(dabs, plane, REACH * spacing, _NOTHING, (2, 2), size, barriers=barriers)[1]
    bare = weight < _BARE
    rows, columns = np.nonzero(bare)
    places = ((np.stack([columns, rows], 1) + 0.5) * np.divide(plane.size, size)).astype(np.float32)
    # The barest places come first, and ties are broken evenly.
    rank = weight[bare] + (columns * 0.7549 + rows * 0.5698) % 1 * 0.02
    kept = np.ones(len(places), bool) if wanted is None else plane.look_up(wanted, places)
    if len(dabs) and kept.any():
        kept[kept] = plane.tree(dabs.centres).query(places[kept])[0] > 0.35 * spacing
    places = places[kept][np.argsort(rank[kept], kind="stable")]
    pairs = plane.tree(places).query_pairs(0.72 * spacing, output_type="ndarray")
    chosen, open_ = np.zeros(len(places), bool), np.ones(len(places), bool)
    while open_.any():
        first = open_.copy()
        first[pairs[:, 1]] = False
        chosen |= first
        open_ &= ~first
        open_[pairs[first[pairs[:, 0]], 1]] = False
        pairs = pairs[open_[pairs].all(1)]
    return places[chosen], bare
