"""Which way lines run, by the structure tensor (Bigün and Granlund 1987).

A direction is a vector (H, W, 2) at twice its angle, so that opposite ones agree. Its length is its certainty.
"""

import numpy as np

from texcore.compute.filtering import blur
from texcore.images.colour import luminance
from texcore.stylization.frame.filters import scaled, slopes, smooth
from texcore.stylization.patch_search.field import Plane

_FAR_EDGES, _BENDS, _LEVEL_LINES, _WANDERING = 0.7, 1.2, 0.4, 0.3
"""The weights of those cues beside 1 for near edges. Normals outrank edges, since light does not change them."""


def _across(right: np.ndarray, down: np.ndarray, faint: float) -> np.ndarray:
    """The direction across slopes (H, W, C). Slopes well above `faint` all count alike."""
    xx, yy, xy = (np.einsum("ijk,ijk->ij", a, b) for a, b in ((right, right), (down, down), (right, down)))
    return np.dstack([yy - xx, -2 * xy]) / (xx + yy + np.float32(faint**2))[..., None]


def lines(values: np.ndarray, faint: float) -> np.ndarray:
    """The structure tensor of (H, W) or (H, W, C), before it is averaged."""
    down, right = np.gradient(np.atleast_3d(values), axis=(0, 1))
    return _across(right, down, faint)


def angles_of(directions: np.ndarray) -> np.ndarray:
    return np.arctan2(directions[..., 1], directions[..., 0]) / 2


def stroke_directions(half: np.ndarray, wrap: bool = False) -> np.ndarray:
    """The way that the strokes run in a painted picture, given at half its size."""
    return smooth(lines(luminance(half), 0.03), 3.6, wrap)


def wanted_directions(
    picture: np.ndarray, normal: np.ndarray | None, depth: np.ndarray | None, plane: Plane, random: np.random.Generator
) -> np.ndarray:
    """The way that strokes should run: along edges, round curved surfaces, and level on flat ones that recede.

    Where the picture has no direction, as in a clear sky, they follow smooth noise.
    """
    size, wrap = plane.shrunken(4), plane.wrap
    edges = lines(blur(scaled(picture, size), 0.7, wrap), 0.025)
    wanted = smooth(edges, 1.8, wrap) + _FAR_EDGES * smooth(edges, 7.2, wrap)
    if normal is not None:
        bends = lines(blur(scaled(normal, size), 0.8, wrap), 0.01)
        wanted += _BENDS * smooth(bends, 1.8, wrap)
    if depth is not None:
        right, down = slopes(scaled(np.log(depth), size)[..., None])
        level = blur(_across(right, down, 0.001), 1.0, wrap)
        # Most of the mean direction is removed, or a floor that fills the picture would be hatched all one way.
        wanted += _LEVEL_LINES * (level - 0.9 * level.mean((0, 1)))
    width, height = plane.shrunken(24)
    hills = blur(random.standard_normal((height, width), np.float32), 2.2, wrap)
    return wanted + _WANDERING * scaled(lines(hills, 0.005), size)
