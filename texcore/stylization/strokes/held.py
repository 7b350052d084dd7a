"""A painting, or a sheet of strokes, as a style's model file holds it."""

import numpy as np
import torch

from texcore.images.resize import resize
from texcore.stylization.strokes.source import StrokeSource

_MOST_ZOOM = 3
"""The most pixels that are kept for each pixel of the canvas. A 4K picture shows four."""
_LONGEST_SIDE = 32_768


def pack(pixels: np.ndarray, usable: np.ndarray | None, size: tuple[int, int]) -> dict[str, np.ndarray]:
    """`painting` is uint8 sRGB (h, w, 3), `size` its (width, height) on the canvas, and `usable` where it is opaque."""
    kept = min(pixels.shape[1::-1], (_MOST_ZOOM * size[0], _MOST_ZOOM * size[1]))
    arrays = {
        "painting": np.rint(resize(pixels, (kept[0], kept[1])) * 255).astype(np.uint8),
        "size": np.array(size, np.int32),
    }
    return arrays if usable is None else arrays | {"usable": (resize(usable, size) > 0.5).astype(np.uint8)}


def unpack(arrays: dict[str, np.ndarray], device: torch.device) -> StrokeSource | None:
    """None for a style that holds no painting. Raises `ValueError` for arrays that `pack` cannot have made."""
    if "painting" not in arrays:
        return None
    painting, size, usable = arrays["painting"], arrays.get("size", np.zeros(0)), arrays.get("usable")
    if painting.dtype != np.uint8 or painting.ndim != 3 or painting.shape[2] != 3 or min(painting.shape) < 2:
        raise ValueError("the painting is not a picture")
    if size.dtype != np.int32 or size.shape != (2,) or size.min() < 16 or size.max() > _LONGEST_SIDE:
        raise ValueError("the painting has no size")
    width, height = size.tolist()
    if width * height > 3000**2 or (usable is not None and usable.shape != (height, width)):
        raise ValueError("the painting has a wrong size")
    hues = arrays.get("own_hues", np.zeros(1))
    if hues.shape != (1,) or not 0 <= hues[0] <= 1:
        raise ValueError("the share of own hues is not between 0 and 1")
    usable = None if usable is None else usable > 0
    return StrokeSource(painting / np.float32(255), (width, height), device, usable, float(hues[0]))
