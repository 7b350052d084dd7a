"""The size at which a picture is painted, and the way there and back.

A network draws strokes of a fixed size in pixels. So every picture is brought to a canvas whose size depends only
on its shape and the stroke size, and a preview gets the very strokes of the final render.
"""

import math
from fractions import Fraction

import numpy as np

from texcore.compute.arrays import cached_upload, in_both_places
from texcore.compute.filtering import blur, push_pull, resize
from texcore.images.colour import luminance
from texcore.stylization.frame.resample import enlarge

CANVAS_SIDE = 720  # Pixels, of a square canvas at stroke size 1. A 16:9 canvas of the same area is about 960×540.


def canvas_size(size: tuple[int, int], stroke_size: float, multiple: int) -> tuple[int, int]:
    """(width, height), in multiples of the network's stride."""
    aspect = max(size) / min(size)
    # A preview's sides are rounded to pixels. That must not give it another canvas, and so other strokes.
    usual = float(Fraction(aspect).limit_denominator(9))
    aspect = usual if abs(usual / aspect - 1) < 0.01 else aspect
    long, short = (
        max(2, round(CANVAS_SIDE / stroke_size * aspect**power / multiple)) * multiple for power in (0.5, -0.5)
    )
    return (long, short) if size[0] >= size[1] else (short, long)


def to_canvas(picture: np.ndarray, alpha: np.ndarray | None, size: tuple[int, int], wrap: bool) -> np.ndarray:
    """`picture` at `size`. What is transparent takes the colours around it, or its hidden black would be painted."""
    if alpha is not None and alpha.min() < 1:
        picture = push_pull(picture, alpha, wrap)
    return in_both_places(resize(cached_upload(picture), size, wrap))


def from_canvas(
    paint: np.ndarray, canvas: np.ndarray, picture: np.ndarray, alpha: np.ndarray | None, wrap: bool
) -> np.ndarray:
    """`paint`, made from `canvas`, at the size of `picture`."""
    height, width = picture.shape[:2]
    shrinkage = len(paint) / height
    if shrinkage > 1.05:
        # Blur as a renderer's pixel filter does. Strokes as fine as the pixels would shimmer when they move.
        return resize(blur(paint, 0.4 * math.sqrt(shrinkage**2 - 1), wrap), (width, height), wrap)
    if shrinkage > 0.95:
        return resize(paint, (width, height), wrap)
    brightness = luminance(picture)
    if alpha is not None and alpha.min() < 1:
        brightness = alpha * brightness + (1 - alpha) * resize(luminance(canvas), (width, height), wrap)
    return enlarge(paint, luminance(canvas), brightness, wrap)
