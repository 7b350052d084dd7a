"""Compiled resamplers: one that can be applied to its own output many times, and one that enlarges strokes."""

import numpy as np
from numba import njit
from scipy import ndimage

from texcore.compute.compiled import compiled
from texcore.compute.filtering import blur
from texcore.compute.threads import in_shares
from texcore.images.colour import luminance

_EDGE_CONTRAST = 0.04  # Brightness steps well above this are edges of the picture, which the paint follows exactly.
_PULL = 0.42  # Canvas pixels that a sample moves away from a stroke's edge. Under a half, it cannot cross to the next.
_STEEPENING = 1.2  # The strength of the unsharp mask on the paint's brightness.


def warp(pixels: np.ndarray, flow: np.ndarray, wrap: bool = False) -> np.ndarray:
    """(H, W, C) sampled at each pixel plus `flow` (H, W, 2), which is (right, down).

    Six-point Lagrange interpolation is exact for position and amplifies no frequency. Applied frame after frame,
    bilinear would blur, and Lanczos or the usual bicubic would ring and creep.
    """
    source = np.ascontiguousarray(pixels, np.float32)
    result, flow = np.empty_like(source), np.ascontiguousarray(flow, np.float32)
    in_shares(lambda rows: _warp_rows(rows.start, rows.stop, source, flow, wrap, result), len(result), least=64)
    return result


def enlarge(paint: np.ndarray, shrunken: np.ndarray, brightness: np.ndarray, wrap: bool = False) -> np.ndarray:
    """`paint` (h, w, 3) at the size of the picture's `brightness` (H, W), of which `shrunken` (h, w) is a copy.

    Plain interpolation would look soft, for two reasons with a remedy each. The edges of strokes widen: samples are
    pulled away from them, and steepened within the range of their neighbours, so without halos. Silhouettes lose
    their place: the paint is locally fitted to the picture's brightness, as in a guided filter (He 2010), and gains
    the detail that the canvas lacked.
    """
    guide = shrunken[..., None]
    both = np.concatenate([paint, guide], 2)
    means = blur(np.concatenate([both, both * guide], 2), 1.0, wrap)
    covariance = means[..., 4:] - means[..., :4] * means[..., 3:4]
    gain = np.clip(covariance[..., :3] / (covariance[..., 3:] + _EDGE_CONTRAST**2), -1.5, 1.5)

    mode = "wrap" if wrap else "nearest"
    grey = luminance(paint)
    edges = blur(np.hypot(*(ndimage.correlate1d(grey, [-0.5, 0, 0.5], axis, mode=mode) for axis in (1, 0))), 0.6, wrap)
    slope = np.dstack([ndimage.correlate1d(edges, [-0.5, 0, 0.5], axis, mode=mode) for axis in (1, 0)])
    # A slight enlargement is sharpened less, because edges finer than the result's pixels would alias.
    room = min(1.0, (len(brightness) / len(paint) - 1) / 1.5)
    reach = _PULL * room
    pull = np.clip(slope * (-2 * reach / (edges + 0.01))[..., None], -reach, reach)

    lowest, highest = (extreme(grey, 3, mode=mode) for extreme in (ndimage.minimum_filter, ndimage.maximum_filter))
    fields = np.dstack([pull, gain, blur(grey, 0.8, wrap), lowest, highest]).astype(np.float32, copy=False)
    result = np.empty((*brightness.shape, 3), np.float32)
    brightness = np.ascontiguousarray(brightness, np.float32)
    arguments = np.ascontiguousarray(both, np.float32), fields, brightness, _STEEPENING * room, wrap, result
    in_shares(lambda rows: _enlarge_rows(rows.start, rows.stop, *arguments), len(result), least=64)
    return result


@njit(inline="always")
def _inside(index: int, count: int, wrap: bool) -> int:
    if 0 <= index < count:
        return index
    return index % count if wrap else min(max(index, 0), count - 1)


@njit(inline="always")
def _lagrange(t: float, weights: np.ndarray) -> None:
    a, b, c, d, e, f = t + 2, t + 1, t, t - 1, t - 2, t - 3
    weights[0] = b * c * d * e * f * (-1 / 120)
    weights[1] = a * c * d * e * f * (1 / 24)
    weights[2] = a * b * d * e * f * (-1 / 12)
    weights[3] = a * b * c * e * f * (1 / 12)
    weights[4] = a * b * c * d * f * (-1 / 24)
    weights[5] = a * b * c * d * e * (1 / 120)


@njit(inline="always")
def _cubic(t: float, weights: np.ndarray) -> None:
    """Keys's kernel with a = -0.75, which keeps more fine contrast than Catmull-Rom."""
    s = 1 - t
    weights[0] = -0.75 * t * s * s
    weights[1] = (1.25 * t - 2.25) * t * t + 1
    weights[2] = (1.25 * s - 2.25) * s * s + 1
    weights[3] = -0.75 * s * t * t


@compiled(fastmath=True)
def _warp_rows(top: int, bottom: int, source: np.ndarray, flow: np.ndarray, wrap: bool, result: np.ndarray) -> None:
    height, width, channels = source.shape
    rows = source.reshape(height, width * channels)
    across, down = np.empty(6, np.float32), np.empty(6, np.float32)
    line = np.empty(6 * channels, np.float32)
    for y in range(top, bottom):
        for x in range(width):
            u, v = x + np.float64(flow[y, x, 0]), y + np.float64(flow[y, x, 1])
            left, upper = int(np.floor(u)), int(np.floor(v))
            _lagrange(u - left, across)
            _lagrange(v - upper, down)
            line[:] = 0
            for j in range(6):
                row, weight = _inside(upper + j - 2, height, wrap), down[j]
                if 2 <= left < width - 3:
                    # Unsigned indices spare numba the test for negative ones, so the loop vectorises.
                    start = np.uint64((left - 2) * channels)
                    for k in range(6 * channels):
                        line[k] += weight * rows[row, start + np.uint64(k)]
                else:
                    for i in range(6):
                        column = _inside(left + i - 2, width, wrap)
                        for c in range(channels):
                            line[i * channels + c] += weight * source[row, column, c]
            for c in range(channels):
                total = np.float32(0)
                for i in range(6):
                    total += across[i] * line[i * channels + c]
                result[y, x, c] = total


@compiled(fastmath=True)
def _enlarge_rows(
    top: int,
    bottom: int,
    paint: np.ndarray,
    fields: np.ndarray,
    brightness: np.ndarray,
    steepening: float,
    wrap: bool,
    result: np.ndarray,
) -> None:
    """`paint` is RGB and the canvas's brightness.

    `fields` is the pull (right, down), the gain of each colour, and the paint's local mean, least and most brightness.
    """
    height, width, _ = paint.shape
    across, down, here = np.empty(4, np.float32), np.empty(4, np.float32), np.empty(8, np.float32)
    x_scale, y_scale = width / result.shape[1], height / result.shape[0]
    for y in range(top, bottom):
        v = (y + 0.5) * y_scale - 0.5
        above = int(np.floor(v))
        y0, y1, fy = _inside(above, height, wrap), _inside(above + 1, height, wrap), np.float32(v - above)
        for x in range(result.shape[1]):
            u = (x + 0.5) * x_scale - 0.5
            before = int(np.floor(u))
            x0, x1, fx = _inside(before, width, wrap), _inside(before + 1, width, wrap), np.float32(u - before)
            for c in range(8):
                upper = fields[y0, x0, c] + fx * (fields[y0, x1, c] - fields[y0, x0, c])
                lower = fields[y1, x0, c] + fx * (fields[y1, x1, c] - fields[y1, x0, c])
                here[c] = upper + fy * (lower - upper)
            left, first = int(np.floor(u + here[0])), int(np.floor(v + here[1]))
            _cubic(u + here[0] - left, across)
            _cubic(v + here[1] - first, down)
            red = green = blue = grey = np.float32(0)
            for j in range(4):
                row = np.uint64(_inside(first + j - 1, height, wrap))
                for i in range(4):
                    column, weight = np.uint64(_inside(left + i - 1, width, wrap)), down[j] * across[i]
                    red += weight * paint[row, column, 0]
                    green += weight * paint[row, column, 1]
                    blue += weight * paint[row, column, 2]
                    grey += weight * paint[row, column, 3]
            light = 0.2126 * red + 0.7152 * green + 0.0722 * blue
            lift = min(max(light + steepening * (light - here[5]), here[6]), here[7]) - light
            detail = brightness[y, x] - grey
            result[y, x, 0] = min(max(red + lift + here[2] * detail, 0), 1)
            result[y, x, 1] = min(max(green + lift + here[3] * detail, 0), 1)
            result[y, x, 2] = min(max(blue + lift + here[4] * detail, 0), 1)
