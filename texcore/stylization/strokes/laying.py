"""Choosing dabs: broad ones from coarse to fine, then small ones where the picture has detail."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from texcore.compute.arrays import Array, cached_upload, library, on_host, to_like
from texcore.stylization.frame.filters import scaled, smooth
from texcore.stylization.patch_search.catalogue import Catalogue
from texcore.stylization.patch_search.drawing import draw
from texcore.stylization.patch_search.placements import Placements, Plane
from texcore.stylization.strokes.dabs import REACH, Dabs, bare_places
from texcore.stylization.strokes.directions import angles_of, stroke_directions
from texcore.stylization.strokes.source import StrokeSource
from texcore.stylization.strokes.surfaces import Surfaces


class Level(NamedTuple):
    shrink: int
    side: int
    spacing: float
    rounds: int
    pull: float
    """How far the paint is drawn back to the tones before each round."""
    coherence: float
    """How much a neighbour's continuation is preferred in quiet areas. It makes strokes long and shapes whole."""


LEVELS = (Level(8, 8, 28, 3, 0.5, 0.55), Level(4, 8, 15, 2, 0.35, 0.85), Level(2, 9, 9, 2, 0.3, 0.85))
BROAD, FINE = LEVELS[-1], Level(1, 9, 4.5, 1, 0.75, 0.0)
_EVENNESS = 0.6


@dataclass(frozen=True)
class Guide:
    """What the strokes of one picture answer to. Its pictures cover the canvas, at various resolutions."""

    tones: Array
    detail: np.ndarray
    directions: np.ndarray
    seen: np.ndarray
    surfaces: Surfaces
    looseness: float
    noise: float

    def between(self, faithful: float, usual: float, loose: float) -> float:
        return float(np.interp(self.looseness, (0, 0.5, 1), (faithful, usual, loose)))


def any_shapes(
    catalogue: Catalogue, plane: Plane, spacing: float, directions: np.ndarray | None, random: np.random.Generator
) -> Array:
    """Shapes from anywhere in the painting, about zero. Without them a flat area takes one patch over and over."""
    spots = plane.scatter(spacing, random)
    angles = np.zeros(len(spots)) if directions is None else angles_of(plane.look_up(directions, spots))
    placed = catalogue.pick(spots, random.integers(len(catalogue.places), size=len(spots)), angles)
    size = plane.shrunken(catalogue.shrink)
    shapes = draw(placed, plane, REACH * spacing, cached_upload(catalogue.pixels), catalogue.plane.size, size, 2)[0]
    return shapes - smooth(shapes, 2.4, plane.wrap)


def around(places: np.ndarray, plane: Plane, spacing: float, random: np.random.Generator) -> np.ndarray:
    """The points of a lattice whose dabs reach `places`."""
    centres = plane.scatter(spacing, random)
    return centres[plane.tree(places).query(centres)[0] < REACH * spacing]


def lay_broad(source: StrokeSource, guide: Guide, staying: Dabs, random: np.random.Generator) -> Dabs:
    """New dabs wherever `staying` leave the picture bare, which go on from their strokes."""
    surfaces, plane, half = guide.surfaces, guide.surfaces.plane, guide.surfaces.plane.shrunken(2)
    small, known = cached_upload(source.catalogue(BROAD.shrink, BROAD.side).pixels), None
    if staying:
        places, bare = bare_places(staying, BROAD.spacing, surfaces)
        known = staying.relit(-staying.tints).draw(BROAD.spacing, small, source.size, surfaces, half)[0]
    else:
        lattice = plane.scatter(BROAD.spacing, random)
        lattice_dabs = Dabs.of(
            Placements(lattice, lattice, np.zeros((len(lattice), 2, 2))), np.zeros((len(lattice), 3))
        )
        places = np.concatenate([lattice, bare_places(lattice_dabs, BROAD.spacing, surfaces)[0]])
    if not len(places):
        return Dabs.none()
    placed, before, directions = None, LEVELS[0], guide.directions
    for level in LEVELS:
        catalogue, size = source.catalogue(level.shrink, level.side), plane.shrunken(level.shrink)
        centres = places if level is BROAD else around(places, plane, level.spacing, random)
        tones, detail = scaled(guide.tones, size), scaled(guide.detail, size)[..., None] * guide.between(1, 1, 0.3)
        busy, pull = plane.look_up(detail[..., 0], centres), level.pull * guide.between(1.6, 1, 0.3)
        detail = to_like(detail, tones)
        coherence = level.coherence * guide.between(0.75, 1, 1.05) * (1 - 0.45 * busy)
        liveliness = guide.between(0.6, 0.95, 1.2) * min(1, guide.between(1.6, 2.4, 8) / level.shrink) * (1 - busy / 2)
        for turn in range(level.rounds):
            if placed is None:
                shapes = any_shapes(catalogue, plane, 2 * level.spacing, directions, random)
                picture = tones + guide.noise * guide.between(0.1, 0.35, 1.1) * (1 - detail) * shapes
            else:
                barriers = surfaces.barriers(placed.centres) if surfaces.rendered else None
                radius = REACH * before.spacing
                picture, weight = draw(
                    placed, plane, radius, cached_upload(catalogue.pixels), source.size, size, 3, barriers=barriers
                )
                picture = library(picture).where((weight == 0)[..., None], tones, picture)
            if known is not None:
                covered = 1 - scaled(to_like(bare.astype(np.float32), known), size)
                picture += covered[..., None] * (scaled(known, size) - picture)
            if level is BROAD and turn == 0:
                directions = stroke_directions(on_host(picture), plane.wrap) + 1.2 * scaled(guide.directions, size)
            near = prices = None
            if placed is not None:
                miss = tones - picture
                picture += pull * (smooth(miss, 1.8, plane.wrap) + 0.6 * detail * miss)
                near = placed + staying.plain()
                prices = catalogue.prices(near, _EVENNESS)
            angles = angles_of(plane.look_up(directions, centres))
            placed, before = (
                catalogue.match(picture, plane, centres, angles, near, coherence, prices, liveliness),
                level,
            )
    assert placed is not None
    dabs = Dabs.of(placed, plane.sample(guide.seen, places))
    size = plane.shrunken(4)
    paint = (dabs + staying.relit(-staying.tints)).draw(
        BROAD.spacing, scaled(small, Plane(source.size).shrunken(4)), source.size, surfaces, size, 2
    )[0]
    miss = on_host(smooth(scaled(guide.tones, size) - paint, 2.5, plane.wrap))
    return dabs.relit(guide.between(0.75, 0.45, 0.1) * plane.look_up(miss, places))


def lay_fine(source: StrokeSource, guide: Guide, broad: Dabs, staying: Dabs, random: np.random.Generator) -> Dabs:
    """Small dabs, from the painting shrunken, over `broad` where the picture has detail that `staying` do not cover."""
    surfaces, plane, least = guide.surfaces, guide.surfaces.plane, guide.between(0.3, 0.65, 1)
    if staying:
        # Asking for more detail than at first keeps dabs from coming and going at the limit.
        places = bare_places(staying, FINE.spacing, surfaces, guide.detail > 0.43 + 0.57 * least)[0]
    else:
        places = plane.scatter(FINE.spacing, random)
        places = places[plane.look_up(guide.detail, places) > least]
    if not len(places):
        return Dabs.none()
    half, small = plane.shrunken(2), source.smaller
    under = broad.draw(
        BROAD.spacing, cached_upload(source.catalogue(BROAD.shrink, BROAD.side).pixels), source.size, surfaces, half
    )[0]
    pull = guide.between(0.9, FINE.pull, 0.2)
    picture = scaled((1 - pull) * under, plane.size) + pull * guide.tones
    catalogue, angles = small.catalogue(FINE.shrink, FINE.side), angles_of(plane.look_up(guide.directions, places))
    placed = catalogue.match(picture, plane, places, angles, liveliness=np.full(len(places), 0.5))
    miss = plane.look_up(on_host(smooth(picture, 1.8, plane.wrap)), places) - catalogue.plane.look_up(
        small.tones, placed.sources
    )
    return replace(Dabs.of(placed, plane.sample(guide.seen, places)), tints=0.3 * miss)
