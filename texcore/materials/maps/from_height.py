"""Missing maps from one height, so that they agree. The height is real, or a normal's, or taken from brightness."""

import math

import numpy as np
from scipy import ndimage

from texcore.compute.filtering import push_pull
from texcore.images.example import Example
from texcore.materials.maps.shading import height_of_shade, shade_of_colour
from texcore.materials.maps.spectrum import Spectrum, Wrap, wrapping_axes
from texcore.materials.maps.surface import integrate, normals_of_slopes, slopes_of_height, slopes_of_normals
from texcore.settings import MapSettings

_DEPTH_OF_SHADE = 0.6
"""Pixels of height for each unit of `height_of_shade`. It gives an ordinary photo a moderate relief."""
_STEEPEST = 0.2
"""The RMS slope that a guessed relief approaches as the photo's contrast grows, and that a real height is given."""
_OCCLUSION = 0.25
"""A hollow that lies one standard deviation deep loses about this share of its light."""
_ROUGHNESS_RANGE = 0.12
"""How far a derived roughness may lie from its mean. It is a guess, so it stays subtle."""


def complete_from_height(example: Example, settings: MapSettings, wrap: Wrap) -> Example:
    """Add whichever of height, normal, roughness and ao are missing. The maps that are there stay as they are.

    With `wrap` the example is a seamless tile, and so are the new maps.
    """
    maps, usable = dict(example.maps), example.usable
    if {"height", "normal", "roughness", "ao"} <= maps.keys():
        return Example(maps, example.bits | {"height": 16}, usable)
    spectrum = Spectrum(example.colour.shape[:2], wrap)
    # A photo's features grow with its size. A larger tile only has more of them.
    longest = max(min(*example.size, 1024 if all(wrapping_axes(wrap)) else np.inf) / 8, 16)
    height, depth = _height(example, settings, spectrum, longest)
    maps.setdefault("height", height[..., None])

    smooth = height
    if example.bits.get("height") == 8:
        smooth = ndimage.gaussian_filter(
            height, 1, mode=["wrap" if wraps else "nearest" for wraps in wrapping_axes(wrap)]
        )
    right, up = slopes_of_height(smooth, wrap)
    steepness = math.hypot(_rms(right, usable), _rms(up, usable))
    if depth is None:
        depth = _STEEPEST / (steepness + 1e-3)
    if "normal" not in maps:
        maps["normal"] = normals_of_slopes(right * (depth * settings.relief), up * (depth * settings.relief))

    if not {"roughness", "ao"} <= maps.keys():
        # How far each pixel lies below its surroundings, in standard deviations.
        hollow = spectrum.inverse(spectrum.forward(0.5 - height) * spectrum.highpass(longest))
        hollow /= _rms(hollow, usable) + 1e-4
        amount = float(np.tanh(3 * depth * steepness / _STEEPEST))
        if "ao" not in maps:
            below = (np.sqrt(hollow**2 + 0.5) + hollow) / 2
            maps["ao"] = np.exp(below * (-_OCCLUSION * settings.occlusion * amount))[..., None]
        if "roughness" not in maps:
            maps["roughness"] = _roughness(hollow, amount, settings, usable)[..., None]
    return Example(maps, {"normal": 8, "roughness": 8, "ao": 8} | example.bits | {"height": 16}, usable)


def _rms(values: np.ndarray, usable: np.ndarray | None) -> float:
    return float(np.sqrt(np.mean(np.square(values if usable is None else values[usable]), dtype=np.float64)))


def _height(
    example: Example, settings: MapSettings, spectrum: Spectrum, longest: float
) -> tuple[np.ndarray, float | None]:
    """From the best source there is: the height in 0..1, and how many pixels that range spans, if that is known."""
    maps, usable = example.maps, example.usable
    if "height" in maps:
        return push_pull(maps["height"][..., 0], usable), None
    if "normal" in maps:
        right, up = (slope if usable is None else slope * usable for slope in slopes_of_normals(maps["normal"]))
        relief = integrate(right, up, spectrum, 4 * longest)
    else:
        if "ao" in maps and np.ptp(maps["ao"]) > 0.05:
            shade = spectrum.forward(push_pull(maps["ao"][..., 0] - 1, usable))
        else:
            shade = shade_of_colour(example.colour, usable, spectrum) * (-1 if settings.invert_height else 1)
        relief = height_of_shade(shade, spectrum, longest) * _DEPTH_OF_SHADE
        right, up = slopes_of_height(relief, spectrum.wrap)
        relief /= math.hypot(1, _rms(right, usable) / _STEEPEST, _rms(up, usable) / _STEEPEST)
    # The floor keeps a flat example's rounding errors from being stretched into a relief.
    depth = 7 * _rms(relief, usable) + 0.05
    return 0.5 + 0.5 * np.tanh(relief * (2 / depth)), depth


def _roughness(hollow: np.ndarray, amount: float, settings: MapSettings, usable: np.ndarray | None) -> np.ndarray:
    """Dust gathers in hollows, and wear polishes ridges."""
    wear = np.tanh(hollow * (-0.7 if settings.invert_roughness else 0.7))
    wear -= (wear if usable is None else wear[usable]).mean()
    mean = settings.roughness
    reach = min(_ROUGHNESS_RANGE * amount, 0.8 * mean, 0.8 * (1 - mean))
    return (mean + reach * wear).clip(0, 1)
