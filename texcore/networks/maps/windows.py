"""Running the maps network over a picture of any size, in windows that fade into each other."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise, product
from math import ceil
from typing import NamedTuple, Protocol

import numpy as np

from texcore.compute.arrays import Array, is_tensor, to_like
from texcore.networks.maps.weights import SMALLEST, STRIDE

CHANNELS = 6
_WINDOW = 1024
_MARGIN, _FADE = 64, 16
"""A window reads this far beyond its share of the picture, and fades out over this much on either side of its end."""
_SAMPLE = 320
_FAINTEST = 0.002
"""About this contrast, a quarter of an 8-bit level in mid grey, a picture shows nothing, and its maps fade to flat."""


class Reader(Protocol):
    """The networks' steps, in NumPy or in PyTorch. Pictures are sRGB (H, W, 3), and samples have one size."""

    def tone(self, samples: list[Array]) -> Array: ...

    def sun(self, samples: list[Array]) -> Array:
        """Zero without samples."""

    def encode(self, pixels: Array, tone: Array, sun: Array) -> list[Array]: ...

    def summarize(self, features: list[Array]) -> Array: ...

    def decode(self, features: list[Array], tone: Array, summary: Array, sun: Array) -> Array:
        """(CHANNELS, H, W)."""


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
    """(in the picture, in what the window keeps), cut where it runs over an end."""
    end = span.start + len(span.weights)
    cuts = sorted({span.start, end, *(cut for cut in (0, length) if span.start < cut < end)})
    return [(slice(a % length, a % length + b - a), slice(a - span.start, b - span.start)) for a, b in pairwise(cuts)]


class WindowedPicture:
    """One picture before the network. All its windows get one tone and one summary, so they agree."""

    def __init__(
        self, reader: Reader, colour: Array, wraps: tuple[bool, bool], window: int = _WINDOW, sun: Array = None
    ) -> None:
        """Without `sun`, it is found from the picture, unless that is too small to tell."""
        self.reader, self.colour = reader, colour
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
        self.tone = reader.tone(self._samples)
        self.sun = reader.sun(self._samples * (min(colour.shape[:2]) >= SMALLEST)) if sun is None else sun

    def _read(self, rows: np.ndarray, columns: np.ndarray) -> Array:
        if is_tensor(self.colour):
            return self.colour[to_like(rows[:, None], self.colour), to_like(columns, self.colour)]
        return self.colour.take(rows, 0).take(columns, 1)

    def _encode(self, pixels: Array) -> list[Array]:
        return self.reader.encode(pixels, self.tone, self.sun)

    @cached_property
    def _features(self) -> list[Array]:
        return self._encode(self._samples[0])

    @cached_property
    def summary(self) -> Array:
        features = [self._features] if len(self.windows) == 1 else map(self._encode, self._samples)
        return sum(map(self.reader.summarize, features)) / len(self._samples)

    def planes(self, report: Callable[[float], None]) -> Array:
        """(CHANNELS, H, W), where the picture is: the fields of `Prediction`, in order."""
        height, width = self.colour.shape[:2]
        shape, on_gpu = (CHANNELS, height, width), is_tensor(self.colour)
        planes = self.colour.new_zeros(shape) if on_gpu else np.zeros(shape, np.float32)
        for index, (down, across) in enumerate(self.windows):
            report(index / len(self.windows))
            alone = len(self.windows) == 1
            features = self._features if alone else self._encode(self._read(down.reads, across.reads))
            report((index + 0.4) / len(self.windows))
            found = self.reader.decode(features, self.tone, self.summary, self.sun)
            del features
            found = to_like(found, planes)[:, down.kept, across.kept]
            found *= to_like(down.weights[:, None], planes) * to_like(across.weights, planes)
            for (rows, kept_rows), (columns, kept_columns) in product(_pieces(down, height), _pieces(across, width)):
                planes[:, rows, columns] += found[:, kept_rows, kept_columns]
        if (shown := float(self.tone[1, 0]) ** 0.5 / _FAINTEST - 0.5) < 1:
            level = to_like(np.array([0, 0, 0, 0, float(planes[4].mean()), 1], np.float32)[:, None, None], planes)
            planes = level + max(shown, 0) * (planes - level)
        return planes
