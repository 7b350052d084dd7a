"""What both renderers share: all maps as one array, feathering across a cut, and keeping normals at unit length."""

import numpy as np
from numba import njit

from texcore.compute.compiled import kernel
from texcore.images.example import filled
from texcore.synthesis.rendering.bands import Maps


def stacked(maps: Maps, usable: np.ndarray | None) -> tuple[np.ndarray, dict[str, slice]]:
    """The maps as one (H, W, C) array with nothing masked left in it, and each map's channels in that."""
    ends = np.cumsum([pixels.shape[2] for pixels in maps.values()]).tolist()
    parts = {name: slice(end - maps[name].shape[2], end) for name, end in zip(maps, ends, strict=True)}
    return np.concatenate([filled(pixels, usable) for pixels in maps.values()], 2), parts


@njit(inline="always")
def feather(pieces: np.ndarray, shares: np.ndarray, weights: np.ndarray) -> None:
    """Set the `weights` of the four cells around a pixel, from the `pieces` that they show and their bilinear `shares`.

    Each piece's total share is cubed, which narrows the feather to about half a cell and rounds the cells' corners.
    """
    for k in range(4):
        total = np.float32(0)
        for other in range(4):
            total += shares[other] if pieces[other] == pieces[k] else np.float32(0)
        weights[k] = shares[k] * (total * total)
    total = weights[0] + weights[1] + weights[2] + weights[3]
    for k in range(4):
        weights[k] /= total


@kernel
def lengthen(band: np.ndarray, first: int) -> None:
    """Bring normals, which blending shortens, back to length 1. Their three channels start at `first`."""
    half = np.float32(0.5)
    for i in range(band.shape[0]):
        for j in range(band.shape[1]):
            squared = np.float32(1e-12)
            for c in range(3):
                squared += (band[i, j, first + c] - half) ** 2
            scale = half / np.sqrt(squared)
            for c in range(3):
                band[i, j, first + c] = (band[i, j, first + c] - half) * scale + half
