"""The brush marks: what is left of a keyframe without its tones and lines. They travel with their surfaces as dabs.

A surface that no keyframe shows is filled from the same object. Each new dab goes on from a neighbour where it can
(Ashikhmin 2001), so that the fill is made of whole strokes.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from texcore.compute.arrays import cached_upload, on_host
from texcore.compute.filtering import blur, resize
from texcore.images.colour import luminance
from texcore.stylization.frame.filters import scaled, smooth
from texcore.stylization.frame.reading import Frame
from texcore.stylization.keyframes.contours import has_shapes
from texcore.stylization.motion.flow import Motion, nearest
from texcore.stylization.patch_search.dabs import REACH, carried_back, carried_on, spread
from texcore.stylization.patch_search.field import NearestNeighbourField, Plane, rotations
from texcore.stylization.patch_search.splatting import EdgeStops, splat
from texcore.stylization.patch_search.surfaces import Surfaces

NONE = -1  # The label of a pixel whose marks are unknown. Others have twice their object's row, and 1 more if added.
_DARK = 0.2  # Marks are kept as a share of their tone's brightness plus this, so that they dim in a shadow.
_ADDED = 4, 0.03  # A mark is an addition if it is this many times its object's median, plus this display value.
_FILLED = 0.01  # The weight of a filled-in dab beside the artist's own.
_BARE = 0.04  # A place where the weights of soft dabs sum to less than this needs another.
_PIECE = 12  # Dabs along the side of a piece of fill that starts from one place of the keyframe.
_SHAPE, _SIZE = 3.5, 4.0  # A dab is dropped when it is this many times longer than wide, or has grown or shrunk so.
_FILLED_SHAPE = 2.2  # The same for fill, which is cheap to replace and looks smeared sooner.
_PATIENCE = 120  # The frames for which a hidden dab is remembered.
_SAME_DEPTH = 2.5  # In the depth steps of `Surfaces`: a dab within this of what its place shows can be seen.
_SAME_COLOUR = 0.12  # Display values: the same without passes, where only colour tells surfaces apart.
_LIKE_COLOUR = 0.2  # Display values within which a piece of fill may go on over a change of the render's colour.
_NOTHING = np.zeros((2, 2, 0), np.float32)


def spacing_on(size: tuple[int, int]) -> float:
    """The pixels between dabs on a plane of `size`. A limb is then several dabs wide."""
    return max(4.0, math.sqrt(math.prod(size)) / 100)


@dataclass(frozen=True)
class Scene:
    """What dabs need to know of a frame."""

    plane: Plane
    surfaces: Surfaces | None  # None without passes.
    colours: np.ndarray  # The render, blurred, at half the plane's size.
    rows: np.ndarray  # (H, W): each pixel's object, as a row of the network's, or NONE where it is transparent.

    @classmethod
    def of(cls, frame: Frame, canvas: np.ndarray, rows: np.ndarray, wrap: bool) -> Self:
        plane = Plane((canvas.shape[1], canvas.shape[0]), wrap)
        surfaces = Surfaces.of(frame, canvas, plane) if has_shapes(frame) else None
        rows = rows if frame.alpha is None else np.where(frame.alpha > 0, rows, NONE)
        return cls(plane, surfaces, blur(scaled(canvas, plane.shrunken(2)), 0.7, wrap), rows)

    @property
    def spacing(self) -> float:
        return spacing_on(self.plane.size)

    def surface_at(self, places: np.ndarray) -> np.ndarray:
        """(N, 3, 3): what identifies the surface at `places`, each with its slopes: depth and object, or colour."""
        found = np.zeros((len(places), 3, 3), np.float32)
        if self.surfaces is None:
            found[..., 0] = self.plane.look_up(self.colours, places)
        else:
            found[:, : self.surfaces.values.shape[2]] = self.surfaces.stops(places).expected
        return found

    def apart(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """(N,): above 1 where two results of `surface_at` are different surfaces."""
        difference = np.abs(one[..., 0] - other[..., 0]).max(1, initial=0)
        if self.surfaces is None:
            return difference / _SAME_COLOUR
        return difference / (_SAME_DEPTH + 2 * np.abs(one[:, 0, 1:]).sum(1))

    def points(self, places: np.ndarray, surface: np.ndarray) -> np.ndarray:
        """(N, 5): `places` in a space where different surfaces lie far apart."""
        weights = (3 / _SAME_COLOUR,) * 3 if self.surfaces is None else (0.3, 1e3, 0)
        return np.hstack([places, surface[..., 0].astype(np.float64) * weights * self.spacing])


@dataclass(frozen=True)
class MarkDabs(NearestNeighbourField):
    labels: np.ndarray  # (N,): the even label of the object that each takes its marks from.
    original: np.ndarray  # (N,): 1 for marks that the artist put on this very surface, and 0 for fill.
    tints: np.ndarray  # (N, 3), added to the marks.
    surface: np.ndarray  # (N, 3, 3): `Scene.surface_at` its centre, when it was last seen.
    hidden: np.ndarray  # (N,): the frames since then.

    @classmethod
    def none(cls) -> Self:
        return cls(*(np.zeros((0, *shape), np.float32) for shape in ((2,), (2,), (2, 2), (), (), (3,), (3, 3), ())))

    def carried(self, motion: Motion, scene: Scene, backwards: bool) -> Self:
        """A frame further, in `scene`. A hidden dab moves with the nearest ones on its surface, until it is seen."""
        plane, shown = scene.plane, np.flatnonzero(self.hidden == 0)
        numbered = replace(self[shown], hidden=shown)
        moved = (carried_back if backwards else carried_on)(numbered, motion, plane, scene.spacing)
        surface = scene.surface_at(moved.centres)
        if scene.surfaces is not None and len(moved):  # A camera that travels changes all depths.
            moved.surface[:, 0, 0] += np.median(surface[:, 0, 0] - moved.surface[:, 0, 0])
        seen = scene.apart(surface, moved.surface) < (1 if scene.surfaces is None else 3)
        rows, moved = moved.hidden[seen], replace(moved, surface=surface, hidden=0 * moved.original)[seen]
        lost = self[np.setdiff1d(np.arange(len(self)), rows)]
        if len(moved) and len(lost):
            moved += lost._following(self[rows], moved, scene)
        return moved._unworn(scene)

    def _following(self, before: Self, after: Self, scene: Scene) -> Self:
        """These dabs, moved as their neighbours were from `before` to `after`."""
        tree, count = cKDTree(scene.points(before.centres, before.surface), balanced_tree=False), min(6, len(before))
        distance, near = tree.query(scene.points(self.centres, self.surface), range(1, count + 1))
        weights = (1 / (distance + scene.spacing) ** 2).astype(np.float32)
        weights /= weights.sum(1, keepdims=True)
        turn = np.einsum("nk,nkij->nij", weights, (np.linalg.inv(after.warps) @ before.warps)[near])
        start, end = (np.einsum("nk,nki->ni", weights, one.centres[near]) for one in (before, after))
        centres, surface = end + (turn @ (self.centres - start)[..., None])[..., 0], self.surface.copy()
        if scene.surfaces is not None:
            surface[:, 0, 0] += (weights * (after.surface - before.surface)[near, 0, 0]).sum(1)
        there, size = scene.surface_at(centres), np.array(scene.plane.size)
        outside = ((centres < 0) | (centres > size)).any(1)
        seen = (scene.apart(there, surface) < 1) & ~outside
        covered = outside | (there[:, 0, 0] < surface[:, 0, 0]) | (scene.surfaces is None)
        # One that was lost with nothing before it has turned away, and no motion tells when it comes back.
        kept = np.where(seen, self.hidden > 0, covered | (self.hidden > 0)) & (self.hidden < _PATIENCE)
        kept &= (distance[:, 0] < size.max() / 3) & (np.abs(centres - size / 2) < 0.75 * size).all(1)
        hidden, surface = np.where(seen, 0, self.hidden + 1), np.where(seen[:, None, None], there, surface)
        return replace(self, centres=centres, warps=self.warps @ np.linalg.inv(turn), surface=surface, hidden=hidden)[
            kept
        ]

    def _unworn(self, scene: Scene) -> Self:
        """Without the dabs that are too distorted, or that crowd an older one."""
        (a, b), (c, d) = self.warps.transpose(1, 2, 0)
        turn, shear = np.hypot(a + d, c - b) / 2, np.hypot(a - d, c + b) / 2
        usual = np.median(turn[self.original == 0]) if len(self) and not self.original.any() else 1
        worn = turn + shear > np.where(self.original, _SHAPE, _FILLED_SHAPE) * (turn - shear)
        dabs = self[~worn & (turn < _SIZE * usual) & (turn > usual / _SIZE)]
        tree = cKDTree(scene.points(dabs.centres, dabs.surface), balanced_tree=False)
        first, second = tree.query_pairs(0.3 * scene.spacing, output_type="ndarray").T
        alike = (dabs.original[first] == dabs.original[second]) & (dabs.hidden[first] + dabs.hidden[second] == 0)
        return dabs[np.setdiff1d(np.arange(len(dabs)), second[alike])]

    def drawable(self, scene: Scene) -> Self:
        """With passes, a dab whose centre has just been hidden may still show beside what hides it."""
        inside = (np.abs(self.centres / scene.plane.size - 0.5) < 0.5 + scene.spacing / np.array(scene.plane.size)).all(
            1
        )
        return self[inside & ((self.hidden == 0) | (scene.surfaces is not None))]

    def stops(self, scene: Scene, labels: np.ndarray | None = None) -> EdgeStops:
        """Each dab stays on its surface. With a sheet's `labels`, it also takes marks from its own object only."""
        values = _NOTHING if scene.surfaces is None else scene.surfaces.values
        allowed = np.stack([self.labels, self.labels + self.original], 1)
        return EdgeStops(values, self.surface[:, : values.shape[2]], labels, allowed)


def strength_of(tones: np.ndarray) -> np.ndarray:
    """(H, W, 3): what marks are multiplied by on `tones`. It follows their brightness, and half of their hue."""
    strength = tones + luminance(tones)[..., None]
    strength *= 0.5
    strength += _DARK
    return strength.clip(_DARK, None, out=strength)


@dataclass(eq=False)
class MarkSheet:
    """The marks of a keyframe, or those of a style."""

    marks: np.ndarray  # (H, W, 3), as shares of `strength_of` the tones, and zero where they are unknown.
    labels: np.ndarray  # (H, W) float32.
    colours: np.ndarray  # `Scene.colours` of its frame.
    plane: Plane  # Whose pixels are the unit of source coordinates.
    spacing: float
    pages: int = 1  # The keyframes that it holds, one below the other.

    @classmethod
    def of(cls, difference: np.ndarray, tones: np.ndarray, known: np.ndarray, scene: Scene) -> Self:
        """`difference` (H, W, 3) is the keyframe less its `tones`, and holds marks where `known` is True."""
        known = known & (scene.rows != NONE)
        marks, labels = difference / strength_of(tones) * known[..., None], np.where(known, 2 * scene.rows, NONE)
        # What stands out from its object's marks in brightness or hue is an addition, and is not repeated as fill.
        zoom = len(marks) / scene.plane.size[1]
        soft, hue = blur(difference * known[..., None], 0.3 * scene.spacing * zoom), tones.clip(0.05, None)
        hue /= np.linalg.norm(hue, axis=2, keepdims=True)
        along, rows = (soft * hue).sum(2, keepdims=True), np.unique(labels[::2, ::2])
        added = np.zeros(labels.shape, bool)
        for strong in np.abs(along[..., 0]), np.linalg.norm(soft - along * hue, axis=2):
            usual = np.zeros(labels.max() + 2, np.float32)
            usual[rows] = ndimage.median(strong[::2, ::2], labels[::2, ::2], rows)
            added |= strong > _ADDED[0] * usual[labels] + _ADDED[1]
        added = ndimage.maximum_filter(added, 2 * round(0.4 * scene.spacing * zoom) + 1)
        return cls(marks, (labels + (added & known)).astype(np.float32), scene.colours, scene.plane, scene.spacing)

    @cached_property
    def enlarged(self) -> np.ndarray:
        """The marks with more pixels, so that bilinear sampling does not blur them."""
        height, width = self.labels.shape
        factor = 4 if width * height < 600_000 else 2
        return resize(self.marks, (factor * width, factor * height))

    @cached_property
    def washes(self) -> np.ndarray:
        """The marks' broad colour, without what was added, at a quarter of the plane's size."""
        plain, size = (self.labels % 2 == 0)[..., None].astype(np.float32), self.plane.shrunken(4)
        both = smooth(scaled(np.dstack([self.marks * plain, plain]), size), max(self.spacing, 1.0))
        return both[..., :3] / (both[..., 3:] + 0.02)

    @cached_property
    def room(self) -> np.ndarray:
        """Over the plane: the distance to the nearest pixel that fill may not take, or that is another object's."""
        labels = nearest(self.labels, self.plane.size)
        clear = (labels % 2 == 0) & (ndimage.minimum_filter(labels, 2) == ndimage.maximum_filter(labels, 2))
        return ndimage.distance_transform_edt(np.pad(clear, 1))[1:-1, 1:-1].astype(np.float32)

    @cached_property
    def starts(self) -> tuple[np.ndarray, np.ndarray, cKDTree]:
        """The places where a piece of fill may start, their labels, and a tree of their `_features`."""
        places = self.plane.scatter(self.spacing / 2, np.random.default_rng(0))
        room, labels = (self.plane.look_up(values, places) for values in (self.room, self.labels))
        most = np.zeros(int(labels.max()) + 2, np.float32)
        np.maximum.at(most, labels.astype(np.intp), room)
        kept = (room > 0) & (room >= np.minimum(0.6 * most[labels.astype(np.intp)], _PIECE / 2 * self.spacing))
        places, labels = places[kept], labels[kept]
        return (
            places,
            labels,
            cKDTree(
                _features(
                    self.plane.look_up(self.colours, places), labels, places / self.plane.size * (1, self.pages) % 1
                )
            ),
        )

    def own_dabs(self, scene: Scene) -> MarkDabs:
        """Dabs that lie where they come from, in the keyframe's own `scene`."""
        dabs, places = MarkDabs.none(), self.plane.scatter(self.spacing, np.random.default_rng(0))
        for _ in range(2):  # The lattice misses narrow surfaces.
            labels = self.plane.look_up(self.labels, places)
            places, labels = places[labels != NONE], labels[labels != NONE]
            ones, warps = np.ones_like(labels), rotations(0 * labels)
            tints = np.zeros((len(places), 3), np.float32)
            dabs += MarkDabs(places, places, warps, labels // 2 * 2, ones, tints, scene.surface_at(places), 0 * ones)
            places = self._bare(dabs, scene, self.labels != NONE)
        return dabs

    def _bare(self, dabs: MarkDabs, scene: Scene, wanted: np.ndarray) -> np.ndarray:
        dabs, plane, radius = dabs.drawable(scene), scene.plane, REACH * scene.spacing
        size, stops = plane.shrunken(scene.spacing / 3), dabs.stops(scene, self.labels)
        weight = splat(dabs, plane, radius, _NOTHING, self.plane.size, size, stops=stops)[1]
        weight[~nearest(wanted, size)] = 1
        return spread(weight, _BARE, plane, scene.spacing, dabs.centres[(dabs.original == 0) & (dabs.hidden == 0)])

    def filled(self, dabs: MarkDabs, scene: Scene, random: np.random.Generator, zoom: float = 1.0) -> MarkDabs:
        """`dabs`, with new ones wherever they leave `scene` bare. A step there is `zoom` steps on the sheet."""
        places = self._bare(dabs, scene, scene.rows != NONE)
        if not len(places) or not len(self.starts[0]):
            return dabs
        surface, reach = scene.surface_at(places), (_PIECE + 2) * scene.spacing
        known = dabs[(dabs.hidden == 0) & (cKDTree(places).query(dabs.centres, distance_upper_bound=reach)[0] < reach)]
        old = len(known)
        for piece in (_PIECE, _PIECE, _PIECE / 2, _PIECE / 2, 2, 0):
            if len(known):
                found, new = self._continued(known, places, surface, scene, zoom)
                known, places, surface = known + new[found], places[~found], surface[~found]
            if not len(places):
                break
            # One place in each cell of each surface starts a piece, and in the last round every place does.
            cells = np.floor(scene.points(places, surface) / (piece * scene.spacing or 1e-3))
            order = random.permutation(len(places))
            first = np.isin(np.arange(len(places)), order[np.unique(cells[order], axis=0, return_index=True)[1]])
            known += self._started(known, places[first], surface[first], scene, random, zoom)
            places, surface = places[~first], surface[~first]
            if not len(places):
                break
        return dabs + known[np.arange(old, len(known))]

    def _continued(
        self, known: MarkDabs, places: np.ndarray, surface: np.ndarray, scene: Scene, zoom: float
    ) -> tuple[np.ndarray, MarkDabs]:
        """Whether each of `places` can go on from one of the nearest `known` dabs, and the dab that it then gets."""
        # The nearest of the artist's own dabs are tried first, and then the nearest of the fill.
        wanted = scene.points(places, surface)
        found: list[tuple[np.ndarray, np.ndarray]] = []
        for rows in filter(len, (np.flatnonzero(known.original), np.flatnonzero(known.original == 0))):
            tree = cKDTree(scene.points(known.centres[rows], known.surface[rows]), balanced_tree=False)
            distance, near = tree.query(wanted, range(1, min(6 if found else 3, len(rows)) + 1))
            found.append((distance.T, rows[near.T]))
        distance, near = (np.concatenate(part).ravel() for part in zip(*found, strict=True))
        count = len(near) // len(places)
        tiled, parents = np.tile(places, (count, 1)), known[near]
        sources = known.continued(near, tiled, scene.plane).sources
        labels = [self.plane.look_up(self.labels, one) for one in (sources, (sources + parents.sources) / 2)]
        inside = ((sources > 0) & (sources < self.plane.size)).all(1)
        change = np.abs(self.plane.look_up(self.colours, sources) - scene.plane.look_up(scene.colours, tiled)).max(1)
        # The artist's own marks only close the gaps that open between their dabs as a surface grows.
        original = (parents.original > 0) & (distance < 1.2 * scene.spacing) & (labels[1] // 2 * 2 == parents.labels)
        original &= (labels[0] // 2 * 2 == parents.labels) & (change < _SAME_COLOUR)
        fill = (labels[0] == parents.labels) & (self.plane.look_up(self.room, sources) > 0.4 * self.spacing)
        own_object = parents.labels == 2 * scene.plane.look_up(scene.rows, tiled)
        fill &= (distance < 0.8 * _PIECE * scene.spacing) & (
            (change < _LIKE_COLOUR) | own_object & bool(scene.surfaces)
        )
        fill &= parents.original == 0
        able = (inside & (original | fill)).reshape(count, -1)
        chosen = able.argmax(0) * len(places) + np.arange(len(places))
        new = replace(parents, centres=tiled, sources=sources)[chosen]
        # Fill keeps its neighbour's direction, but not its distortion.
        (a, b), (c, d) = new.warps.transpose(1, 2, 0)
        warps = np.where(new.original[:, None, None] > 0, new.warps, zoom * rotations(np.arctan2(c - b, a + d)))
        return able.any(0), replace(new, warps=warps, surface=surface)

    def _started(
        self,
        known: MarkDabs,
        places: np.ndarray,
        surface: np.ndarray,
        scene: Scene,
        random: np.random.Generator,
        zoom: float,
    ) -> MarkDabs:
        """Dabs from places of the same object and of like colour, tinted to the wash that lies beside them."""
        (starts, labels, tree), plane = self.starts, scene.plane
        own = 2.0 * plane.look_up(scene.rows, places)
        wanted = _features(plane.look_up(scene.colours, places), own, places / plane.size)
        count = min(48, len(starts))
        near = tree.query(wanted, range(1, count + 1))[1]
        if (unknown := ~np.isin(own, labels)).any():
            by_colour = cKDTree(tree.data[:, :3], balanced_tree=False)
            near[unknown] = by_colour.query(wanted[unknown, :3], range(1, count + 1))[1]
        choices = np.where(unknown, count, (labels[near] == own[:, None]).sum(1))
        chosen = near[np.arange(len(near)), (random.random(len(near)) * choices).astype(np.intp)]
        sources, zeros = starts[chosen], np.zeros(len(places), np.float32)
        tints = np.zeros((len(places), 3), np.float32)
        if len(known):
            distance, beside = cKDTree(scene.points(known.centres, known.surface)).query(scene.points(places, surface))
            wash = self.plane.look_up(self.washes, known.sources[beside]) + known.tints[beside]
            tints += (distance < _PIECE * scene.spacing)[:, None] * (wash - self.plane.look_up(self.washes, sources))
        return MarkDabs(places, sources, zoom * rotations(zeros), labels[chosen], zeros, tints, surface, zeros)

    def draw(self, dabs: MarkDabs, scene: Scene, tones: np.ndarray) -> np.ndarray:
        """The marks (H, W, 3) to add to `tones`."""
        dabs, size = dabs.drawable(scene), (tones.shape[1], tones.shape[0])
        weights, stops = np.where(dabs.original, 1, _FILLED), dabs.stops(scene, self.labels)
        example, radius = cached_upload(self.enlarged), REACH * scene.spacing
        drawn = splat(dabs, scene.plane, radius, example, self.plane.size, size, 2, dabs.tints, weights, stops)
        marks, weight = map(on_host, drawn)
        # A pixel that only other surfaces' dabs reach gets no marks.
        marks *= strength_of(tones) * np.minimum(weight / (1e-4 * _FILLED), 1)[..., None]
        return marks


def _features(colours: np.ndarray, labels: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """What fill is chosen by: colour, object, and height in the picture, with which marks grow on a floor."""
    return np.column_stack([colours, 100.0 * labels, shares * (0.05, 0.6)])
