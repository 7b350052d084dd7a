"""Choosing dabs by texture optimisation (Kwatra 2005): broad ones from coarse to fine, then small ones for detail."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from texcore.compute.arrays import Array, cached_upload, library, on_host, to_like
from texcore.stylization.frame.filters import scaled, smooth
from texcore.stylization.patch_search.dabs import REACH, Dabs, bare_places
from texcore.stylization.patch_search.field import Plane
from texcore.stylization.patch_search.index import PatchIndex
from texcore.stylization.patch_search.splatting import splat
from texcore.stylization.patch_search.surfaces import Surfaces
from texcore.stylization.strokes.directions import angles_of, stroke_directions
from texcore.stylization.strokes.painting import Painting


class Scale(NamedTuple):
    """The settings of the search at one resolution."""

    shrink: int  # Canvas pixels between a patch's samples.
    side: int  # Samples along a patch's side.
    spacing: float  # Canvas pixels between patches.
    rounds: int  # Of searching and drawing.
    pull: float  # The share by which the paint is moved back to the wanted tones before each round.
    coherence: float  # The share taken off the cost of a neighbour's continuation, which makes strokes long.


SCALES = (Scale(8, 8, 28, 3, 0.5, 0.55), Scale(4, 8, 15, 2, 0.35, 0.85), Scale(2, 9, 9, 2, 0.3, 0.85))
BROAD, FINE = SCALES[-1], Scale(1, 9, 4.5, 1, 0.75, 0.0)
_EVENNESS = 0.6  # The power of the penalty on overused parts of the painting, which keeps a sky from repeating.
# Each of these has its value at a looseness of 0, 0.5 and 1. A looser picture follows the tones less.
_DETAIL = 1, 1, 0.3  # The share of the picture's detail that counts.
_PULL, _COHERENCE = (1.6, 1, 0.3), (0.75, 1, 1.05)  # Factors on those of a `Scale`.
_LIVELINESS = 0.6, 0.95, 1.2  # The share of the painting's usual contrast that a flat area asks for.
_LIVELY_SHRINK = 1.6, 2.4, 8  # Scales that are coarser than this ask for less of it, or shapes would hide the picture.
_SHAPES = 0.1, 0.35, 1.1  # The strength of the random shapes that the search starts from.
_TINT = 0.75, 0.45, 0.1  # The share of a dab's remaining error in colour that a tint mends.
_LEAST_DETAIL = 0.3, 0.65, 1  # The detail, in 0..1, above which a place gets small dabs.


@dataclass(frozen=True)
class StrokeGuide:
    """What the strokes of one picture are chosen to match. Its arrays cover the canvas, at various resolutions."""

    tones: Array
    detail: np.ndarray
    directions: np.ndarray
    seen: np.ndarray
    surfaces: Surfaces
    looseness: float
    noise: float

    def between(self, faithful: float, usual: float, loose: float) -> float:
        """A setting's value at this looseness, from its values at 0, 0.5 and 1."""
        return float(np.interp(self.looseness, (0, 0.5, 1), (faithful, usual, loose)))


def _any_shapes(
    index: PatchIndex, plane: Plane, spacing: float, directions: np.ndarray, random: np.random.Generator
) -> Array:
    """Random patches, high-passed, to start the search from. Otherwise a flat area takes one patch over and over."""
    spots = plane.scatter(spacing, random)
    angles = angles_of(plane.look_up(directions, spots))
    placed = index.pick(spots, random.integers(len(index.places), size=len(spots)), angles)
    size = plane.shrunken(index.shrink)
    shapes = splat(placed, plane, REACH * spacing, cached_upload(index.pixels), index.plane.size, size, 2)[0]
    return shapes - smooth(shapes, 2.4, plane.wrap)


def _around(places: np.ndarray, plane: Plane, spacing: float, random: np.random.Generator) -> np.ndarray:
    """The points of a lattice whose dabs reach `places`."""
    centres = plane.scatter(spacing, random)
    return centres[plane.tree(places).query(centres)[0] < REACH * spacing]


def lay_broad(source: Painting, guide: StrokeGuide, staying: Dabs, random: np.random.Generator) -> Dabs:
    """New dabs wherever `staying` leave the picture bare, which go on from their strokes."""
    surfaces, plane, half = guide.surfaces, guide.surfaces.plane, guide.surfaces.plane.shrunken(2)
    small, known = cached_upload(source.index(BROAD.shrink, BROAD.side).pixels), None
    if staying:
        places, bare = bare_places(staying, BROAD.spacing, surfaces)
        known = staying.relit(-staying.tints).draw(BROAD.spacing, small, source.size, surfaces, half)[0]
    else:
        lattice = plane.scatter(BROAD.spacing, random)
        places = np.concatenate([lattice, bare_places(Dabs.at(lattice), BROAD.spacing, surfaces)[0]])
    if not len(places):
        return Dabs.none()
    placed, before, directions = None, SCALES[0], guide.directions
    for scale in SCALES:
        index, size = source.index(scale.shrink, scale.side), plane.shrunken(scale.shrink)
        centres = places if scale is BROAD else _around(places, plane, scale.spacing, random)
        tones, detail = scaled(guide.tones, size), scaled(guide.detail, size)[..., None] * guide.between(*_DETAIL)
        busy, pull = plane.look_up(detail[..., 0], centres), scale.pull * guide.between(*_PULL)
        detail = to_like(detail, tones)
        coherence = scale.coherence * guide.between(*_COHERENCE) * (1 - 0.45 * busy)
        liveliness = (
            guide.between(*_LIVELINESS) * min(1, guide.between(*_LIVELY_SHRINK) / scale.shrink) * (1 - busy / 2)
        )
        for turn in range(scale.rounds):
            if placed is None:
                shapes = _any_shapes(index, plane, 2 * scale.spacing, directions, random)
                picture = tones + guide.noise * guide.between(*_SHAPES) * (1 - detail) * shapes
            else:
                stops = surfaces.stops(placed.centres) if surfaces.rendered else None
                radius = REACH * before.spacing
                picture, weight = splat(
                    placed, plane, radius, cached_upload(index.pixels), source.size, size, 3, stops=stops
                )
                picture = library(picture).where((weight == 0)[..., None], tones, picture)
            if known is not None:
                covered = 1 - scaled(to_like(bare.astype(np.float32), known), size)
                picture += covered[..., None] * (scaled(known, size) - picture)
            if scale is BROAD and turn == 0:
                directions = stroke_directions(on_host(picture), plane.wrap) + 1.2 * scaled(guide.directions, size)
            near = penalties = None
            if placed is not None:
                miss = tones - picture
                picture += pull * (smooth(miss, 1.8, plane.wrap) + 0.6 * detail * miss)
                near = placed + staying.plain()
                penalties = index.penalties(near, _EVENNESS)
            angles = angles_of(plane.look_up(directions, centres))
            placed = index.match(picture, plane, centres, angles, near, coherence, penalties, liveliness)
            before = scale
    assert placed is not None
    dabs = Dabs.of(placed, plane.sample(guide.seen, places))
    size = plane.shrunken(4)
    untinted, quarter = dabs + staying.relit(-staying.tints), scaled(small, Plane(source.size).shrunken(4))
    paint = untinted.draw(BROAD.spacing, quarter, source.size, surfaces, size, 2)[0]
    miss = on_host(smooth(scaled(guide.tones, size) - paint, 2.5, plane.wrap))
    return dabs.relit(guide.between(*_TINT) * plane.look_up(miss, places))


def lay_fine(source: Painting, guide: StrokeGuide, broad: Dabs, staying: Dabs, random: np.random.Generator) -> Dabs:
    """Small dabs, from the painting shrunken, over `broad` where the picture has detail that `staying` do not cover."""
    surfaces, plane, least = guide.surfaces, guide.surfaces.plane, guide.between(*_LEAST_DETAIL)
    if staying:
        # Asking for more detail than at first keeps dabs from coming and going at the limit.
        places = bare_places(staying, FINE.spacing, surfaces, guide.detail > 0.43 + 0.57 * least)[0]
    else:
        places = plane.scatter(FINE.spacing, random)
        places = places[plane.look_up(guide.detail, places) > least]
    if not len(places):
        return Dabs.none()
    half, small = plane.shrunken(2), source.smaller
    painting = cached_upload(source.index(BROAD.shrink, BROAD.side).pixels)
    under = broad.draw(BROAD.spacing, painting, source.size, surfaces, half)[0]
    pull = guide.between(0.9, FINE.pull, 0.2)
    picture = scaled((1 - pull) * under, plane.size) + pull * guide.tones
    index, angles = small.index(FINE.shrink, FINE.side), angles_of(plane.look_up(guide.directions, places))
    placed = index.match(picture, plane, places, angles, liveliness=np.full(len(places), 0.5))
    wanted = plane.look_up(on_host(smooth(picture, 1.8, plane.wrap)), places)
    miss = wanted - index.plane.look_up(small.tones, placed.sources)
    return replace(Dabs.of(placed, plane.sample(guide.seen, places)), tints=0.3 * miss)
