"""The size at which a picture is painted, and the way there and back.

A network draws strokes of a fixed size in pixels. So every picture is brought to a canvas whose size depends only
on its shape and the stroke size, and a preview gets the very strokes of the final render.
"""

import math

import numpy as np

from texcore.images.colour import luminance
from texcore.images.resize import resize
from texcore.stylization.resample import blur, enlarge

CANVAS_SIDE = 720
"""The side of a square canvas at stroke size 1. A 16:9 canvas of the same area is about 960×540."""


def canvas_size(size: tuple[int, int], stroke_size: float, multiple: int) -> tuple[int, int]:
    """(width, height), in multiples of the network's stride."""
    scale = CANVAS_SIDE / stroke_size / math.sqrt(size[0] * size[1])
    # The bias keeps 16:9, which falls exactly between two multiples, from rounding by chance.
    width, height = (max(2, int(side * scale / multiple + 0.6)) * multiple for side in size)
    return width, height


def to_canvas(picture: np.ndarray, alpha: np.ndarray | None, size: tuple[int, int], wrap: bool) -> np.ndarray:
    """`picture` at `size`. What is transparent takes the colours around it, or its hidden black would be painted."""
    if alpha is None or alpha.min() >= 1:
        return resize(picture, size, wrap)
    weight = resize(alpha, size, wrap)[..., None]
    return _fill(resize(picture * alpha[..., None], size, wrap), weight, wrap).clip(0, 1)


def _fill(weighted: np.ndarray, weight: np.ndarray, wrap: bool) -> np.ndarray:
    """Push-pull: premultiplied colours over an ever blurrier copy of themselves."""
    height, width = weight.shape[:2]
    if max(height, width) == 1:
        return (weighted + 0.5e-9) / (weight + 1e-9)
    half = (width + 1) // 2, (height + 1) // 2
    coarse = _fill(*(resize(blur(x, 1.0, wrap), half, wrap) for x in (weighted, weight)), wrap=wrap)
    trust = np.minimum(4 * weight, 1)
    return trust * weighted / np.maximum(weight, 1e-6) + (1 - trust) * resize(coarse, (width, height), wrap)


def from_canvas(
    paint: np.ndarray, canvas: np.ndarray, picture: np.ndarray, alpha: np.ndarray | None, wrap: bool
) -> np.ndarray:
    """`paint`, made from `canvas`, at the size of `picture`."""
    height, width = picture.shape[:2]
    shrinkage = len(paint) / height
    if shrinkage > 1.05:
        # As soft as a renderer's pixel filter: strokes at the limit of the pixels would crawl as they move.
        return resize(blur(paint, 0.4 * math.sqrt(shrinkage**2 - 1), wrap), (width, height), wrap)
    if shrinkage > 0.95:
        return resize(paint, (width, height), wrap)
    brightness = luminance(picture)
    if alpha is not None and alpha.min() < 1:
        brightness = alpha * brightness + (1 - alpha) * resize(luminance(canvas), (width, height), wrap)
    return enlarge(paint, luminance(canvas), brightness, wrap)
