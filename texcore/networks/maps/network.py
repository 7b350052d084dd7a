"""A U-Net (Ronneberger 2015) that reads a surface's relief, shading, roughness and occlusion from one picture.

A few hundred materials are soon learnt by heart. So the network is small, and mostly does not draw the relief: it says,
for each place and octave, how much of the picture's own brightness and hue is height.
"""

from typing import NamedTuple, Self

import numpy as np

from texcore.compute.arrays import Array, library, to_like
from texcore.networks import ops

STRIDE = 16
"""A picture's sides must be multiples of this. It is also the side of the blocks in which its tone is measured."""
_WIDTHS = (24, 40, 64, 96)
"""The channels at strides of 2, 4, 8 and 16."""
_SUMMARY, _CONTEXT = 17, 32
"""The lengths of the vector that sums up the whole picture, and of the one made from it that steers the decoder."""
_DARK_IS_DEEP = 0.4
"""The share of the brightness that is height until the network says otherwise."""
_CONTRAST_FLOOR = 0.006
"""In the logarithm of brightness. It keeps the noise of a blank picture from being raised to full contrast."""
_OPPONENT_COLOURS = np.array([[1 / 3, 1 / 3, 1 / 3], [1, 0, -1], [-1, 2, -1]], np.float32)
"""Brightness, red against blue, and green against both. Of logarithms, shade moves only the first."""


class MapPlanes(NamedTuple):
    """The channels of the network's result. Each is (B, channels, H, W)."""

    tilt: Array
    """The unit normal's x and y, as in OpenGL."""
    shading: Array
    """The logarithm of the picture over its base colour, up to a constant."""
    warmth: Array
    """How much more shading red has, and blue less: sunlight and shade differ in colour."""
    roughness: Array
    occlusion: Array
    """1 where the whole sky is seen."""

    @classmethod
    def of(cls, planes: Array) -> Self:
        return cls(planes[:, :2], *_channels(planes[:, 2:]))


def _channels(x: Array) -> list[Array]:
    return [x[:, index : index + 1] for index in range(x.shape[1])]


def _mixed_logs(matrix: Array, picture: Array) -> Array:
    logs = library(picture).log(picture + 0.04)
    return (matrix @ logs.reshape(len(logs), 3, -1)).reshape(len(logs), -1, *logs.shape[2:])


def tone_of(picture: Array) -> Array:
    """sRGB (B, 3, H, W) -> (B, 4, 3): the mean of the logarithms' opponent colours, then their covariance in blocks.

    The tones of parts of a picture may be averaged.
    """
    logs = _mixed_logs(to_like(_OPPONENT_COLOURS, picture), picture)
    means = ops.average_pool(logs, STRIDE)
    fine = (logs - ops.upsample(means, STRIDE, "nearest")).reshape(len(logs), 3, -1)
    return ops.concatenate([ops.global_mean(means)[:, None], fine @ fine.swapaxes(1, 2) / fine.shape[2]])


def _contrast(tone: Array) -> Array:
    """(B, 1): the deviation of the brightness, with a floor."""
    return tone[:, 1, :1] ** 0.5 + _CONTRAST_FLOOR


def _tone_features(tone: Array) -> Array:
    """(B, 8): the mean colour, and the deviations and correlations about it, each scaled to about unit size."""
    spread = tone[:, 1:].diagonal(0, 1, 2) ** 0.5 + _CONTRAST_FLOOR
    correlations = tone[:, 1, 1:] / (spread[:, :1] * spread[:, 1:])
    sizes = library(tone).log(spread) / 1.5 + 2
    return ops.concatenate([tone[:, 0, :1] + 1, 2 * tone[:, 0, 1:], sizes, correlations])


def _whitening(tone: Array) -> Array:
    """(B, 4, 3): from opponent colours to brightness, the part of it that hues do not predict, and the two hues.

    Each has about unit contrast. Pigment changes hue and shade does not, so the second is the nearer to the relief.
    """
    (own, with_warm, with_green), (_, warms, both), (_, _, greens) = tone[:, 1:].swapaxes(0, 1).swapaxes(1, 2)
    contrast = _contrast(tone)[:, 0]
    hues = 0.5 * (warms + greens) ** 0.5 + 0.25 * contrast
    # Ridge regression of the brightness on the two hues.
    warms, greens = (variance + 1e-5 + 0.002 * own for variance in (warms, greens))
    by_warm, by_green = greens * with_warm - both * with_green, warms * with_green - both * with_warm
    determinant, zero = (warms * greens - both * both) * contrast, 0 * own
    rows = [1 / contrast, zero, zero], [1 / contrast, -by_warm / determinant, -by_green / determinant]
    entries = [*rows[0], *rows[1], zero, 1 / hues, zero, zero, zero, 1 / hues]
    return library(tone).stack(entries, 1).reshape(-1, 4, 3)


def _inputs(picture: Array, tone: Array, sun: Array) -> Array:
    """(B, 6, H, W): the whitened picture, then its second plane times the sun, in which slopes are nearly linear."""
    whitening = _whitening(tone)
    matrix, mean = whitening @ to_like(_OPPONENT_COLOURS, picture), (whitening @ tone[:, 0, :, None])[..., None]

    def planes(part: Array) -> Array:
        x = _mixed_logs(matrix, part) - mean
        x = 0.75 * x / library(x).sqrt(1 + 0.25 * abs(x))
        return ops.concatenate([x, x[:, 1:2] * (2 * sun[..., None, None])])

    return ops.pointwise(planes, picture)


def _height(band: Array, gates: Array) -> Array:
    """The height that `gates` make of one octave of the picture."""
    return (band * gates).sum(1)[:, None] + _DARK_IS_DEEP * band[:, :1]


def _tilt(height: Array) -> Array:
    x = ops.pad(0.5 * height, 1, "replicate")
    return ops.concatenate([x[..., 1:-1, :-2] - x[..., 1:-1, 2:], x[..., 2:, 1:-1] - x[..., :-2, 1:-1]])


def _local_mean(x: Array) -> Array:
    """Over the 3×3 neighbours that lie inside the picture."""
    x = ops.pad(ops.concatenate([x, library(x).ones_like(x[:, :1])]), 1, "zeros")
    x = x[..., :-2, :] + x[..., 1:-1, :] + x[..., 2:, :]
    x = x[..., :-2] + x[..., 1:-1] + x[..., 2:]
    return x[:, :-1] / x[:, -1:]


def _normed(inputs: int, width: int, stride: int = 1) -> ops.Sequential:
    return ops.Sequential(ops.Conv(inputs, width, 3, stride, bias=False), ops.Norm(width, momentum=0.03), ops.relu)


class _Residual(ops.Block):
    def __init__(self, width: int, last_size: int) -> None:
        self.first, self.second = _normed(width, width), ops.Conv(width, width, last_size)

    def forward(self, x: Array) -> Array:
        return self.second(self.first(x), plus=x)


class _DecoderStage(ops.Block):
    """Doubles the resolution, adds the encoder's features there, and refines them, modulated by the context."""

    def __init__(self, inputs: int, width: int, last_size: int) -> None:
        self.below, self.first = ops.Conv(inputs, width, 1), ops.Conv(width, width)
        self.second, self.steer = ops.Conv(width, width, last_size), ops.Linear(2 + _CONTEXT, 2 * width)

    def forward(self, x: Array, skip: Array, steering: Array) -> Array:
        gain, shift = self.steer(steering).reshape(len(x), 2, -1).swapaxes(0, 1)
        x = ops.upsample(self.below(x))
        x += skip
        return self.second(self.first(x, film=(1 + gain, shift), slope=0), plus=x)


class MapsNet(ops.Block):
    """`sun` is always (B, 2): it points right and up towards the sun, and is the shorter the less sure that is."""

    def __init__(self) -> None:
        half, quarter, eighth, last = _WIDTHS
        self.stem = ops.Conv(6 * 4, half)
        self.blocks = [
            ops.Sequential(_normed(half, quarter, 2), _Residual(quarter, 1)),
            ops.Sequential(_normed(quarter, eighth, 2), _Residual(eighth, 3)),
            ops.Sequential(_normed(eighth, last, 2), _Residual(last, 3), _Residual(last, 3)),
        ]
        self.survey = ops.Sequential(ops.Conv(eighth + last, 64, 1), ops.relu, ops.Conv(64, _SUMMARY, 1))
        self.context = ops.Sequential(ops.Linear(_SUMMARY + 9, _CONTEXT), ops.silu)
        self.levels = ops.Linear(_CONTEXT, 2)
        self.rises = [_DecoderStage(*sizes) for sizes in ((last, eighth, 3), (eighth, quarter, 1), (quarter, half, 1))]
        self.gates = [ops.Conv(width, 4 + 1 + 2, 1) for width in _WIDTHS[::-1]]
        self.finest, self.out = ops.Conv(half, 4, 1), ops.Conv(half, 6 * 4)

    def encode(self, picture: Array, tone: Array, sun: Array) -> list[Array]:
        """Features at strides 1, 2, 4, 8 and 16."""
        x = _inputs(picture, tone, sun)
        features = [x[:, :4], self.stem(ops.pixel_unshuffle(x), slope=0)]
        for block in self.blocks:
            features.append(block(features[-1]))
        return features

    def summarize(self, features: list[Array]) -> Array:
        """(B, channels), of which the first is how plainly the picture is lit, from 0 to 1. Parts may be averaged."""
        return ops.global_mean(self.survey(ops.concatenate([ops.average_pool(features[3]), features[4]])))

    def decode(self, features: list[Array], tone: Array, summary: Array, sun: Array) -> Array:
        """(B, 6, H, W), which `MapPlanes.of` names. The tilt is summed over the octaves of a Laplacian pyramid."""
        sureness = 2 * (sun * sun).sum(1)[:, None] ** 0.5
        context = self.context(ops.concatenate([summary, _tone_features(tone), sureness]))
        steering, shrunk = ops.concatenate([2 * sun, 0.5 * context]), [features[0]]
        for _ in _WIDTHS:
            shrunk.append(ops.average_pool(shrunk[-1]))

        def octave(gates: Array, band: Array) -> Array:
            return _tilt(_height(band, gates[:, :4]) + 0.5 * gates[:, 4:5]) + 0.5 * gates[:, 5:]

        x = features[4]
        tilt = octave(self.gates[0](x), shrunk[4] - _local_mean(shrunk[4]))
        for level, stage, gates in zip((3, 2, 1), self.rises, self.gates[1:], strict=True):
            x = stage(x, features[level], steering)
            tilt = ops.upsample(tilt) + octave(gates(x), shrunk[level] - ops.upsample(shrunk[level + 1]))
        finest = shrunk[0], ops.upsample(shrunk[1]), ops.upsample(self.finest(x))
        height = ops.pointwise(lambda sharp, soft, gates: _height(sharp - soft, gates), *finest)
        del finest
        steepness, rough = _channels(self.levels(context)[..., None, None])
        contrast = _contrast(tone)[..., None, None]
        strength = 0.6 * contrast**0.5 * library(x).exp(steepness.clip(-4, 3))

        def in_units(drawn: Array, coarse: Array, fine: Array) -> Array:
            grain, shading, warmth, roughness, occlusion = MapPlanes.of(drawn)
            maps = [(coarse + fine + grain) * strength, shading * contrast, warmth * (0.1 * contrast)]
            maps += [ops.sigmoid(0.5 * roughness + (rough + 0.7)), ops.sigmoid(occlusion + (2.5 - steepness))]
            return ops.concatenate(maps)

        return ops.pointwise(in_units, ops.pixel_shuffle(self.out(x)), ops.upsample(tilt), _tilt(height))
