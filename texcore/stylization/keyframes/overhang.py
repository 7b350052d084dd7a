"""What the artist painted along and beyond a silhouette: the wobble of a line, a spill of colour, a plume.

It belongs to the nearer object, and moves with that object's silhouette. It is shown for as long as the place looks as
it did in the keyframe. Elsewhere the network's line stands alone, so nothing is left behind as a trail.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from texcore.compute.filtering import blur
from texcore.stylization.frame.reading import Frame
from texcore.stylization.keyframes.contours import Band, has_shapes, unit_of
from texcore.stylization.keyframes.manner import WIDEST, Underpainting, residual_of
from texcore.stylization.motion.flow import Motion
from texcore.stylization.patch_search.dabs import REACH
from texcore.stylization.patch_search.field import NearestNeighbourField, Plane
from texcore.stylization.patch_search.splatting import splat

_CHANGE = 0.1  # The display value by which the underpainting may change before the paint on it is half gone.
_NEIGHBOURS = 12  # The anchors whose motion turns and scales a piece (moving least squares, Schaefer 2006).
_ANOTHER = 1e4  # Pixels of the plane that another object's silhouette counts as away.


def overhung(frame: Frame, painted: np.ndarray, under: Underpainting) -> np.ndarray:
    """(H, W): where the keyframe `painted` does not show the marks of the surface that the render has there."""
    unit, found = unit_of(frame.size), np.zeros(frame.size[::-1], bool)
    found[under.line] = under.ink[:, 3] > 0.1
    found = ndimage.maximum_filter(found, 2 * round((1 if has_shapes(frame) else 2) * unit) + 1)
    residual = residual_of(painted, under.tones, frame.alpha)
    for edges in (under.edges[under.drawn], under.edges[~under.drawn]):
        band = Band.around(edges, found.shape, WIDEST * unit)
        if not len(band.edge):
            continue
        # On each side the band ends where the paint has come back to the strength of the marks further out.
        for side in (band.distance, -band.distance):
            rings = (side[side > 0] / unit).astype(np.intp)
            means = np.bincount(rings, residual[band.pixels][side > 0] ** 2, 1) / np.bincount(rings, minlength=1).clip(
                1
            )
            plain = means <= 1.6 * np.median(means[len(means) // 2 :]) + 0.02**2
            found[band.pixels] |= (side > 0) & (side < max(plain.argmax() * unit, 1.1))
    return found if frame.alpha is None else found | ((frame.alpha < 0.5) & (painted[..., 3] > 0))


@dataclass(frozen=True)
class Silhouettes:
    """Points just inside a frame's silhouettes."""

    places: np.ndarray  # (N, 2), on the plane.
    owners: np.ndarray  # (N,): a number for each point's object.

    @classmethod
    def of(cls, frame: Frame, under: Underpainting, plane: Plane) -> Self:
        if has_shapes(frame):
            pixels, owners = under.edges.inside(frame.size[::-1]), under.edges.near % 4093
        else:
            found = np.zeros(frame.size[::-1], bool)
            found[under.line] = under.ink[:, 3] > 0.5
            if frame.alpha is not None:
                found = (frame.alpha > 0.5) & (found | (ndimage.minimum_filter(frame.alpha, 3) < 0.5))
            pixels, owners = np.argwhere(found), np.zeros(np.count_nonzero(found))
        return cls(((pixels[:, ::-1] + 0.5) * np.divide(plane.size, frame.size)).astype(np.float32), owners)

    def nearest(self, places: np.ndarray, owners: np.ndarray, count: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The distances and indices (N, at most `count`) of the nearest points on the silhouettes of `owners`."""
        tree = cKDTree(np.column_stack([self.places, _ANOTHER * self.owners]), balanced_tree=False)
        return tree.query(np.column_stack([places, _ANOTHER * owners]), range(1, min(count, len(self.places)) + 1))


class Overhang:
    def __init__(
        self,
        remainder: np.ndarray,
        where: np.ndarray,
        under: Underpainting,
        outline: Silhouettes,
        plane: Plane,
        spacing: float,
    ) -> None:
        """`remainder` (H, W, 4) is the premultiplied keyframe less all else that is drawn. It counts `where` True."""
        self.plane, self.spacing, self.unit = plane, spacing, unit_of(where.shape)
        base = under.picture()
        # Paint that stands free on transparent film is shown whatever becomes of the silhouette beside it.
        free = where & (ndimage.maximum_filter(base[..., 3], 3) < 0.05)
        self.example = np.dstack([remainder * where[..., None], base, free]).astype(np.float32)
        places = plane.scatter(spacing, np.random.default_rng(0))
        near = ndimage.maximum_filter(where, 2 * round(0.7 * spacing * len(where) / plane.size[1]) + 1)
        self.pieces = places[plane.look_up(near, places) & bool(len(outline.places))]
        rows = np.zeros(0, np.intp)
        if len(self.pieces):
            rows = cKDTree(outline.places).query(self.pieces)[1]
        self.anchors = Silhouettes(outline.places[rows], outline.owners[rows])
        """The point of a silhouette that each piece hangs from. Only their places change over a shot."""

    def carried(
        self, anchors: np.ndarray, motion: Motion, before: Silhouettes, now: Silhouettes, backwards: bool
    ) -> np.ndarray:
        """`anchors` (N, 2) a frame further. They move as the nearest silhouette does, and are kept on it."""
        moving, owners = before if backwards else now, self.anchors.owners
        if not len(anchors) or not len(moving.places) or not len(now.places):
            return anchors
        flow = self.plane.look_up(motion.flow, moving.places)
        starts, steps = (moving.places, flow) if backwards else (moving.places + flow, -flow)
        distance, near = Silhouettes(starts, moving.owners).nearest(anchors, owners, 5)
        anchors = anchors + np.median(steps[near], 1) * (distance[:, :1] < _ANOTHER)
        distance, near = now.nearest(anchors, owners)
        # Within a pixel or so the silhouette's place is not known, and beyond a dab it is hidden.
        pull = (1 - 1.5 / np.maximum(distance, 1.5)) * (distance < self.spacing)
        return (anchors + pull * (now.places[near[:, 0]] - anchors)).astype(np.float32)

    def add_to(self, picture: np.ndarray, anchors: np.ndarray, under: Underpainting, now: Silhouettes) -> None:
        """Draw on the premultiplied `picture` (H, W, 4), in place."""
        if not len(anchors) or not len(now.places):
            return
        # Places are complex numbers here, so that one factor both turns and scales.
        old, new, pieces = (one[:, 0] + 1j * one[:, 1] for one in (self.anchors.places, anchors, self.pieces))
        near = self._neighbours
        start, end = (one[near] - one[near].mean(1, keepdims=True) for one in (old, new))
        stiffness = self.spacing**2
        turn = ((end * start.conj()).sum(1) + stiffness) / ((np.abs(start) ** 2).sum(1) + stiffness)
        turn *= np.abs(turn).clip(0.5, 2) / (np.abs(turn) + 1e-9) + 1e-9
        centres, back = new[near].mean(1) + turn * (pieces - old[near].mean(1)), 1 / turn
        warps = np.stack([back.real, -back.imag, back.imag, back.real], 1).reshape(-1, 2, 2)
        placed = NearestNeighbourField(np.column_stack([centres.real, centres.imag]), self.pieces, warps)
        placed = placed[now.nearest(anchors, self.anchors.owners)[0][:, 0] < 2 * self.spacing]
        size, radius = (picture.shape[1], picture.shape[0]), 1.3 * REACH * self.spacing
        drawn, weight = splat(placed, self.plane, radius, self.example, self.plane.size, size, 2)
        where = np.nonzero(weight)
        drawn, base, change = drawn[where], under.picture()[where], np.zeros(weight.shape, np.float32)
        change[where] = np.abs(drawn[:, 4:8] - base).max(1)
        # The blur forgives the part of a pixel by which a sharp edge is always off.
        shown = 1 / (1 + (blur(change, 1.2 * self.unit)[where] / _CHANGE) ** 4)
        picture[where] += drawn[:, :4] * np.maximum(shown, drawn[:, 8] * (1 - base[:, 3]))[:, None]

    @cached_property
    def _neighbours(self) -> np.ndarray:
        """(N, K): for each piece, the nearest distinct anchors of its own object."""
        distinct = np.unique(self.anchors.places, axis=0, return_index=True)[1]
        among = Silhouettes(self.anchors.places[distinct], self.anchors.owners[distinct])
        distance, near = among.nearest(self.anchors.places, self.anchors.owners, _NEIGHBOURS)
        return distinct[np.where(distance < 8 * self.spacing, near, near[:, :1])]
