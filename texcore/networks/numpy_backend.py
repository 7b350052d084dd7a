"""The operations of ops.py in NumPy, for fixed weights.

Every picture is float32 (B, C, H, W), but its order in memory varies. Wide features are channels-last, as a matrix
product leaves them. Pictures of a few channels are planar, since NumPy is slow on a short innermost axis.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from texcore.compute.threads import in_shares

_GATHERED = 1 << 18
"""How many numbers of a convolution's patches are multiplied at a time. So many stay in a core's own cache."""
_STRIP = 1 << 16
"""How many numbers of an input other operations take at a time, which leaves room in that cache for temporaries."""
_LEAST_SHARE = 4096
"""The fewest pixels that are worth a thread."""
_MOST_PLANAR = 8
"""The most channels with which a result is planar."""
_PAD_MODES: dict[str, Any] = {"zeros": "constant", "replicate": "edge", "reflect": "reflect", "circular": "wrap"}


def _empty(shape: tuple[int, ...], planar: bool) -> np.ndarray:
    if planar:
        return np.empty(shape, np.float32)
    return np.empty((shape[0], *shape[2:], shape[1]), np.float32).transpose(0, 3, 1, 2)


def _is_planar(x: np.ndarray) -> bool:
    return x.shape[1] == 1 or x.strides[1] > x.strides[3]


def strip_rows(x: np.ndarray, multiple: int = 1) -> int:
    """How many rows of `x` to take at a time."""
    return max(1, _STRIP // (x[:, :, 0].size * multiple)) * multiple


def _in_strips(fill: Callable[[slice], object], height: int, width: int, rows: int) -> None:
    """Call `fill` for strips of `rows` rows. They do not depend on the number of cores, so neither does the result."""
    rows = max(rows, 1)

    def share(strips: slice) -> None:
        for index in range(strips.start, strips.stop):
            fill(slice(index * rows, min((index + 1) * rows, height)))

    in_shares(share, -(-height // rows), -(-_LEAST_SHARE // (rows * width)))


def pad(x: np.ndarray, margin: int, padding: str) -> np.ndarray:
    if margin == 0 or padding == "none":
        return x
    none, both = (0, 0), (margin, margin)
    if _is_planar(x):
        return np.pad(x, (none, none, both, both), _PAD_MODES[padding])
    return np.pad(x.transpose(0, 2, 3, 1), (none, both, both, none), _PAD_MODES[padding]).transpose(0, 3, 1, 2)


class Kernel:
    """A convolution as the product of the picture's patches with one matrix."""

    def __init__(self, weight: np.ndarray, bias: np.ndarray | None, stride: int, dilation: int) -> None:
        self.matrix, self.bias = weight.transpose(2, 3, 1, 0).reshape(-1, len(weight)), bias
        self.size, self.stride, self.dilation = weight.shape[2], stride, dilation

    def _patches(self, x: np.ndarray, padding: str) -> np.ndarray:
        """A view (B, H, W, size, size, C)."""
        reach = self.dilation * (self.size - 1)
        x = np.ascontiguousarray(pad(x, reach // 2, padding).transpose(0, 2, 3, 1))
        sides = ((side - reach - 1) // self.stride + 1 for side in x.shape[1:3])
        steps = (step * factor for factor in (self.stride, self.dilation) for step in x.strides[1:3])
        return as_strided(x, (len(x), *sides, self.size, self.size, x.shape[3]), (x.strides[0], *steps, x.strides[3]))

    def __call__(self, x: np.ndarray, padding: str, film: Any, slope: float | None, plus: Any) -> np.ndarray:
        patches, count = self._patches(x, padding), self.matrix.shape[1]
        out = _empty((len(x), count, *patches.shape[1:3]), self.size == 1 and count < _MOST_PLANAR)
        for index, picture in enumerate(out):
            matrix, bias = self.matrix, self.bias
            if film is not None:
                gain, shift = (part[index] for part in film)
                matrix, bias = matrix * gain, shift if bias is None else bias * gain + shift
            added = None if plus is None else np.broadcast_to(plus, out.shape)[index].transpose(1, 2, 0)
            _multiply(patches[index], matrix, bias, slope, added, picture.transpose(1, 2, 0))
        return out


def _multiply(
    patches: np.ndarray, matrix: np.ndarray, bias: Any, slope: float | None, plus: Any, out: np.ndarray
) -> None:
    """Fill `out` (H, W, C) a strip at a time."""
    height, width, count = out.shape
    # Whole rows of biases and of zeros let NumPy use its fastest loops.
    zeros = np.zeros((width, count), np.float32)
    biases = np.tile(bias, (width, 1)) if bias is not None and out.flags.c_contiguous else bias

    def fill(rows: slice) -> None:
        part = out[rows]
        np.matmul(patches[rows].reshape(-1, len(matrix)), matrix, out=part.reshape(-1, count))
        if biases is not None:
            part += biases
        if slope is not None:
            np.maximum(part, slope * part if slope else zeros, out=part)
        if plus is not None:
            part += plus[rows]

    _in_strips(fill, height, width, _GATHERED // (width * len(matrix)))


def _interpolate(x: np.ndarray, axis: int, factor: int, out: np.ndarray) -> np.ndarray:
    """Linear upsampling along one axis, at both ends of which `x` has a margin of one pixel."""
    source, target = np.moveaxis(x, axis, 0), np.moveaxis(out, axis, 0)
    for phase in range((factor + 1) // 2):
        offset = 0.5 - (phase + 0.5) / factor
        near, far = (1 - offset) * source[1:-1], offset * source
        np.add(near, far[:-2], out=target[phase::factor])
        np.add(near, far[2:], out=target[factor - 1 - phase :: factor])
    return out


def bilinear(x: np.ndarray, factor: int, padding: str) -> np.ndarray:
    (batch, channels, height, width), planar = x.shape, _is_planar(x)
    padded = pad(x, 1, "replicate" if padding == "none" else padding)
    out = _empty((batch, channels, height * factor, width * factor), planar)

    def fill(rows: slice) -> None:
        part = padded[:, :, rows.start : rows.stop + 2]
        wide = _interpolate(part, 3, factor, _empty((*part.shape[:3], width * factor), planar))
        _interpolate(wide, 2, factor, out[:, :, rows.start * factor : rows.stop * factor])

    # Each strip interpolates two rows of its neighbours again, so it must not be thin.
    _in_strips(fill, height, width, strip_rows(x, 16))
    lost = factor // 2 if padding == "none" else 0
    return out[:, :, lost : height * factor - lost, lost : width * factor - lost]


def concatenate(parts: list[np.ndarray], axis: int) -> np.ndarray:
    """The widest part decides the order in memory. NumPy's own guess is misled by axes of length one."""
    shape = list(parts[0].shape)
    shape[axis] = sum(part.shape[axis] for part in parts)
    planar = len(shape) != 4 or _is_planar(max(parts, key=np.size))
    return np.concatenate(parts, axis, out=_empty(tuple(shape), planar))


def repeat(x: np.ndarray, factor: int) -> np.ndarray:
    if _is_planar(x):
        return x.repeat(factor, 3).repeat(factor, 2)
    return x.transpose(0, 2, 3, 1).repeat(factor, 2).repeat(factor, 1).transpose(0, 3, 1, 2)


def average_pool(x: np.ndarray, size: int) -> np.ndarray:
    height, width = (side // size * size for side in x.shape[2:])
    if size == 1:
        return x
    rows = x[:, :, :height:size, :width] + x[:, :, 1:height:size, :width]
    for k in range(2, size):
        rows += x[:, :, k:height:size, :width]
    total = rows[..., ::size] + rows[..., 1::size]
    for k in range(2, size):
        total += rows[..., k::size]
    total *= 1 / size**2
    return total


def _shuffle(coarse: np.ndarray, fine: np.ndarray, to_fine: bool) -> None:
    """Copy between each place of `coarse` and its 2×2 pixels of `fine`."""

    def fill(rows: slice) -> None:
        for k in range(4):
            pair = fine[:, :, 2 * rows.start + k // 2 : 2 * rows.stop : 2, k % 2 :: 2], coarse[:, k::4, rows]
            np.copyto(*(pair if to_fine else pair[::-1]))

    _in_strips(fill, coarse.shape[2], coarse.shape[3], strip_rows(coarse))


def pixel_shuffle(x: np.ndarray) -> np.ndarray:
    batch, channels, height, width = x.shape
    _shuffle(x, out := _empty((batch, channels // 4, 2 * height, 2 * width), channels // 4 <= _MOST_PLANAR), True)
    return out


def pixel_unshuffle(x: np.ndarray) -> np.ndarray:
    batch, channels, height, width = x.shape
    _shuffle(out := _empty((batch, 4 * channels, height // 2, width // 2), False), x, False)
    return out


def mix_channels(x: np.ndarray, matrix: np.ndarray, bias: np.ndarray | None) -> np.ndarray:
    out = matrix @ x.reshape(*x.shape[:2], -1)
    if bias is not None:
        out += bias[:, None]
    return out.reshape(len(x), -1, *x.shape[2:])


def pointwise(function: Callable[..., np.ndarray], pictures: Sequence[np.ndarray]) -> np.ndarray:
    first = pictures[0]
    if first.ndim != 4 or first.size <= _STRIP:
        return function(*pictures)
    height, width = first.shape[2:]
    sample = function(*(picture[:, :, :2] for picture in pictures))
    out = _empty((*sample.shape[:2], height, width), _is_planar(sample))

    def fill(rows: slice) -> None:
        out[:, :, rows] = function(*(picture[:, :, rows] for picture in pictures))

    _in_strips(fill, height, width, strip_rows(first))
    return out
