"""One painted keyframe: its paint as dabs, and more paint in its manner for surfaces that it does not show."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch

from texcore.compute.arrays import cached_upload, library, on_host, to_device
from texcore.compute.filtering import resize
from texcore.images.colour import luminance
from texcore.stylization.brush import Step
from texcore.stylization.frame.filters import scaled, smooth
from texcore.stylization.motion.flow import nearest
from texcore.stylization.patch_search.dabs import FADE, REACH, Dabs, aged, bare_places
from texcore.stylization.patch_search.field import Plane
from texcore.stylization.patch_search.index import PatchIndex
from texcore.stylization.patch_search.splatting import splat
from texcore.stylization.patch_search.surfaces import Surfaces
from texcore.stylization.strokes.laying import Scale, any_shapes, around

SCALES = (Scale(8, 7, 24, 2, 0, 0.5), Scale(4, 7, 13, 2, 0, 0.8), Scale(2, 9, 7, 2, 0, 0.8))
SPACING = SCALES[-1].spacing
_MOST_CHANGE, _MOST_STRETCH = 0.22, 2.5  # Display value and factor that wear a dab out. An artist's is kept for long.
_COLOUR, _NORMAL, _OBJECT = 2.0, 0.5, 0.6  # The weights of the guides in the search, beside 1 for the paint.


@dataclass(frozen=True)
class KeyDabs(Dabs):
    original: np.ndarray  # (N,): 1 for paint that the artist put on this very surface, and 0 for what was filled in.

    @classmethod
    def marked(cls, dabs: Dabs, original: bool) -> "KeyDabs":
        return cls(**dabs.arrays(), original=np.full(len(dabs), original, np.float32))


@dataclass(frozen=True)
class GuideFrame:
    """What dabs need to know of a frame."""

    step: Step
    surfaces: Surfaces
    seen: np.ndarray

    @classmethod
    def of(cls, step: Step, wrap: bool) -> "GuideFrame":
        plane = Plane((step.canvas.shape[1], step.canvas.shape[0]), wrap)
        surfaces = Surfaces.of(step.frame, step.canvas, plane)
        if not surfaces.rendered:  # The artist's strokes cross the picture's edges as they please.
            surfaces = replace(surfaces, values=np.zeros((1, 1, 0), np.float32))
        return cls(step, surfaces, smooth(scaled(step.canvas, plane.shrunken(2)), 1.2, wrap))

    @cached_property
    def guides(self) -> np.ndarray:
        """(h, w, 9) at half the canvas's size: colour, normal and object (Fišer 2016), or zeros for a missing pass."""
        frame, size = self.step.frame, self.surfaces.plane.shrunken(2)
        guides = np.zeros((size[1], size[0], 9), np.float32)
        guides[..., :3] = _COLOUR * scaled(self.step.canvas, size)
        if frame.normal is not None:
            guides[..., 3:6] = _NORMAL * scaled(frame.normal, size)
        if frame.objects is not None:
            guides[..., 6:] = (nearest(frame.objects, size)[..., None] >> (0, 8, 16) & 255) * (_OBJECT / 255)
        return guides


class Keyframe:
    def __init__(self, painted: np.ndarray, view: GuideFrame, device: torch.device) -> None:
        """`painted` (H, W, 3) has the frame's size."""
        self.painted, self.device, self.plane = painted, device, view.surfaces.plane
        self.example = np.dstack([resize(painted, self.plane.shrunken(2)), view.guides])
        centres = self.plane.scatter(SPACING, np.random.default_rng(0))
        centres = np.concatenate([centres, bare_places(self._own(centres, view), SPACING, view.surfaces)[0]])
        self.dabs = KeyDabs.marked(self._own(centres, view), original=True)

    def _own(self, centres: np.ndarray, view: GuideFrame) -> Dabs:
        return Dabs.of(Dabs.at(centres), self.plane.sample(view.seen, centres))

    @cached_property
    def tones(self) -> np.ndarray:
        return smooth(np.ascontiguousarray(self.example[..., :3]), 1.8, self.plane.wrap)

    @cached_property
    def enlarged(self) -> np.ndarray:
        """The keyframe with more pixels, so that bilinear sampling does not blur it."""
        height, width = self.painted.shape[:2]
        factor = 4 if width * height < 600_000 else 2
        return resize(self.painted, (factor * width, factor * height))

    @cached_property
    def indices(self) -> list[PatchIndex]:
        """An index of paint and guides for each scale, and last an index of the guides alone."""
        searched = [(self.example, scale) for scale in SCALES] + [(self.example[..., 3:], SCALES[0])]
        return [
            PatchIndex(example, scale.shrink, scale.side, self.device, contrast_weight=1.0, size=self.plane.size)
            for example, scale in searched
        ]

    def completed(self, carried: KeyDabs, view: GuideFrame, seed: int) -> KeyDabs:
        """`carried`, a frame older, with new dabs wherever they leave `view` bare."""
        plane, surfaces = self.plane, view.surfaces
        carried = aged(carried, view.seen, plane, SPACING, _MOST_CHANGE, _MOST_STRETCH)
        staying, random = carried.staying(), np.random.default_rng([seed, view.step.number % 2**32])
        places, bare = (
            bare_places(staying, SPACING, surfaces) if staying else (plane.scatter(SPACING, random), np.ones((2, 2)))
        )
        if not len(places):
            return carried
        known = staying.draw(SPACING, cached_upload(self.example)[..., :3], plane.size, surfaces, plane.shrunken(2))[0]
        placed, before = None, SCALES[0]
        for scale, index in zip(SCALES, self.indices, strict=False):
            size = plane.shrunken(scale.shrink)
            centres = places if scale is SCALES[-1] else around(places, plane, scale.spacing, random)
            guides, old = scaled(cached_upload(view.guides), size), scaled(known, size)
            new = scaled(to_device(bare.astype(np.float32)), size)[..., None]
            for _ in range(scale.rounds):
                first = placed is None
                placed = placed or self.indices[-1].match(guides, plane, centres)
                colours = cached_upload(index.pixels)[..., :3]
                paint = splat(placed, plane, REACH * before.spacing, colours, plane.size, size, 3)[0]
                if first:
                    paint += 0.5 * any_shapes(index, plane, 2 * scale.spacing, None, random)[..., :3]
                picture, near = library(paint).dstack([old + new * (paint - old), guides]), placed + staying.plain()
                penalties, lively = index.penalties(near, 0.5), np.full(len(centres), 0.8)
                placed = index.match(picture, plane, centres, None, near, scale.coherence, penalties, lively)
                before = scale
        assert placed is not None
        # The paint follows the light from where it was taken to where it is put.
        seen, there = plane.sample(view.seen, places), plane.look_up(self.example[..., 3:6], placed.sources) / _COLOUR
        dabs = KeyDabs.marked(Dabs.of(placed, seen), original=False)
        dabs = self._brightened(dabs, luminance(seen - there).clip(-0.05, 0.05))
        return carried + (replace(dabs, opacities=dabs.opacities * 2 * FADE) if staying else dabs)

    def _brightened(self, dabs: KeyDabs, change: np.ndarray) -> KeyDabs:
        return dabs.brightened(change, self.plane.look_up(self.tones, dabs.sources))

    def draw(self, dabs: KeyDabs, view: GuideFrame) -> np.ndarray:
        """At the frame's size."""
        lit = self._brightened(dabs, luminance(self.plane.sample(view.seen, dabs.centres) - dabs.seen))
        paint = lit.draw(SPACING, cached_upload(self.enlarged), self.plane.size, view.surfaces, view.step.frame.size)[0]
        return on_host(library(paint).clip(paint, 0, 1, out=paint))
