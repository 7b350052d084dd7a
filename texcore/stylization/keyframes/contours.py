"""Which silhouettes the artist draws a line along, and how far each pixel is from one.

An artist outlines a character as a whole, and not the scenery nor each of its parts. So objects are sorted into those
that are outlined and the rest, and the keyframes are asked which kinds of edge between them have a line.
"""

import math
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from texcore.compute.filtering import blur
from texcore.stylization.frame.reading import Frame

_LEAST_GAP = 0.015  # The share of its distance by which a surface must lie before another part of its own object.
_GAPS = (0.03, 0.15)  # Shares of the distance that part three kinds of edge: a contact, an overlap and a silhouette.
_OUTLINED = 0.4  # An object is outlined if this share of its edges against the scenery has a line.
_LEAST_EDGES = 6  # Pixels of edge that it takes to judge an object or a kind of edge.
KINDS = (2, 3, 3)  # By whether the nearer object is outlined; the further one is not, is, or is the same; and the gap.


def unit_of(size: tuple[int, ...]) -> float:
    """The pixels in one unit of length, of which a square picture is 480 wide. A fine line is about two units."""
    return max(math.sqrt(size[0] * size[1]) / 480, 0.5)


def has_shapes(frame: Frame) -> bool:
    return frame.depth is not None and bool(np.ptp(frame.depth) > 0)


@dataclass(frozen=True)
class Edges:
    """Pairs of neighbouring pixels that show different surfaces."""

    front: np.ndarray  # (N, 2): the row and column of the nearer pixel.
    back: np.ndarray
    near: np.ndarray  # (N,): the id of the nearer pixel's object.
    far: np.ndarray
    gap: np.ndarray  # (N,): the difference of the logarithms of their depths.

    def __len__(self) -> int:
        return len(self.gap)

    def __getitem__(self, rows: np.ndarray) -> Self:
        return type(self)(*(getattr(self, one.name)[rows] for one in fields(self)))

    @classmethod
    def of(cls, frame: Frame) -> Self:
        """None are found in a frame without Depth."""
        if frame.depth is None or not has_shapes(frame):
            pixels, ids = np.zeros((0, 2), np.intp), np.zeros(0, np.uint32)
            return cls(pixels, pixels, ids, ids, np.zeros(0, np.float32))
        depth, parts = np.log(frame.depth), []
        objects = np.zeros(depth.shape, np.uint32) if frame.objects is None else frame.objects
        for axis in (0, 1):
            step = np.eye(2, dtype=np.intp)[axis]
            first = np.argwhere((np.diff(objects, axis=axis) != 0) | (np.abs(np.diff(depth, axis=axis)) > _LEAST_GAP))
            # Four pixels in a row, with the edge in the middle. Depth and ids may disagree by one about where it is.
            row = [tuple((first + shift * step).clip(0, np.subtract(depth.shape, 1)).T) for shift in (-1, 0, 1, 2)]
            depths, ids = (np.array([values[place] for place in row]) for values in (depth, objects))
            before, middle, after = np.abs(np.diff(depths, axis=0))
            kept = (ids[1] != ids[2]) | ((ids[0] == ids[3]) & (middle - 2 * np.maximum(before, after) > _LEAST_GAP))
            gap = np.where(ids[3] == ids[2], depths[3], depths[2]) - np.where(ids[0] == ids[1], depths[0], depths[1])
            edges = cls(first, first + step, ids[1], ids[2], np.abs(gap)).turned(gap < 0)
            parts.append(edges[kept])
        return cls(*(np.concatenate([getattr(part, one.name) for part in parts]) for one in fields(cls)))

    def turned(self, rows: np.ndarray) -> Self:
        """With the two sides swapped where `rows` (N,) is True."""
        front, back = np.where(rows[:, None], [self.back, self.front], [self.front, self.back])
        near, far = np.where(rows, [self.far, self.near], [self.near, self.far])
        return type(self)(front, back, near, far, self.gap)

    def inside(self, shape: tuple[int, ...]) -> np.ndarray:
        """(N, 2): a pixel further into the nearer surface, where no pass is mixed with the one behind."""
        return (2 * self.front - self.back).clip(0, np.subtract(shape[:2], 1))


@dataclass(frozen=True)
class Band:
    """The pixels near some edges."""

    pixels: tuple[np.ndarray, np.ndarray]  # Rows and columns.
    distance: np.ndarray  # In pixels from the nearest edge, and negative on its nearer side.
    edge: np.ndarray  # That edge's index.
    outwards: np.ndarray  # (N, 2): the direction in which the distance grows.

    @classmethod
    def around(cls, edges: Edges, shape: tuple[int, ...], reach: float) -> Self:
        if not len(edges):
            none = np.zeros(0, np.intp)
            return cls((none, none), np.zeros(0, np.float32), none, np.zeros((0, 2), np.float32))
        margin = math.ceil(reach) + 4
        corner = np.maximum(edges.front.min(0) - margin, 0)
        owner = np.zeros(np.minimum(edges.front.max(0) + margin, shape[:2]) - corner, np.int32)
        owner[tuple((edges.back - corner).T)] = np.arange(len(edges)) + 1
        owner[tuple((edges.front - corner).T)] = -np.arange(len(edges)) - 1
        apart, nearest = ndimage.distance_transform_edt(owner == 0, return_indices=True)
        owner, near = owner[tuple(nearest)], np.nonzero(apart <= reach)
        # The blur takes the pixel steps out of a line, and the clip keeps it from mixing in the far side of a limb.
        signed = (np.sign(owner) * (apart + 0.5)).astype(np.float32)
        smooth = blur(signed, 0.8)
        outwards = np.stack([slope[near] for slope in np.gradient(smooth)], 1).clip(-1, 1)
        distance = smooth[near].clip(signed[near] - 0.5, signed[near] + 0.5)
        return cls((near[0] + corner[0], near[1] + corner[1]), distance, np.abs(owner[near]) - 1, outwards)


def drawn_edges(edges: Edges, residual: np.ndarray) -> np.ndarray:
    """(N,): whether each edge has a line. `residual` (H, W) is how far the keyframe is from its plain tones."""
    unit = unit_of(residual.shape)
    peaks = ndimage.maximum_filter(blur(residual, 0.6 * unit), 2 * round(2 * unit) + 1)
    # A line stands out from the brush marks, whose strength is read from the whole picture.
    return peaks[tuple(edges.front.T)] > max(0.15, 1.5 * float(np.quantile(peaks[::3, ::3], 0.6)))


@dataclass(frozen=True)
class ContourRules:
    objects: np.ndarray  # (N,) uint32, sorted: the objects whose edges the keyframes show.
    outlined: np.ndarray  # (N + 1,) bool: for each of them, and last for any other object.
    table: np.ndarray  # `KINDS` bool: the kinds of edge that get a line.

    @classmethod
    def learn(cls, examples: list[tuple[Edges, np.ndarray, float]]) -> Self:
        """From each keyframe's edges, their `drawn_edges`, and its `unit_of`."""
        edges = Edges(*(np.concatenate([getattr(one, name.name) for one, *_ in examples]) for name in fields(Edges)))
        drawn = np.concatenate([one for _, one, _ in examples])
        objects, rows = np.unique(np.concatenate([edges.near, edges.far]), return_inverse=True)
        (near, far), outlined = rows.reshape(2, -1), np.zeros(len(objects), bool)
        judged = np.zeros(len(objects), bool)
        for _ in range(3):  # Later rounds leave out the edges between a character's own parts.
            between = (near != far) | (len(objects) == 1)
            # Where two objects touch, a line could be either's, but the lack of one tells of both.
            plain = between & (edges.gap < _GAPS[0]) & ~drawn & judged[near] & judged[far]
            counted = between & ((edges.gap >= _GAPS[0]) | plain) & ~outlined[far]
            lines, total = (np.bincount(near, one, len(objects)) for one in (counted & drawn, counted))
            total += np.bincount(far, plain & ~outlined[near], len(objects))
            judged |= total >= _LEAST_EDGES
            outlined = np.where(total >= _LEAST_EDGES, lines > _OUTLINED * total, outlined)
        # An object that was seen only against outlined ones, as an eye is, is left to be judged in each frame.
        judged = (total >= _LEAST_EDGES) | outlined
        scenery = np.bincount(far, drawn & (edges.gap > _GAPS[1]), len(objects)) >= _LEAST_EDGES
        others = bool(len(drawn)) and drawn[edges.gap > _GAPS[0]].sum() > 0.75 * (edges.gap > _GAPS[0]).sum()
        rules = cls(objects[judged | scenery], np.append(outlined[judged | scenery], others), np.zeros(KINDS, bool))
        with_line, seen = np.zeros((2, *KINDS))
        for its_edges, its_lines, unit in examples:
            kinds = rules._kinds(its_edges)[1]
            # An edge that lies beside an outline would be taken for having a line of its own.
            outer = kinds // KINDS[2] == KINDS[1]
            counted = outer | (cKDTree(its_edges.front[outer]).query(its_edges.front)[0] > 6 * unit)
            np.add.at(seen.reshape(-1), kinds[counted], 1)
            np.add.at(with_line.reshape(-1), kinds[counted & its_lines], 1)
        # An outline goes on where it meets the ground, so its three gaps are counted together.
        with_line[1, 0], seen[1, 0] = with_line[1, 0].sum(), seen[1, 0].sum()
        # A kind that no keyframe shows has a line if an outlined object lies before scenery, or far before anything.
        usual = np.zeros(KINDS, bool)
        usual[1, 0] = usual[1, 1, 2] = outlined.any()
        return cls(rules.objects, rules.outlined, np.where(seen >= 4 * _LEAST_EDGES, with_line > seen / 2, usual))

    def _kinds(self, edges: Edges) -> tuple[Edges, np.ndarray]:
        """`edges`, with an outlined object in front where it touches scenery, and their flat indices in the table."""
        objects, rows = np.unique(np.concatenate([edges.near, edges.far]), return_inverse=True)
        (near, far), known = rows.reshape(2, -1), np.isin(objects, self.objects)
        outlined = self.outlined[np.where(known, np.searchsorted(self.objects, objects), -1)]
        # An object that the keyframes do not show is outlined if most of what it touches is.
        one, other = np.concatenate([near, far]), np.concatenate([far, near])
        touching = np.tile(edges.gap < _GAPS[1], 2) & known[other]
        votes, total = (np.bincount(one, part, len(objects)) for part in (touching & outlined[other], touching))
        outlined |= ~known & (votes > 0.6 * total)
        turned = (edges.gap < _GAPS[0]) & outlined[far] & ~outlined[near]
        near, far = np.where(turned, [far, near], [near, far])
        kind = outlined[near].astype(np.intp), np.where(near == far, 2, outlined[far]), np.digitize(edges.gap, _GAPS)
        return edges.turned(turned), np.ravel_multi_index(kind, KINDS)

    def sort(self, edges: Edges) -> tuple[Edges, np.ndarray]:
        """`edges` with their owners in front, and whether each gets a line."""
        edges, kinds = self._kinds(edges)
        return edges, self.table.ravel()[kinds]
