"""Finding where a picture's light comes from, with a network that is equivariant to rotation.

Sunlight makes a texture asymmetric: shadows begin sharply and end softly, and edges change in brightness on one side
and in hue on the other. Moments of the picture measure that. They turn with it, and so does all that is made of them
here, so the network has no direction to learn twice and needs few samples.
"""

from typing import NamedTuple

import numpy as np

from texcore.compute.arrays import Array, library
from texcore.networks import ops

_SCALES = 4
LEAST_SIDE = 96
"""In pixels. A smaller picture has too few left at the coarsest scale."""
_SCALARS, _VECTORS = 9, 5
"""How many fields of each kind are measured at each scale."""
_WIDTH = 24


class Moments(NamedTuple):
    """Grouped by how they change when the picture turns. Those of several parts of it may be averaged."""

    still: Array
    """(B, n): not at all."""
    once: Array
    """(B, 2, n): as a direction does."""
    twice: Array
    """(B, 2, n): as an axis does, at twice the angle."""


def _binomial_blur(x: Array, step: int) -> Array:
    """With taps `step` pixels apart. The result is smaller by that on every side."""
    x = x[..., : -2 * step, :] + 2 * x[..., step:-step, :] + x[..., 2 * step :, :]
    return (x[..., : -2 * step] + 2 * x[..., step:-step] + x[..., 2 * step :]) / 16


def _times(one: Array, other: Array) -> Array:
    """The complex product, with the real and imaginary parts along axis 1."""
    (a, b), (c, d) = one.swapaxes(0, 1), other.swapaxes(0, 1)
    return library(one).stack([a * c - b * d, a * d + b * c], 1)


def _fields(logs: Array) -> tuple[Array, Array]:
    """Gradients (B, 2, 4, n) and band-pass values (B, 4, n) of the pixels that lie three or more inside `logs`."""
    batch, soft = len(logs), _binomial_blur(logs, 1)
    fine, broad = logs[:, :1, 3:-3, 3:-3] - soft[:, :1, 2:-2, 2:-2], soft[..., 2:-2, 2:-2] - _binomial_blur(soft, 2)
    x = ops.concatenate([logs[:, :1, 2:-2, 2:-2], soft[..., 1:-1, 1:-1]])
    slopes = ops.concatenate([x[..., 1:-1, 2:] - x[..., 1:-1, :-2], x[..., :-2, 1:-1] - x[..., 2:, 1:-1]])
    return slopes.reshape(batch, 2, 4, -1), ops.concatenate([fine, broad]).reshape(batch, 4, -1)


def _sums_of_products(slopes: Array, bands: Array, slope_power: Array, band_power: Array) -> Moments:
    """Each field's contrast is first limited, relative to its mean power (B, 4, 1) over the whole picture."""
    xp, batch = library(slopes), len(slopes)
    power = slopes[:, 0] * slopes[:, 0] + slopes[:, 1] * slopes[:, 1]
    damping = 1 / (slope_power + 0.25 * power)
    slopes, power = slopes * xp.sqrt(damping)[:, None], power * damping
    bands = 2 * xp.tanh(bands / xp.sqrt(4 * band_power + 1e-5))
    vectors = ops.concatenate([slopes, slopes[:, :, :1] / xp.sqrt(power[:, None, :1] + 0.05)], 2)
    scalars = ops.concatenate([bands, abs(bands[:, :2]), xp.sqrt(power[:, :3])])
    across = scalars.swapaxes(1, 2)
    axes = (_times(vectors[:, :, :2], vectors[:, :, :2]) @ across[:, None]).reshape(batch, 2, -1)
    # The complex products of the first vector with each, summed by one matrix product.
    products = vectors[:, :, 0] @ vectors.reshape(batch, 2 * _VECTORS, -1).swapaxes(1, 2)
    ac, ad, bc, bd = products.reshape(batch, 4, -1).swapaxes(0, 1)
    twice = ops.concatenate([axes, xp.stack([ac - bd, ad + bc], 1)], 2)
    return Moments((scalars @ across).reshape(batch, -1), (vectors @ across[:, None]).reshape(batch, 2, -1), twice)


def _at_one_scale(logs: Array) -> Moments:
    strips = ops.each(_fields, ops.strips(logs, overlap=6), logs)
    count = sum(bands.shape[2] for _, bands in strips)
    squares = ops.each(lambda strip: ((strip[0] ** 2).sum((1, 3)), (strip[1] ** 2).sum(2)), strips, logs)
    slope_power, band_power = (
        library(logs).stack(parts).sum(0)[..., None] / count for parts in zip(*squares, strict=True)
    )
    slope_power += 1e-5
    sums = ops.each(lambda strip: _sums_of_products(strip[0], strip[1], slope_power, band_power), strips, logs)
    still, once, twice = (sum(parts) / count for parts in zip(*sums, strict=True))
    return Moments(ops.concatenate([still, library(logs).log(slope_power[..., 0])]), once, twice)


def moments_of(picture: Array) -> Moments:
    """sRGB (B, 3, H, W), with sides of at least `LEAST_SIDE`."""
    red, green, blue = library(picture).log(picture + 0.03).swapaxes(0, 1)
    scales = [library(picture).stack([(red + green + blue) / 3, red - blue, green - (red + blue) / 2], 1)]
    for _ in range(_SCALES - 1):
        scales.append(ops.average_pool(scales[-1]))
    return Moments(*(ops.concatenate(parts, -1) for parts in zip(*map(_at_one_scale, scales), strict=True)))


def _limited(vectors: Array) -> Array:
    """(B, 2, ...), shortened smoothly to a length below one."""
    return vectors / library(vectors).sqrt(1 + (vectors * vectors).sum(1)[:, None])


class SunNet(ops.Block):
    def __init__(self) -> None:
        still, once, twice = (_SCALES * n for n in (_SCALARS**2 + 4, _VECTORS * _SCALARS, 2 * _SCALARS + _VECTORS))
        self.buffers = {"once_size": np.ones(once, np.float32), "twice_size": np.ones(twice, np.float32)}
        self.once, self.twice = ops.Linear(once, 2 * _WIDTH, bias=False), ops.Linear(twice, _WIDTH, bias=False)
        self.still = ops.Sequential(ops.Norm(still, "vectors"), ops.Dropout(0.2), ops.Linear(still, _WIDTH))
        self.gates = ops.Sequential(ops.Linear(4 * _WIDTH, 96), ops.silu, ops.Dropout(0.1), ops.Linear(96, 2 * _WIDTH))

    def forward(self, moments: Moments) -> Array:
        """(B, 2): right and up towards the sun, and the shorter the weaker or the less sure it is."""
        directions = _limited(self.once(moments.once / self.state.once_size))
        direct, mirrored = directions[..., :_WIDTH], directions[..., _WIDTH:]
        axes = _limited(self.twice(moments.twice / self.state.twice_size))
        mirrored = _times(axes, ops.concatenate([mirrored[:, :1], -mirrored[:, 1:]]))
        lengths = [3 * (one * other).sum(1) for one, other in ((direct, direct), (axes, axes), (direct, mirrored))]
        gates = self.gates(ops.concatenate([self.still(moments.still), *lengths]))
        return _limited((ops.concatenate([direct, mirrored], 2) * (gates[:, None] + 0.3)).sum(2) / 4)
