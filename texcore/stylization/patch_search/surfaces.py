"""Where one surface ends and another begins, so that strokes stop there."""

from dataclasses import dataclass

import numpy as np

from texcore.compute.arrays import Array, cached_upload, in_both_places
from texcore.compute.filtering import blur
from texcore.stylization.frame.filters import grey_of, scaled, slopes
from texcore.stylization.frame.reading import Frame
from texcore.stylization.motion.flow import nearest
from texcore.stylization.patch_search.field import Plane
from texcore.stylization.patch_search.splatting import EdgeStops

_DEPTH_STEP = 0.015  # A surface stops a stroke if it is this share of its distance off the stroke's own plane.
_TONE_STEP = 0.06  # Without passes, a step of this display brightness stops a stroke.
_CROWD_REACH = 6.0  # Half-canvas pixels over which rims are counted. One straight rim then covers a fifteenth.
_CROWDED = 0.125  # The share of rim pixels above which a place is foliage, and its rims are weakened.


@dataclass(frozen=True)
class Surfaces:
    plane: Plane
    values: np.ndarray  # (h, w, F): the logarithm of depth and the object's id, or else the brightness.
    rendered: bool  # Whether `values` come from passes.

    @classmethod
    def of(cls, frame: Frame, canvas: np.ndarray, plane: Plane) -> "Surfaces":
        found = []
        if frame.depth is not None and np.ptp(frame.depth) > 0:
            found.append(np.log(frame.depth) / np.float32(_DEPTH_STEP))
        if frame.objects is not None:
            found.append((frame.objects % 4093).astype(np.float32) * 32)
        if found:
            return cls(plane, np.dstack(found), True)
        larger = frame.size[0] > plane.size[0] and frame.alpha is None
        grey = grey_of(cached_upload(frame.subject if larger else canvas))
        values = blur(grey, len(grey) / plane.size[1], plane.wrap)[..., None] / _TONE_STEP
        return cls(plane, in_both_places(values), False)

    def stops(self, centres: np.ndarray) -> EdgeStops:
        plane, values = self.plane, self.values
        here = (plane.look_up if self.rendered else plane.sample)(values, centres)
        expected = np.zeros((*here.shape, 3), np.float32)
        expected[..., 0] = here
        for axis in (0, 1) if self.rendered else ():
            step = np.eye(2, dtype=np.float32)[axis] * plane.size[axis] / values.shape[1 - axis]
            before, after = here - plane.look_up(values, centres - step), plane.look_up(values, centres + step) - here
            expected[..., axis + 1] = np.where(np.abs(before) < np.abs(after), before, after) / step[axis]
        return EdgeStops(values, expected)

    def soften(self, paint: Array) -> None:
        """Antialias the silhouettes of `paint` (H, W, 3) in place, since depth and ids have hard edges."""
        if not self.rendered or self.values.shape[:2] != paint.shape[:2]:
            return
        if not isinstance(paint, np.ndarray):
            values, inner = cached_upload(self.values), paint[1:-1, 1:-1]
            bends = values[:, 1:-1].diff(2, 0).abs().maximum(values[1:-1].diff(2, 1).abs()).amax(2, keepdim=True)
            around = paint[:-2, 1:-1] + paint[2:, 1:-1] + paint[1:-1, :-2] + paint[1:-1, 2:]
            inner.copy_(inner.where(bends <= 2, inner / 3 + around / 6))
            return
        edges = np.zeros(paint.shape[:2], bool)
        for values in np.moveaxis(self.values, 2, 0):
            edges[1:-1] |= np.abs(np.diff(values, 2, 0)) > 2
            edges[:, 1:-1] |= np.abs(np.diff(values, 2, 1)) > 2
        y, x = (index + 1 for index in np.nonzero(edges[1:-1, 1:-1]))
        paint[y, x] = paint[y, x] / 3 + (paint[y - 1, x] + paint[y + 1, x] + paint[y, x - 1] + paint[y, x + 1]) / 6

    def rims(self) -> np.ndarray | None:
        """At half the canvas's size, in 0..1: the rim of each surface that hides another."""
        if not self.rendered:
            return None
        size = self.plane.shrunken(2)
        values = self.values if len(self.values) < size[1] else nearest(self.values, size)
        step = np.zeros(values.shape[:2], np.float32)
        for axis, slope in zip((1, 0), slopes(values), strict=True):
            jumps = np.moveaxis(np.diff(values, axis=axis), axis, 0)
            slope, here = np.moveaxis(slope, axis, 0), np.moveaxis(step, axis, 0)
            height = (np.abs(jumps) - 2 * np.maximum(np.abs(slope[1:]), np.abs(slope[:-1]))).max(2) / 3
            np.maximum(here[1:], height * (jumps[..., 0] < 0), out=here[1:])
            np.maximum(here[:-1], height * (jumps[..., 0] >= 0), out=here[:-1])
        lines = scaled((step - 0.3).clip(0, 1), size)
        # In foliage every leaf hides another. Their rims would add up to a black mass, so crowded ones fade.
        crowding = blur(lines, _CROWD_REACH, self.plane.wrap) / _CROWDED
        return (1.7 * blur(lines, 0.55, self.plane.wrap)).clip(0, 1) / np.maximum(crowding, 1) ** 3
