"""Passing from one keyframe's paint to the next one's.

A cross-fade would show both sets of strokes at half strength. So each part of a surface changes over at a moment of
its own, and only the broadest tones, in which no stroke can be made out, fade evenly.
"""

from functools import cache

import numpy as np

from texcore.compute.filtering import blur
from texcore.stylization.frame.filters import scaled, smooth
from texcore.stylization.keyframes.keyframe import SPACING, KeyDabs
from texcore.stylization.patch_search.drawing import draw
from texcore.stylization.strokes.dabs import REACH
from texcore.stylization.strokes.surfaces import Surfaces

_CHANGING = 0.06
"""The share of the time between two keyframes that one place takes to change over."""
_FILLED = 0.02
"""How much filled-in paint counts beside the artist's own."""


@cache
def _moments() -> np.ndarray:
    """(h, w, 1): smooth, and spread evenly over the time between two keyframes."""
    noise = blur(np.random.default_rng(0).standard_normal((128, 128)), 3.0, wrap=True)
    ranks = noise.argsort(None).argsort().reshape(128, 128, 1) + 1
    return (_CHANGING / 2 + (1 - _CHANGING) * ranks / noise.size).astype(np.float32)


def hand_over(
    pictures: tuple[np.ndarray, np.ndarray], dabs: tuple[KeyDabs, KeyDabs], surfaces: Surfaces, time: float
) -> np.ndarray:
    """The earlier and the later keyframe's `pictures`, drawn from `dabs`, at `time` in 0..1 between them."""
    plane, size, small = surfaces.plane, (pictures[0].shape[1], pictures[0].shape[0]), surfaces.plane.shrunken(2)

    def through(one: KeyDabs, values: np.ndarray, offsets: np.ndarray | None = None) -> np.ndarray:
        barriers = surfaces.barriers(one.centres)
        return draw(one, plane, REACH * SPACING, values, plane.size, small, 2, offsets, barriers=barriers)[0]

    early, late = (_FILLED + through(one, np.zeros((2, 2, 1), np.float32), one.original[:, None]) for one in dabs)
    share = time * late / (time * late + (1 - time) * early)
    # The moments are drawn through the dabs, so they stay on their surfaces.
    changed = ((share - through(dabs[0], _moments())) / _CHANGING + 0.5).clip(0, 1)
    difference = pictures[1] - pictures[0]
    fade = smooth(scaled(difference, small), 14.4, plane.wrap) * (share - changed)
    return (pictures[0] + scaled(changed, size) * difference + scaled(fade, size)).clip(0, 1)
