"""Guessing relief from a photo: dark is deep, except where the darkness comes with another hue."""

import numpy as np

from texcore.compute.filtering import push_pull
from texcore.images.colour import luminance
from texcore.materials.maps.spectrum import Spectrum

_BLACK = 0.05
"""Added to sRGB values before their logarithm, so that noise in the darkest pixels makes no pits."""
_OCTAVES = 16
_SHADE_TINT = 0.05
"""Shade has a slight tint of its own. A change of hue must be well above that to count as pigment."""
_FALLOFF = 0.8
"""Height grows with a wave's length to this power. At 1 every octave of a photo would be equally steep."""
_GRAIN = 0.7
"""In pixels. Finer than this is sensor noise and JPEG."""


def shade_of_colour(colour: np.ndarray, usable: np.ndarray | None, spectrum: Spectrum) -> np.ndarray:
    """The spectrum of log brightness, turned down in each octave as far as changes of hue predict it there.

    Shade scales all three channels alike, and pigment does not: rust on a flat sheet is dark, but not deep.
    """

    def transformed(plane: np.ndarray) -> np.ndarray:
        filled = push_pull(np.log(plane), usable)
        return spectrum.forward(filled - np.float32(filled.mean(dtype=np.float64)))

    green = colour[..., 1] + _BLACK
    bright = transformed(luminance(colour) + _BLACK)
    red, blue = (transformed((colour[..., channel] + _BLACK) / green) for channel in (0, 2))
    octave = (-np.log2(spectrum.frequency)).clip(0, _OCTAVES - 1).astype(np.uint8)
    step = 1 + min(spectrum.shape) // 2048  # A large photo has coefficients to spare.
    places = octave[::step, ::step].ravel().astype(np.intp)

    def product(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.bincount(places, (one[::step, ::step] * other[::step, ::step].conj()).real.ravel(), _OCTAVES)

    power = product(bright, bright) + 1e-12
    ridge, cross = _SHADE_TINT * power, product(red, blue)
    hues = np.array([[product(red, red) + ridge, cross], [cross, product(blue, blue) + ridge]]).T
    shared = np.array([product(red, bright), product(blue, bright)]).T
    explained = (shared * np.linalg.solve(hues, shared[..., None])[..., 0]).sum(1) / power
    return bright * (1 - explained).astype(np.float32)[octave]


def height_of_shade(shade: np.ndarray, spectrum: Spectrum, longest: float) -> np.ndarray:
    """The spectrum of shade -> a height around 0, in no particular unit, without waves beyond `longest` pixels."""
    frequency = spectrum.frequency
    gains = frequency**-_FALLOFF * spectrum.highpass(longest) / (1 + (2 * np.pi * _GRAIN * frequency) ** 2)
    return spectrum.inverse(shade * gains)
