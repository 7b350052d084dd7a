"""A surface with every answer known, as one array that tiles, and views of it at any place, scale and turn."""

import numpy as np
from scipy import fft

from scripts.maps_training.horizon import sky_seen
from texcore.compute.compiled import compiled
from texcore.materials.maps.spectrum import Spectrum
from texcore.materials.maps.surface import integrate

COLOUR, TILT, HEIGHT, ROUGHNESS, SKY, CAVITY = slice(0, 3), slice(3, 5), 5, 6, 7, 8
"""The channels. The height is in pixels, and a roughness that is not known is negative."""


def surface_of(colour: np.ndarray, tilt: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """(H, W, 9), from sRGB, the unit normal's x and y, and the roughness."""
    tilt = tilt - tilt.mean((0, 1))
    spectrum = Spectrum(tilt.shape[:2], wrap=True)
    upright = np.sqrt((1 - tilt[..., 0] ** 2 - tilt[..., 1] ** 2).clip(0.04))
    height = integrate(-tilt[..., 0] / upright, -tilt[..., 1] / upright, spectrum, 1024).astype(np.float32)
    waves, cavity = fft.rfft2(height), np.zeros_like(height)
    for sigma in (1.5, 4, 9, 20):
        around = fft.irfft2(waves * np.exp(-2 * (np.pi * sigma * spectrum.frequency) ** 2), height.shape)
        cavity += np.log1p((around - height).clip(0) / sigma)
    return np.dstack([colour, tilt, height, roughness, sky_seen(height), cavity]).astype(np.float32)


@compiled(fastmath=True)
def view(surface: np.ndarray, side: int, top: int, left: int, turn: float, zoom: float, mirror: bool) -> np.ndarray:
    """(side, side, 9). The normals turn with the picture, and the height grows with it."""
    rows, columns, channels = surface.shape
    seen = np.empty((side, side, channels), np.float32)
    cos, sin, hand = np.cos(turn), np.sin(turn), -1.0 if mirror else 1.0
    for i in range(side):
        for j in range(side):
            x, y = left + (cos * hand * j - sin * i) / zoom, top + (sin * hand * j + cos * i) / zoom
            x0, y0 = int(np.floor(x)), int(np.floor(y))
            u, v = np.float32(x - x0), np.float32(y - y0)
            x0, y0 = x0 % columns, y0 % rows
            x1, y1 = x0 + 1 if x0 + 1 < columns else 0, y0 + 1 if y0 + 1 < rows else 0
            for c in range(channels):
                upper = surface[y0, x0, c] + u * (surface[y0, x1, c] - surface[y0, x0, c])
                lower = surface[y1, x0, c] + u * (surface[y1, x1, c] - surface[y1, x0, c])
                seen[i, j, c] = upper + v * (lower - upper)
            right, up = seen[i, j, 3], seen[i, j, 4]
            seen[i, j, 3], seen[i, j, 4] = hand * (cos * right - sin * up), sin * right + cos * up
            seen[i, j, HEIGHT] *= zoom
    return seen
