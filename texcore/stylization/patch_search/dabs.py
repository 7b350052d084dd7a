"""A dab is a round patch of a painting that lies on a surface, and is advected with it (after Neyret 2003).

Only a dab's place and warp change from frame to frame. Its paint is resampled once, so it cannot blur.
"""

from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np
from scipy import ndimage

from texcore.compute.arrays import Array
from texcore.images.colour import luminance
from texcore.stylization.motion.flow import Motion
from texcore.stylization.patch_search.field import NearestNeighbourField, Plane, rotations
from texcore.stylization.patch_search.splatting import splat
from texcore.stylization.patch_search.surfaces import Surfaces

REACH = 1.15  # A dab's radius over the spacing of dabs. Neighbours then overlap on a jittered lattice.
FADE = 0.34  # The opacity that a dab gains or loses in a frame, so that it takes three.
_BARE = 0.2  # A place where the weights of soft dabs sum to less than this needs another dab.
_NOTHING = np.zeros((2, 2, 0), np.float32)


@dataclass(frozen=True)
class Dabs(NearestNeighbourField):
    tints: np.ndarray  # (N, 3), added to the painting's colours.
    seen: np.ndarray  # (N, 3): the picture's colour under each dab when it was laid.
    edges: np.ndarray  # (N,): the strength of the picture's edges around each dab when it was laid.
    opacities: np.ndarray  # (N,), negative while a dab fades out.

    @classmethod
    def of(cls, placed: NearestNeighbourField, seen: np.ndarray) -> "Dabs":
        ones = np.ones_like(seen[:, 0])
        return cls(placed.centres, placed.sources, placed.warps, np.zeros_like(seen), seen, 0 * ones, ones)

    @classmethod
    def at(cls, centres: np.ndarray) -> "Dabs":
        """Unturned dabs that lie where they come from."""
        placed = NearestNeighbourField(centres, centres, rotations(np.zeros(len(centres))))
        return cls.of(placed, np.zeros((len(centres), 3), np.float32))

    @classmethod
    def none(cls) -> "Dabs":
        return cls.at(np.zeros((0, 2), np.float32))

    def staying(self) -> Self:
        return self[self.opacities > 0]

    def relit(self, change: np.ndarray) -> Self:
        return replace(self, tints=self.tints + change)

    def brightened(self, change: np.ndarray, colours: np.ndarray) -> Self:
        """Brighter by `change` (N,) along the paint's own `colours` (N, 3), which keeps their hue and saturation."""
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
        plane, stops, weights = surfaces.plane, surfaces.stops(self.centres), np.abs(self.opacities) ** 3
        return splat(self, plane, REACH * spacing, painting, painting_size, size, hardness, self.tints, weights, stops)


def bare_places(
    dabs: Dabs, spacing: float, surfaces: Surfaces, wanted: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Centres (N, 2) for new dabs where `dabs` leave a surface bare, and those places as a small (h, w) mask.

    With `wanted` (h, w), only the places where that is True count.
    """
    plane = surfaces.plane
    size = plane.shrunken(max(2.0, spacing / 3))
    stops = surfaces.stops(dabs.centres) if surfaces.rendered else None
    weight = splat(dabs, plane, REACH * spacing, _NOTHING, (2, 2), size, stops=stops)[1]
    return spread(weight, _BARE, plane, spacing, dabs.centres, wanted), weight < _BARE


def spread(
    weight: np.ndarray, least: float, plane: Plane, spacing: float, taken: np.ndarray, wanted: np.ndarray | None = None
) -> np.ndarray:
    """Places (N, 2) about `spacing` apart where `weight` (h, w) is below `least`, and none beside those `taken`."""
    bare, size = weight < least, weight.shape[::-1]
    rows, columns = np.nonzero(bare)
    places = ((np.stack([columns, rows], 1) + 0.5) * np.divide(plane.size, size)).astype(np.float32)
    # The barest places come first. A low-discrepancy sequence breaks ties, and spreads the new dabs evenly.
    rank = weight[bare] + (columns * 0.7549 + rows * 0.5698) % 1 * 0.02
    kept = np.ones(len(places), bool) if wanted is None else plane.look_up(wanted, places)
    if len(taken) and kept.any():
        kept[kept] = plane.tree(taken).query(places[kept])[0] > 0.35 * spacing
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
    return places[chosen]


Some = TypeVar("Some", bound=NearestNeighbourField)


def _flow_at(motion: Motion, plane: Plane, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flow (N, 2) and its slopes (N, 2, 2), both of the surface at `places` alone, even beside a silhouette."""
    reach = np.float32(np.ceil(motion.pixel) + 1)
    inner = places if plane.wrap else places.clip(0.5, np.array(plane.size, np.float32) - 0.5)
    here, found = plane.look_up(motion.flow, inner), []
    for step in np.eye(2, dtype=np.float32) * reach:
        before, after = here - plane.look_up(motion.flow, inner - step), plane.look_up(motion.flow, inner + step) - here
        sizes = [np.abs(one).sum(1, keepdims=True) for one in (before, after)]
        even = np.abs(before - after).sum(1, keepdims=True) < 0.03 * reach
        slope = np.where(even, (before + after) / 2, np.where(sizes[0] < sizes[1], before, after))
        found.append(slope.clip(-0.3 * reach, 0.3 * reach) / reach)
    slopes = np.stack(found, 2)
    return here + (slopes @ (places - np.floor(inner) - 0.5)[..., None])[..., 0], slopes


def _within(dabs: NearestNeighbourField, plane: Plane, margin: float) -> np.ndarray:
    x, y = dabs.centres.T
    return (x > -margin) & (y > -margin) & (x < plane.size[0] + margin) & (y < plane.size[1] + margin)


def _settled(dabs: Some, kept: np.ndarray, plane: Plane, spacing: float) -> Some:
    if plane.wrap:
        return replace(dabs, centres=dabs.centres % np.array(plane.size, np.float32))[kept]
    return dabs[kept & _within(dabs, plane, REACH * spacing)]


def carried_on(dabs: Some, motion: Motion, plane: Plane, spacing: float) -> Some:
    """`dabs` of the frame before, moved to this one. Those that are now hidden are dropped."""
    if not len(dabs):
        return dabs
    # The flow points backwards. It is inverted by scattering it to its origins, and refined by fixed-point steps.
    step, size = 3, plane.shrunken(3)
    seen = ~motion.uncovered[1::step, 1::step]
    flow = motion.flow[1::step, 1::step][seen]
    origins = np.argwhere(seen)[:, ::-1] * step + 1.5 + flow
    cells = plane.look_up(np.arange(size[0] * size[1]).reshape(size[::-1]), origins)
    ahead, told = np.zeros((size[1], size[0], 2), np.float32), np.zeros(size[::-1], bool)
    ahead.reshape(-1, 2)[cells], told.reshape(-1)[cells] = -flow, True
    nearest = ndimage.distance_transform_edt(~told, return_distances=False, return_indices=True)
    places = dabs.centres + plane.look_up(ahead[tuple(nearest)], dabs.centres)
    for _ in range(2):
        places = dabs.centres - _flow_at(motion, plane, places)[0]
    back, slopes = _flow_at(motion, plane, places)
    moved = replace(dabs, centres=places, warps=dabs.warps + dabs.warps @ slopes)
    found = np.abs(places + back - dabs.centres).max(1) < 0.5
    hidden = plane.look_up(motion.uncovered, places) & _within(dabs, plane, -1)
    return _settled(moved, found & ~hidden, plane, spacing)


def carried_back(dabs: Some, motion: Motion, plane: Plane, spacing: float) -> Some:
    """`dabs` of this frame, moved to the one before. Those that were hidden then are dropped."""
    back, slopes = _flow_at(motion, plane, dabs.centres)
    moved = replace(
        dabs, centres=dabs.centres + back, warps=dabs.warps @ np.linalg.inv(np.eye(2, dtype=np.float32) + slopes)
    )
    hidden = plane.look_up(motion.uncovered, dabs.centres) & _within(moved, plane, -1)
    return _settled(moved, ~hidden, plane, spacing)


def aged(dabs: Dabs, seen: np.ndarray, plane: Plane, spacing: float, most_change: float, most_stretch: float) -> Dabs:
    """`dabs` a frame older. One starts to fade if the picture `seen` has changed, or it is stretched or crowded."""
    (a, b), (c, d) = dabs.warps.transpose(1, 2, 0)
    turn, shear = np.hypot(a + d, c - b) / 2, np.hypot(a - d, c + b) / 2
    worn = (turn + shear > most_stretch) | (turn - shear < 1 / most_stretch)
    change = np.abs(plane.look_up(seen, dabs.centres) - dabs.seen).max(1, initial=0)
    worn |= (change > most_change) & _within(dabs, plane, 0)
    staying = np.flatnonzero((dabs.opacities > 0) & ~worn)
    worn[staying[plane.tree(dabs.centres[staying]).query_pairs(0.25 * spacing, output_type="ndarray")[:, 1]]] = True
    opacities = np.minimum(np.where(worn, -np.abs(dabs.opacities), dabs.opacities) + np.float32(FADE), 1)
    return replace(dabs, opacities=opacities)[(opacities < 0) | ((dabs.opacities > 0) & ~worn)]


def fading(dabs: Dabs, unwanted: np.ndarray) -> Dabs:
    """`dabs`, with those that are `unwanted` (N,) set to fade out."""
    return replace(dabs, opacities=np.where(unwanted, -np.abs(dabs.opacities), dabs.opacities))
