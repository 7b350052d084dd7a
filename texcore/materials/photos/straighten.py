"""Turning a rectangle that was photographed at an angle into a picture of it from straight ahead."""

from collections.abc import Sequence

import numpy as np
from PIL import Image

from texcore import limits
from texcore.errors import InputError
from texcore.images.example import Example
from texcore.materials.maps.surface import unit_normals

_USUAL_FOCAL = 0.65
"""In picture diagonals: the 28 mm equivalent of a phone's main camera."""


def _checked(corners: Sequence[float], size: tuple[int, int]) -> np.ndarray:
    points = np.reshape(np.array(corners, np.float64), (4, 2))
    margin = 0.02 * max(size)
    if (points < -margin).any() or (points > np.add(size, margin)).any():
        raise InputError(f"A corner lies outside the picture, which is {size[0]}×{size[1]}. Give them in its pixels.")
    sides = np.roll(points, -1, 0) - points
    following = np.roll(sides, -1, 0)
    if (sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0] <= 0).any():
        raise InputError(
            "The corners do not go round a rectangle. Give top left, top right, bottom right and bottom left, as x,y."
        )
    if np.linalg.norm(sides, axis=1).min() < limits.MIN_EXAMPLE_SIDE:
        raise InputError(f"The corners are less than {limits.MIN_EXAMPLE_SIDE} pixels apart. Give them in pixels.")
    return points


def _homography(points: np.ndarray) -> np.ndarray:
    """The 3×3 matrix that takes the unit square to `points`."""
    top_left, top_right, bottom_right, bottom_left = np.c_[points, np.ones(4)]
    a, b, c = np.linalg.solve(np.stack([top_right, bottom_left, -top_left], 1), bottom_right)
    return np.stack([a * top_right - c * top_left, b * bottom_left - c * top_left, c * top_left], 1) / c


def aspect_ratio(points: np.ndarray, size: tuple[int, int]) -> float:
    """The real rectangle's width over its height (Zhang and He, 2007).

    The focal length is the one that makes its sides perpendicular. When a pair of sides is parallel in the picture,
    any length does that, so a weak pull towards the usual one decides.
    """
    across, down, _ = _homography((points - np.divide(size, 2)) / np.hypot(*size)).T
    focals = np.geomspace(0.25, 8, 2000)
    lenses = np.stack([np.ones_like(focals), np.ones_like(focals), focals], 1)
    widths, heights = np.linalg.norm(lenses * across, axis=1), np.linalg.norm(lenses * down, axis=1)
    cosines = (lenses**2 @ (across * down)) / (widths * heights)
    best = np.argmin(cosines**2 + (0.01 * np.log(focals / _USUAL_FOCAL)) ** 2)
    return float(widths[best] / heights[best])


def straighten(example: Example, corners: Sequence[float]) -> Example:
    """The rectangle with these corners, in its true proportions and with about as many pixels as it covers."""
    points = _checked(corners, example.size)
    x, y = points.T
    area = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    aspect = aspect_ratio(points, example.size)
    size = max(round(np.sqrt(area * aspect)), 1), max(round(np.sqrt(area / aspect)), 1)
    matrix = _homography(points) / (*size, 1)
    coefficients = matrix.ravel()[:8].tolist()

    def warp(plane: np.ndarray, resample: Image.Resampling = Image.Resampling.BICUBIC) -> np.ndarray:
        image = Image.fromarray(np.ascontiguousarray(plane))
        return np.asarray(image.transform(size, Image.Transform.PERSPECTIVE, coefficients, resample))

    maps = {}
    for name, pixels in example.maps.items():
        maps[name] = np.empty((size[1], size[0], pixels.shape[2]), np.float32)
        for channel in range(pixels.shape[2]):
            np.clip(warp(pixels[..., channel]), 0, 1, out=maps[name][..., channel])
    if "normal" in maps:
        maps["normal"] = _turned(maps["normal"], points)
    # What lies beyond the photo's edge comes out black, and so unusable.
    known = np.ones(example.colour.shape[:2], bool) if example.usable is None else example.usable
    usable = warp(known.astype(np.uint8) * 255, Image.Resampling.BILINEAR) >= 254
    return Example(maps, example.bits, None if usable.all() else usable)


def _turned(normals: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The vectors must turn with the picture."""
    x, y = points[1] - points[0] + points[2] - points[3]
    cosine, sine = np.array([x, -y]) / np.hypot(x, y)
    rotation = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]], np.float32)
    return unit_normals((normals - 0.5) @ rotation + 0.5)
