"""The geometry that ties a height to a normal map. x runs right and y runs up, as in OpenGL."""

import numpy as np
from scipy import ndimage

from texcore.materials.maps.spectrum import Spectrum, Wrap, wrapping_axes


def slopes_of_height(height: np.ndarray, wrap: Wrap) -> tuple[np.ndarray, np.ndarray]:
    """(H, W) -> its rise for each pixel to the right, and for each pixel up."""
    down, right = (
        (np.roll(height, -1, axis) - np.roll(height, 1, axis)) / 2 if wraps else np.gradient(height, axis=axis)
        for axis, wraps in enumerate(wrapping_axes(wrap))
    )
    return right, -down


def normals_of_slopes(right: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The normal map, stored as (n + 1) / 2."""
    half = 0.5 / np.sqrt(right**2 + up**2 + 1)
    return np.stack([0.5 - right * half, 0.5 - up * half, 0.5 + half], -1)


def slopes_of_normals(normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `normals_of_slopes`, but a near-vertical wall counts as a slope of 5."""
    z = np.maximum(normals[..., 2] - 0.5, 0.1)
    return (0.5 - normals[..., 0]) / z, (0.5 - normals[..., 1]) / z


def unit_normals(normals: np.ndarray) -> np.ndarray:
    """A stored normal map with every vector at length 1. A vector without a direction points straight out."""
    vectors = normals * 2 - 1
    length = np.sqrt(np.einsum("...c,...c->...", vectors, vectors))
    void = length < 0.02
    vectors[void], length[void] = (0, 0, 1), 1
    vectors /= 2 * length[..., None]
    vectors += 0.5
    return vectors.clip(0, 1, out=vectors)


def integrate(right: np.ndarray, up: np.ndarray, spectrum: Spectrum, longest: float) -> np.ndarray:
    """The height, in pixels, whose slopes are nearest to these (Poisson's equation).

    Waves beyond `longest` are damped, since the least bias in a normal map adds up to a hill.
    """
    right, down = right - right.mean(), up.mean() - up
    outflow = np.zeros_like(right)
    for axis, slope in enumerate((down, right)):
        between = (slope + np.roll(slope, -1, axis)) / 2
        if not wrapping_axes(spectrum.wrap)[axis]:
            np.moveaxis(between, axis, 0)[-1] = 0
        outflow += between - np.roll(between, 1, axis)
    laplacian = sum(4 * np.sin(np.pi * frequency) ** 2 for frequency in spectrum.axes)
    return spectrum.inverse(spectrum.forward(outflow) / -(laplacian + (2 * np.pi / longest) ** 2))


def green_agreement(normals: np.ndarray) -> float:
    """Near 1 if a normal map is OpenGL's, near -1 if it is DirectX's, and near 0 if it does not show.

    A real surface has ∂²h/∂x∂y = ∂²h/∂y∂x, and flipping green turns the sign of one side.
    """
    top, left = (max(side - 1024, 0) // 2 for side in normals.shape[:2])
    right, up = slopes_of_normals(normals[top : top + 1024, left : left + 1024])
    one = -ndimage.gaussian_filter(right, 1.5, order=(1, 0))
    other = ndimage.gaussian_filter(up, 1.5, order=(0, 1))
    return float(np.mean(one * other) / (one.std() * other.std() + 1e-9))
