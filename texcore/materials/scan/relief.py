"""From measured normals to the height, and from that to cast shadows and occlusion. Heights are in pixels."""

import numpy as np
from scipy import ndimage

from texcore.compute.compiled import kernel
from texcore.materials.maps.spectrum import Spectrum
from texcore.materials.maps.surface import integrate

_REACH = 0.08
"""How far away relief can still hide a lamp or the room, as a share of the longer side."""
_DIRECTIONS = 8
_EXTREME = 0.0002
"""The share of the heights at each end that is clipped, so that a few spikes do not flatten the rest."""
_SHALLOWEST = 0.05
"""The least range that is stretched from black to white, so that a flat surface's noise does not become its relief."""


def height_of(normal: np.ndarray) -> np.ndarray:
    """(H, W, 3), with y downwards -> (H, W). Waves over half the picture are damped, since they are never sure."""
    upright = np.maximum(normal[..., 2], 0.2)
    shape = normal.shape[:2]
    return integrate(-normal[..., 0] / upright, normal[..., 1] / upright, Spectrum(shape, False), max(shape) / 2)


def height_map(height: np.ndarray, usable: np.ndarray | None = None) -> tuple[np.ndarray, float]:
    """`height` stretched so that its usable part spans 0 to 1, and what that span measured before."""
    counted = height[::3, ::3] if usable is None else height[::3, ::3][usable[::3, ::3]]
    lowest, highest = np.quantile(counted, [_EXTREME, 1 - _EXTREME]).tolist()
    depth = max(highest - lowest, _SHALLOWEST)
    return ((height - (lowest + highest) / 2) / depth + 0.5).clip(0, 1), depth


def _steps(height: np.ndarray) -> np.ndarray:
    reach = max(_REACH * max(height.shape), 4)
    return np.geomspace(1.5, reach, int(2 * np.log(reach)) + 2).astype(np.float32)


def visibility(height: np.ndarray, lamp: np.ndarray) -> np.ndarray:
    """How likely a lamp is to reach each pixel. `lamp` is (H, W, 3), and points towards it."""
    sideways = np.hypot(lamp[..., 0], lamp[..., 1])[..., None] + np.float32(1e-6)
    towards = lamp / sideways
    hidden = _horizon(height, np.ascontiguousarray(towards[..., :2]), _steps(height)) / towards[..., 2]
    # The height is smoother than the surface, so a horizon somewhat below the lamp already raises doubt.
    return ndimage.uniform_filter(((1.0 - hidden) / 0.4).clip(0, 1), 3) ** 2


def occlusion_of(height: np.ndarray) -> np.ndarray:
    """The share of the room's light that the relief lets through (horizon-based, after Bavoil 2008)."""
    total, towards = np.zeros_like(height), np.empty((*height.shape, 2), np.float32)
    for angle in np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS:
        towards[:] = np.cos(angle), np.sin(angle)
        total += 1 / (1 + _horizon(height, towards, _steps(height)) ** 2)
    return total / _DIRECTIONS


@kernel
def _horizon(height: np.ndarray, towards: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The steepest rise from each pixel to anything that lies in its direction `towards`, and at least 0."""
    rows, columns = height.shape
    rise = np.zeros_like(height)
    for row in range(rows):
        for step in steps:
            for column in range(columns):
                x = min(max(column + step * towards[row, column, 0], 0.0), columns - 1.001)
                y = min(max(row + step * towards[row, column, 1], 0.0), rows - 1.001)
                left, top = np.uint32(x), np.uint32(y)
                right, bottom = np.uint32(left + 1), np.uint32(top + 1)
                upper = height[top, left] + (x - left) * (height[top, right] - height[top, left])
                lower = height[bottom, left] + (x - left) * (height[bottom, right] - height[bottom, left])
                there = upper + (y - top) * (lower - upper)
                rise[row, column] = max(rise[row, column], (there - height[row, column]) / step)
    return rise
