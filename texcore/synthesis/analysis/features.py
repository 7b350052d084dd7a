"""What an example looks like at each place, in the terms that decide whether two places can be joined."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter, maximum_filter, minimum_filter, uniform_filter

from texcore.compute.filtering import resize
from texcore.compute.principal_components import principal_components
from texcore.images.example import Example, filled
from texcore.synthesis.scaling import scaled_size

PLANES = 3
_MAP_WEIGHTS = {
    "basecolor": 1.0,
    "normal": 1.0,
    "height": 0.7,
    "opacity": 2.0,
    "metallic": 0.4,
    "roughness": 0.4,
    "ao": 0.4,
}
"""How much each map's detail counts. A broken outline shows most, and a step in gloss least."""
_NOISE = 0.008
"""About two 8-bit levels. Detail fainter than this is rounding, and is not amplified."""

SIDE = 384
"""Features are computed with the example shrunk to about this side. A pixel of that picture is a unit."""
FINE, BROAD, LINES, LONG_LINES = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, 11)
COMPARED = 11
"""How many channels are compared. The next two say how well a cut hides there. If negative, a cut shows more."""
LEVEL_JOINT, UPRIGHT_JOINT = 11, 12
_SOLID = 4
"""A cut through the solid part of a cut-out costs this many times more, on top of its mismatch."""
_STRONGEST = 3.5
"""Marks are limited to this multiple of the mean strength, or a few bolts would outweigh all the faint joints."""
_FINE_SHARE, _LINES_SHARE, _LONG_LINES_SHARE = 0.25, 0.32, 0.43
"""How those bands divide the variance that the broad colours leave. Long lines get most, since they are joints."""
_RAGGED = 0.97
"""An example with a smaller usable share has holes that would distort its statistics."""
_LONG = 15
"""The length, in units, over which a faint joint stands out of the grain."""


def _channels(example: Example, name: str) -> np.ndarray:
    pixels = filled(example.maps[name], example.usable)
    if name == "normal":
        return pixels[..., :2]
    if name != "opacity" and "opacity" in example.maps:  # What lies under a cut-out's gaps is never seen.
        return (pixels - pixels[::4, ::4].mean((0, 1))) * example.maps["opacity"]
    return pixels


@dataclass(frozen=True)
class Planes:
    """All of an example's maps reduced to three planes, so that a pattern counts in whichever map it lies."""

    values: np.ndarray
    """(h, w, 3): the principal components of the maps' detail, the strongest first. Together they have variance 1."""
    mixes: dict[str, np.ndarray]
    """Map -> the weights of its channels in the first plane."""

    @classmethod
    def of(cls, example: Example, size: tuple[int, int]) -> "Planes":
        parts = {name: resize(_channels(example, name), size) for name in example.maps}
        stack = np.concatenate(list(parts.values()), 2)
        span = max(3, round((size[0] * size[1]) ** 0.5 / 12))
        detail = (stack - uniform_filter(stack, (span, span, 1)))[::2, ::2].reshape(-1, stack.shape[2])
        owners = np.repeat(list(parts), [part.shape[2] for part in parts.values()])
        gains = np.empty(len(owners), np.float32)
        for name in parts:
            gains[owners == name] = _MAP_WEIGHTS[name] / np.sqrt(detail[:, owners == name].var(0).sum() + _NOISE**2)
        _, variances, axes = principal_components(np.pad(detail * gains, ((0, 0), (0, PLANES))))
        variances, axes = variances[::-1][:PLANES] + 1e-4, axes[:-PLANES, ::-1][:, :PLANES]
        # Half whitened, so that a joint that differs only in hue counts, but a grey photo's colour noise does not.
        boosts = ((variances + 0.03 * variances[0]) / variances[0]) ** -0.25
        mix = (gains[:, None] * axes * boosts / np.sqrt((variances * boosts**2).sum())).astype(np.float32)
        return cls((stack - stack.mean((0, 1))) @ mix, {name: mix[owners == name, 0] for name in parts})

    def first_at_full_size(self, example: Example) -> np.ndarray:
        """(H, W): the first plane at the example's own size. Its mean is arbitrary."""
        return np.sum([_channels(example, name) @ mix for name, mix in self.mixes.items()], 0)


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
    is_ragged: bool

    @cached_property
    def sharp(self) -> np.ndarray:
        """(H, W): the strongest plane's fine detail at full size, for aligning to a fraction of a pixel."""
        unit = float(1 / self.per_pixel.mean())
        sharp = _blur(self.planes.first_at_full_size(self.example), max(0.8, 0.6 * unit))
        sharp -= uniform_filter(sharp, round(9 * unit) | 1)
        if self.is_ragged:  # Or the outlines of holes would be aligned. Alignment skips what is exactly 0.
            sharp *= resize(self.usable, self.example.size) > 0.5
        return sharp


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
    """`band` with its strongest marks limited, a mean of 0 and the variance `share`. Below `floor` it is noise."""
    lengths = np.sqrt(np.einsum("ijc,ijc->ij", band, band))[..., None]
    band = band / np.sqrt(1 + np.square(lengths / (_STRONGEST * lengths.mean() + floor)))
    band -= band.mean((0, 1))
    return band * np.float32(np.sqrt(share / (np.square(band).sum(2).mean() + floor**2)))


def _mirrored_into_holes(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Holes get the texture around them, mirrored at their edge. A flat fill would make the rest seem to recur."""
    values, known, limits = values.copy(), known.copy(), np.array(known.shape)[:, None] - 1
    for _ in range(4):  # The mirror image of a wide hole lies partly in a hole itself.
        holes = np.array(np.nonzero(~known))
        nearest = distance_transform_edt(~known, return_distances=False, return_indices=True)[:, ~known]
        mirrored = tuple(limits - np.abs(limits - np.abs(2 * nearest - holes)).clip(max=limits))
        values[tuple(holes)], known[tuple(holes)] = values[mirrored], known[mirrored]
    return values


def describe(example: Example, unit: float | None = None) -> Features:
    """`unit` is in pixels. By default it follows from `SIDE`."""
    width, height = example.size
    size = scaled_size(
        example.size, 1 / (unit or max(1.0, (width * height) ** 0.5 / SIDE)), least=min(16, width, height)
    )
    planes, usable = Planes.of(example, size), np.ones(size[::-1], bool)
    if example.usable is not None:
        usable = resize(example.usable.astype(np.float32), size) > 0.98
    if is_ragged := bool(0 < usable.mean() < _RAGGED):
        planes = replace(planes, values=_mirrored_into_holes(planes.values, usable))
    soft, middle = _blur(planes.values, 0.9), _blur(planes.values, 3)
    down, right = np.gradient(soft, axis=(0, 1))
    products = [np.einsum("ijc,ijc->ij", a, b) for a, b in ((down, down), (right, right), (down, 2**0.5 * right))]
    lines = _blur(np.dstack(products), 1.5)
    lines /= np.sqrt(lines[..., :1] + lines[..., 1:2] + 1e-9)
    long_lines = np.dstack([_long_lines(down, 1), _long_lines(right, 0)])
    # Lines are measured relative to those around them, so that a joint looks the same in sun and in shade.
    surroundings = _blur(lines[..., :1] + lines[..., 1:2], 16)
    surroundings = 0.5 * surroundings / (surroundings.mean() + 1e-9) + 0.5
    lines, long_lines = lines / surroundings, long_lines / surroundings
    joints = (0.4 * lines[..., :2] + long_lines) / (0.4 * lines[..., :2].mean() + long_lines.mean() + 1e-3)
    if "opacity" in example.maps and (opacity := resize(example.maps["opacity"], size)).mean() < 0.5:
        # The outline of a leaf is no joint. A cut should keep to the gaps.
        joints = np.repeat(-_SOLID * maximum_filter(opacity, (3, 3, 1)), 2, 2)
    fine, broad = soft - middle, middle - _blur(middle, 64)
    # The more of the variance broad colours have, the more they count: in a tartan or a chequer they are the pattern.
    share = float(np.clip(0.16 * np.sqrt(broad.var((0, 1)).sum() / (fine.var((0, 1)).sum() + 1e-4)), 0.12, 0.5))
    bands = [
        _scaled(fine, _FINE_SHARE * (1 - share), 0.02),
        _scaled(broad, share, 0.05),
        _scaled(lines, _LINES_SHARE * (1 - share), 0.005),
        _scaled(long_lines, _LONG_LINES_SHARE * (1 - share), 0.005),
    ]
    per_pixel = np.divide(size, example.size)[::-1].copy()
    values = np.concatenate([*bands, joints], 2, dtype=np.float32)
    return Features(values, minimum_filter(usable, 9, mode="nearest"), per_pixel, example, planes, is_ragged)
