"""What an example looks like at each place, in the terms that decide whether two places can be joined."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter, minimum_filter, uniform_filter

from texcore.images.example import Example
from texcore.images.resize import resize
from texcore.synthesis.analysis.feature_size import scaled_size
from texcore.synthesis.analysis.planes import Planes

SIDE = 384
"""Features are computed with the example shrunk to about this side. A pixel of that picture is a unit."""
FINE, BROAD, LINES, LONG_LINES = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, 11)
COMPARED = 11
"""The channels that are compared. The two after them say how well a cut hides, or if negative, how much it shows."""
LEVEL_JOINT, UPRIGHT_JOINT = 11, 12
_SOLID = 4
_STRONGEST = 3.5
_LONG = 15
"""The length, in units, over which a faint joint stands out of the grain."""


@dataclass(frozen=True)
class Features:
    values: np.ndarray
    """(h, w, 13). The compared channels have a mean of 0, and together a variance of 1."""
    usable: np.ndarray
    """Bool (h, w): where a cell, and the pixels that rendering reads around it, may be shown."""
    per_pixel: np.ndarray
    """Units for each of the example's pixels, along y and x."""
    example: Example
    planes: Planes

    @cached_property
    def sharp(self) -> np.ndarray:
        """(H, W): the strongest plane's fine detail at full size, for aligning to a fraction of a pixel."""
        unit = float(1 / self.per_pixel.mean())
        sharp = _blur(self.planes.first_at_full_size(self.example), max(0.8, 0.6 * unit))
        return sharp - uniform_filter(sharp, round(9 * unit) | 1)


def pooled(values: np.ndarray, side: int) -> np.ndarray:
    """The means of whole blocks."""
    height, width = (max(1, length // side) * side for length in values.shape[:2])
    parts = [
        values[i:height:side, j:width:side]
        for i in range(min(side, len(values)))
        for j in range(min(side, values.shape[1]))
    ]
    return sum(parts[1:], parts[0].astype(np.float32)) / np.float32(len(parts))


def _blur(values: np.ndarray, sigma: float) -> np.ndarray:
    if sigma < 2:
        return gaussian_filter(values, sigma, truncate=2.6, axes=(0, 1))
    span = round(sigma * 6**0.5) | 1
    return uniform_filter(uniform_filter(values, span, axes=(0, 1)), span, axes=(0, 1))


def _long_lines(steps: np.ndarray, axis: int) -> np.ndarray:
    """The strength of the steps that keep their sign along `axis`."""
    along = uniform_filter(uniform_filter(steps, _LONG, axes=(axis,)), _LONG // 2, axes=(axis,))
    return np.sqrt(_blur(np.einsum("ijc,ijc->ij", along, along), 1.2))


def _scaled(band: np.ndarray, share: float, floor: float) -> np.ndarray:
    """The strongest marks are held back, or a few bolts would count for more than all the faint joints."""
    lengths = np.sqrt(np.einsum("ijc,ijc->ij", band, band))[..., None]
    band = band / np.sqrt(1 + np.square(lengths / (_STRONGEST * lengths.mean() + floor)))
    band -= band.mean((0, 1))
    return band * np.float32(np.sqrt(share / (np.square(band).sum(2).mean() + floor**2)))


def describe(example: Example, unit: float | None = None) -> Features:
    """`unit` is in pixels. By default it follows from `SIDE`."""
    width, height = example.size
    size = scaled_size(
        example.size, 1 / (unit or max(1.0, (width * height) ** 0.5 / SIDE)), least=min(16, width, height)
    )
    planes = Planes.of(example, size)
    soft, middle = _blur(planes.values, 0.9), _blur(planes.values, 3)
    down, right = np.gradient(soft, axis=(0, 1))
    products = [np.einsum("ijc,ijc->ij", a, b) for a, b in ((down, down), (right, right), (down, 2**0.5 * right))]
    lines = _blur(np.dstack(products), 1.5)
    lines /= np.sqrt(lines[..., :1] + lines[..., 1:2] + 1e-9)
    long_lines = np.dstack([_long_lines(down, 1), _long_lines(right, 0)])
    # Lines count against those around them, so that a joint is the same joint in sun and in shade.
    surroundings = _blur(lines[..., :1] + lines[..., 1:2], 16)
    surroundings = 0.5 * surroundings / (surroundings.mean() + 1e-9) + 0.5
    lines, long_lines = lines / surroundings, long_lines / surroundings
    joints = (0.4 * lines[..., :2] + long_lines) / (0.4 * lines[..., :2].mean() + long_lines.mean() + 1e-3)
    if "opacity" in example.maps and (opacity := resize(example.maps["opacity"], size)).mean() < 0.5:
        # The outline of a leaf is no joint. A cut should keep to the gaps.
        joints = np.repeat(-_SOLID * maximum_filter(opacity, (3, 3, 1)), 2, 2)
    fine, broad = soft - middle, middle - _blur(middle, 64)
    # Broad colours count the more, the more of the picture they are: in a tartan or a chequer they are the pattern.
    share = float(np.clip(0.16 * np.sqrt(broad.var((0, 1)).sum() / (fine.var((0, 1)).sum() + 1e-4)), 0.12, 0.5))
    bands = [
        _scaled(fine, 0.25 * (1 - share), 0.02),
        _scaled(broad, share, 0.05),
        _scaled(lines, 0.32 * (1 - share), 0.005),
        _scaled(long_lines, 0.43 * (1 - share), 0.005),
    ]
    per_pixel = np.divide(size, example.size)[::-1].copy()
    usable = np.ones(size[::-1], bool)
    if example.usable is not None:
        usable = minimum_filter(resize(example.usable.astype(np.float32), size) > 0.98, 9, mode="nearest")
    return Features(np.concatenate([*bands, joints], 2, dtype=np.float32), usable, per_pixel, example, planes)
