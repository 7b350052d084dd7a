"""Putting paint on a frame: by object, by depth and by strength, with outlines on top."""

import math

import numpy as np
from scipy import ndimage

from texcore.compute.filtering import blur, resize
from texcore.images.colour import luminance
from texcore.stylization.frame.canvas import CANVAS_SIDE
from texcore.stylization.frame.reading import Frame

_DEPTH_STEP = 0.03  # A pixel is on a silhouette if it is this share of its distance nearer than its neighbours predict.
_CREASE = 0.45  # The distance between neighbouring unit normals, about 26°, at which a crease starts to be drawn.


def shares(frame: Frame) -> tuple[np.ndarray | None, dict[str, np.ndarray]]:
    """Each pixel's share for the main style (None for all of it), and for each object's own style."""
    if not frame.regions:
        return frame.selection, {}
    rest = (1 - np.add.reduce(list(frame.regions.values()))).clip(0, 1)
    return rest if frame.selection is None else np.minimum(frame.selection, rest), frame.regions


def depth_fade(depth: np.ndarray, full: float, gone: float) -> np.ndarray:
    """(H, W): 1 at the distance `full` and 0 at `gone`, which may be the nearer one."""
    along = ((depth - full) / (gone - full or 1e-6)).clip(0, 1)
    # The blur antialiases the fade, since the Depth pass has hard edges where the picture has soft ones.
    return blur(1 - along * along * (3 - 2 * along), 0.6)


def own_colours(paint: np.ndarray, canvas: np.ndarray, wrap: bool) -> np.ndarray:
    """`paint` without its broad departure from the canvas's brightness, so that only strokes remain of it."""
    height, width = canvas.shape[:2]
    departure = resize(luminance(paint) - luminance(canvas), (max(1, width // 8), max(1, height // 8)), wrap)
    return paint - resize(blur(departure, 3.0, wrap), (width, height), wrap)[..., None]


def with_brightness(picture: np.ndarray, paint: np.ndarray) -> np.ndarray:
    """The colours of `picture` under the brightness of `paint`, as far as that fits in the gamut."""
    lift = luminance(paint) - luminance(picture)
    red, green, blue = np.moveaxis(picture, 2, 0)
    lowest, highest = np.minimum(np.minimum(red, green), blue), np.maximum(np.maximum(red, green), blue)
    # Adding grey to a saturated colour leaves the gamut at once, so any further darkening scales the colour instead.
    added = np.clip(lift, -lowest, 1 - highest)
    scale = 1 + np.minimum(lift - added, 0) / np.maximum(luminance(picture) + added, 1e-3)
    return (picture + added[..., None]) * scale.clip(0, 1)[..., None]


def outlines(frame: Frame) -> np.ndarray:
    """(H, W) in 0..1: silhouettes and creases, of a width that is relative to the picture."""
    width, height = frame.size
    reach = max(1, round(1.3 * math.sqrt(width * height) / CANVAS_SIDE))
    lines = np.zeros((height, width), np.float32)
    for axis in (0, 1):
        if frame.depth is not None:
            # The inverse depth of a plane is linear across the picture, so a floor has no lines however it recedes.
            nearness = 1 / frame.depth
            step = _difference(nearness, (-1, 2, -1), reach, axis) / nearness
            np.maximum(lines, step / _DEPTH_STEP - 1, out=lines)
        if frame.normal is not None:
            bend = np.linalg.norm(_difference(frame.normal, (-1, 0, 1), reach, axis), axis=2)
            np.maximum(lines, bend / _CREASE - 1, out=lines)
    return blur(lines.clip(0, 1), 0.5 * math.sqrt(reach))


def _difference(values: np.ndarray, weights: tuple[int, int, int], reach: int, axis: int) -> np.ndarray:
    """The weighted sum of three pixels that are `reach` apart, and zero where one would be outside the picture."""
    kernel = np.zeros(2 * reach + 1)
    kernel[::reach] = weights
    result = ndimage.correlate1d(values, kernel, axis)
    edge = np.moveaxis(result, axis, 0)
    edge[:reach] = edge[-reach:] = 0
    return result
