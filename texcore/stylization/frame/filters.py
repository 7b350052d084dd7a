"""Quick blurs and resizes for pictures that only guide the strokes."""

import numpy as np
import torch.nn.functional as F

from texcore.compute.arrays import Array, to_like
from texcore.compute.device import to_tensor
from texcore.compute.filtering import blur
from texcore.images.colour import luminance


def grey_of(picture: Array) -> Array:
    """`luminance` of a NumPy array or a tensor, on the same device."""
    if isinstance(picture, np.ndarray):
        return luminance(picture)
    return picture @ to_like(luminance(np.eye(3, dtype=np.float32)), picture)


def scaled(values: Array, size: tuple[int, ...]) -> Array:
    """(H, W) or (H, W, C) at `size`: the mean of an area when shrinking, and bilinear when enlarging."""
    if values.shape[:2] == size[::-1]:
        return values
    image = to_tensor(values if values.ndim == 3 else values[..., None], getattr(values, "device", "cpu"))
    factor = len(values) // size[1]
    if factor > 1 and values.shape[:2] == (factor * size[1], factor * size[0]):
        image = F.avg_pool2d(image, factor)
    else:
        image = F.interpolate(image, size[::-1], mode="bilinear", antialias=size[1] < len(values))
    return to_like(image[0].permute(1, 2, 0).contiguous(), values).reshape(*size[::-1], *values.shape[2:])


def smooth(values: Array, sigma: float, wrap: bool = False) -> Array:
    """Nearly a Gaussian blur. A wide one is done on a shrunken copy."""
    height, width = values.shape[:2]
    factor = 1 << max(0, int(np.log2(sigma / 0.9)))
    small = scaled(values, (max(1, width // factor), max(1, height // factor)))
    return scaled(blur(small, sigma / factor * (1 if factor == 1 else 0.87), wrap), (width, height))


def slopes(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The change along x and y, by the smaller of the steps to either side, so that an edge gives none."""
    found = []
    for axis in (1, 0):
        steps = np.moveaxis(np.diff(values, axis=axis), axis, 0)
        before, after = np.concatenate([steps[:1], steps]), np.concatenate([steps, steps[-1:]])
        found.append(np.moveaxis(np.where(np.abs(before) < np.abs(after), before, after), 0, axis))
    return found[0], found[1]
