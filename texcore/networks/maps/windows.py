"""Running the maps network over a picture of any size, in windows that fade into each other."""

from functools import cache, cached_property
from itertools import pairwise, product
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from texcore.compute.arrays import Array, as_batch, is_tensor, to_like, uploaded
from texcore.networks import ops
from texcore.networks.maps.network import STRIDE, MapsNet, tone_of
from texcore.networks.maps.sun import LEAST_SIDE, Moments, SunNet, moments_of
from texcore.progress import Report

if TYPE_CHECKING:
    import torch

WEIGHTS = Path(__file__).parents[2] / "weights" / "maps.safetensors"
_CHANNELS = 6
_WINDOW = 1024
"""The longest side of a window's share of the picture, in pixels. It bounds the memory that the features take."""
_MARGIN, _FADE = 64, 16
"""A window reads this far beyond its share of the picture, and fades out over this much on either side of its end."""
_SAMPLE = 320
"""The side of the five crops from which a picture of several windows gets its one tone, sun and summary."""
_FAINTEST = 0.002
"""About this contrast, a quarter of an 8-bit level in mid grey, a picture shows nothing, and its maps fade to flat."""


class MapNetworks(ops.Block):
    """The two networks of the weights' file."""

    def __init__(self) -> None:
        self.maps, self.sun = MapsNet(), SunNet()


@cache
def map_networks(device: "torch.device | None" = None) -> MapNetworks:
    """With their trained weights: in PyTorch on `device`, or in NumPy without one."""
    weights = ops.read_weights(WEIGHTS)
    return MapNetworks().load({name: uploaded(value, device) for name, value in weights.items()} if device else weights)


class _Span(NamedTuple):
    """A window along one axis."""

    reads: np.ndarray
    kept: slice
    """The part of the window that is written."""
    start: int
    """Where that begins in the picture. It may run over either end of one that wraps."""
    weights: np.ndarray


def _spans(length: int, wrap: bool, window: int) -> list[_Span]:
    count = ceil(length / window)
    ends = [index * length // count // STRIDE * STRIDE for index in range(count)] + [length]
    spans = []
    for start, end in pairwise(ends):
        before, after = wrap or start > 0, wrap or end < length
        first = start - _MARGIN * before
        reads = first + np.arange(ceil((end + _MARGIN * after - first) / STRIDE) * STRIDE)
        fade = min(_FADE, length // 2)
        low, high = start - fade * before, end + fade * after
        centres = np.arange(low, high, dtype=np.float32) + 0.5
        weights = np.minimum((centres - low) / (2 * fade) + (not before), (high - centres) / (2 * fade) + (not after))
        reads = reads % length if wrap else np.minimum(reads, (2 * length - 1 - reads).clip(0))
        spans.append(_Span(reads, slice(low - first, high - first), low, weights.clip(0, 1)))
    return spans


def _pieces(span: _Span, length: int) -> list[tuple[slice, slice]]:
    """Pairs of a slice of the picture and a slice of what the window keeps. One that wraps round makes two pairs."""
    end = span.start + len(span.weights)
    cuts = sorted({span.start, end, *(cut for cut in (0, length) if span.start < cut < end)})
    return [(slice(a % length, a % length + b - a), slice(a - span.start, b - span.start)) for a, b in pairwise(cuts)]


class WindowedPicture:
    """One sRGB picture (H, W, 3), cut into windows. All of them get one tone, sun and summary, so that they agree."""

    def __init__(
        self, networks: MapNetworks, colour: Array, wraps: tuple[bool, bool], window: int = _WINDOW, sun: Array = None
    ) -> None:
        """Without `sun`, it is found from the picture, unless that is too small to tell."""
        self.networks, self.colour = networks, colour
        self.windows = list(product(*(_spans(colour.shape[axis], wraps[axis], window) for axis in (0, 1))))
        if len(self.windows) == 1:
            self._samples = [self._read(self.windows[0][0].reads, self.windows[0][1].reads)]
        else:
            sides = [(length, min(_SAMPLE, ceil(length / STRIDE) * STRIDE)) for length in colour.shape[:2]]
            rows, columns = (
                [(max(length - side, 0) * sixth // 6 + np.arange(side)) % length for sixth in (1, 3, 5)]
                for length, side in sides
            )
            self._samples = [self._read(rows[i], columns[j]) for i, j in ((0, 0), (0, 2), (1, 1), (2, 0), (2, 2))]
        self.tone = self._tone()
        self.sun = self._sun() if sun is None else sun

    def _read(self, rows: np.ndarray, columns: np.ndarray) -> Array:
        """(1, 3, len(rows), len(columns)), where the networks are."""
        if is_tensor(self.colour):
            pixels = self.colour[to_like(rows[:, None], self.colour), to_like(columns, self.colour)]
        else:
            pixels = self.colour.take(rows, 0).take(columns, 1)
        return as_batch(to_like(pixels, self.networks.sun.state.once_size))

    def _tone(self) -> Array:
        strips = [strip for sample in self._samples for strip in ops.strips(sample, multiple=STRIDE)]
        sums = ops.each(lambda strip: tone_of(strip) * strip.shape[2], strips, strips[0])
        return sum(sums) / sum(strip.shape[2] for strip in strips)

    def _sun(self) -> Array:
        if min(self.colour.shape[:2]) < LEAST_SIDE:
            return 0 * self.tone[:, 0, :2]
        moments = zip(*map(moments_of, self._samples), strict=True)
        return self.networks.sun(Moments(*(sum(parts) / len(parts) for parts in moments)))

    def _encode(self, picture: Array) -> list[Array]:
        return self.networks.maps.encode(picture, self.tone, self.sun)

    @cached_property
    def _features(self) -> list[Array]:
        return self._encode(self._samples[0])

    @cached_property
    def summary(self) -> Array:
        features = [self._features] if len(self.windows) == 1 else map(self._encode, self._samples)
        return sum(map(self.networks.maps.summarize, features)) / len(self._samples)

    def planes(self, report: Report) -> Array:
        """(6, H, W), where the picture is: the fields of `MapPlanes`, in order."""
        height, width = self.colour.shape[:2]
        shape, on_gpu = (_CHANNELS, height, width), is_tensor(self.colour)
        planes = self.colour.new_zeros(shape) if on_gpu else np.zeros(shape, np.float32)
        for index, (down, across) in enumerate(self.windows):
            report(index / len(self.windows))
            alone = len(self.windows) == 1
            features = self._features if alone else self._encode(self._read(down.reads, across.reads))
            report((index + 0.4) / len(self.windows))
            found = self.networks.maps.decode(features, self.tone, self.summary, self.sun)[0]
            del features
            found = to_like(found, planes)[:, down.kept, across.kept]
            found *= to_like(down.weights[:, None], planes) * to_like(across.weights, planes)
            for (rows, kept_rows), (columns, kept_columns) in product(_pieces(down, height), _pieces(across, width)):
                planes[:, rows, columns] += found[:, kept_rows, kept_columns]
        if (shown := float(self.tone[0, 1, 0]) ** 0.5 / _FAINTEST - 0.5) < 1:
            level = to_like(np.array([0, 0, 0, 0, float(planes[4].mean()), 1], np.float32)[:, None, None], planes)
            planes = level + max(shown, 0) * (planes - level)
        return planes
