"""What the networks read from a picture of any size: its slopes, shading, roughness and occlusion."""

from dataclasses import dataclass

import numpy as np

from texcore import cache
from texcore.compute.arrays import Array, gpu_named, is_tensor, on_host, to_device
from texcore.compute.filtering import push_pull, resize
from texcore.materials.maps.shading import height_of_shade, shade_of_colour
from texcore.materials.maps.spectrum import Spectrum, Wrap, wrapping_axes
from texcore.materials.maps.surface import integrate, slopes_of_height
from texcore.networks.maps.windows import WindowedPicture, map_networks
from texcore.progress import Report

_TRAINED_SIDE = 512
"""The network learnt from pictures of this size. A larger one is also read shrunk, for its large shapes."""
_COARSE_SHARE = 0.7
"""How far the large shapes come from that shrunken reading. The rest is from the reading at full size."""
_BRIGHTNESS_SHARE = 0.35
"""Slopes from brightness are added at this share of the network's strength: the two err on different surfaces."""
_BOLDNESS = 1.15
"""A gain on the slopes, which the network flattens where it is unsure. It gives the median validation set over half
of its real strength."""
_STEEPEST_TILT = 0.95
"""The sine of the steepest normal, about 72°. Nearer to 1, its slope would have no bound."""
CACHED_PIXELS = 2048 * 2048
"""The maps of a larger picture take too much memory to be kept for the next job."""


@dataclass(frozen=True)
class Prediction:
    """Each array is float32 (H, W), and is not to be written to."""

    right: np.ndarray
    """The rise for each pixel to the right."""
    up: np.ndarray
    shading: np.ndarray
    """The logarithm of the picture over its base colour. Its mean is arbitrary."""
    warmth: np.ndarray
    """What is added to `shading` for red, and taken from it for blue."""
    roughness: np.ndarray
    occlusion: np.ndarray
    lit: float
    """How plainly the picture has light and shade in it, from 0 to 1."""
    sun: float
    """How plainly that light comes from one side, from 0 to about 1."""

    def height(self, wrap: Wrap = False) -> np.ndarray:
        """In pixels, around 0."""
        return integrate(self.right, self.up, Spectrum(self.right.shape, wrap), max(min(self.right.shape) / 2, 64))


def _sizes(width: int, height: int) -> list[tuple[int, int]]:
    """From about the trained size up to the picture's own, in steps of at most four."""
    shrink = (width * height) ** 0.5 / _TRAINED_SIDE
    steps = 0 if shrink < 1.5 else int(np.ceil(np.log(shrink) / np.log(4)))
    factors = [shrink ** (step / steps) for step in range(steps, 0, -1)]
    return [*((max(round(width / factor), 16), max(round(height / factor), 16)) for factor in factors), (width, height)]


def _resized(plane: Array, shape: tuple[int, ...], wraps: tuple[bool, bool]) -> Array:
    if wraps[0] != wraps[1]:
        plane = resize(plane, (plane.shape[1], shape[0]), wraps[0])
    return resize(plane, (shape[1], shape[0]), wraps[1])


def _add_brightness(right: np.ndarray, up: np.ndarray, colour: np.ndarray, wraps: tuple[bool, bool]) -> None:
    spectrum = Spectrum(right.shape, wraps)
    height = height_of_shade(shade_of_colour(colour, None, spectrum), spectrum, max(min(right.shape) / 8, 16))
    across, along = slopes_of_height(height, wraps)
    gain = _BRIGHTNESS_SHARE * float(np.hypot(right.std(), up.std()) / (np.hypot(across.std(), along.std()) + 1e-6))
    right += gain * across
    up += gain * along


def _predict(colour: np.ndarray, wraps: tuple[bool, bool], device: str, report: Report) -> Prediction:
    sizes = _sizes(colour.shape[1], colour.shape[0])
    areas = np.cumsum([0, *(width * height for width, height in sizes)], dtype=float)
    planes: Array
    whole, planes, sun, lit = to_device(colour), np.empty((0, 0, 0), np.float32), None, 0.0
    networks = map_networks(whole.device if is_tensor(whole) else gpu_named(device))
    for size, before, after in zip(sizes, areas / areas[-1], areas[1:] / areas[-1], strict=False):
        picture = WindowedPicture(networks, _resized(whole, size[::-1], wraps), wraps, sun=sun)
        if sun is None:
            sun, lit = picture.sun, float(picture.summary[0, 0])
        coarse = planes
        planes = picture.planes(lambda share, a=before, b=after: report(a + (b - a) * share))  # type: ignore[misc]
        del picture
        for fine, broad in zip(planes, coarse, strict=False):
            fine += _resized(_COARSE_SHARE * (broad - _resized(fine, broad.shape, wraps)), fine.shape, wraps)
    right, up, shading, warmth, roughness, occlusion = on_host(planes)
    upright = -np.sqrt(np.maximum(1 - right * right - up * up, 1 - _STEEPEST_TILT**2))
    for slope in (right, up):
        slope *= _BOLDNESS / upright
        slope -= slope.mean(dtype=np.float64)
    _add_brightness(right, up, colour, wraps)
    for plane in (roughness, occlusion):
        plane.clip(0, 1, out=plane)
    return Prediction(
        right, up, shading, warmth, roughness, occlusion, min(max(lit, 0), 1), float(np.hypot(*on_host(sun).ravel()))
    )


def predict_surface(
    colour: np.ndarray,
    usable: np.ndarray | None = None,
    wrap: Wrap = False,
    device: str = "auto",
    report: Report = lambda share: None,
) -> Prediction:
    """Read the sRGB picture (H, W, 3). What is not `usable` leaves no trace. `report` gets the share that is done."""
    colour = np.ascontiguousarray(push_pull(colour, usable), np.float32)
    return cache.PREDICTIONS.get(
        (cache.checksum([colour]), wrapping_axes(wrap), device),
        lambda _: _predict(colour, wrapping_axes(wrap), device, report),
        keep=lambda surface: surface.right.size <= CACHED_PIXELS,
    )
