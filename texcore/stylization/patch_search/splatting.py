"""Splatting: drawing an example through a nearest-neighbour field at any size, by a weighted vote (Wexler 2007)."""

from dataclasses import dataclass

import numpy as np
import torch

from texcore.compute.arrays import Array, cached_upload, to_like
from texcore.compute.compiled import compiled
from texcore.compute.threads import in_shares
from texcore.stylization.patch_search.field import NearestNeighbourField, Plane
from texcore.stylization.patch_search.splatting_on_gpu import splat_on_gpu


@dataclass(frozen=True)
class EdgeStops:
    """Edge-stopping weights: a patch counts for little where `values` differ from the plane through its centre."""

    values: np.ndarray  # (h, w, F) over the picture. A difference of 1 takes three quarters of a patch's weight.
    expected: np.ndarray  # (N, F, 3): each value at the patch's centre, and its slopes along x and y.
    labels: np.ndarray | None = None  # (h, w) over the example. With it, a patch takes only the pixels that it may.
    allowed: np.ndarray | None = None  # (N, 2): the lowest and the highest label that each patch may take.


def splat(
    placed: NearestNeighbourField,
    plane: Plane,
    radius: float,
    example: Array,
    example_size: tuple[int, int],
    size: tuple[int, int],
    hardness: int = 1,
    offsets: np.ndarray | None = None,
    weights: np.ndarray | None = None,
    stops: EdgeStops | None = None,
) -> tuple[Array, Array]:
    """The picture (H, W, C) at `size`, and the weight (H, W) that each pixel got, which is 0 where no patch reaches.

    `example` may have any resolution: `example_size` is that of the sources. A patch's weight falls off to `radius` as
    (1 - r²) to the power 2 ** `hardness`, so 1 blends patches and 4 nearly copies the nearest one.
    `offsets` (N, C) are added to the patches' values, and `weights` (N,) multiply their weights. Both results
    are on the device of `example`.
    """
    count, channels = len(placed), example.shape[2]
    if not channels and stops is not None and stops.labels is not None:  # The labels are read at the example's places.
        example = np.zeros((*stops.labels.shape, 0), np.float32)
    zoom = np.array((example.shape[1], example.shape[0]), np.float32) / np.array(example_size, np.float32)
    stops = stops or EdgeStops(np.zeros((1, 1, 0)), np.zeros((count, 0, 3)))
    labels = np.zeros((1, 1), np.float32) if stops.labels is None else stops.labels
    centres, sources, warps, offsets, weights, expected, allowed = (
        np.require(values, np.float32, ["C", "W"])
        for values in (
            placed.centres,
            placed.sources * zoom - 0.5,
            placed.warps * zoom[:, None],
            np.zeros((count, channels)) if offsets is None else offsets,
            np.ones(count) if weights is None else weights,
            stops.expected,
            np.zeros((count, 2)) if stops.labels is None else stops.allowed,
        )
    )
    patches, steps = (centres, sources, warps, offsets, weights), (plane.size[0] / size[0], plane.size[1] / size[1])
    if isinstance(example, torch.Tensor):
        values = to_like(cached_upload(stops.values), example)
        limits = None if stops.labels is None else (to_like(cached_upload(labels), example), allowed)
        return splat_on_gpu(
            *patches, expected, example, values, limits, float(radius), hardness, steps, plane.wrap, size
        )
    arrays = (
        *patches,
        *(np.require(values, np.float32, ["C", "W"]) for values in (example, stops.values, labels)),
        expected,
        allowed,
    )
    picture, total = np.zeros((size[1], size[0], channels), np.float32), np.zeros(size[::-1], np.float32)
    arguments = *arrays, float(radius), hardness, *steps, plane.wrap, picture, total
    in_shares(lambda rows: _splat_rows(rows.start, rows.stop, *arguments), size[1], least=50_000 // size[0] + 1)
    return picture, total


@compiled(fastmath=True, error_model="numpy")
def _splat_rows(
    top: int,
    bottom: int,
    centres: np.ndarray,
    sources: np.ndarray,
    warps: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    example: np.ndarray,
    values: np.ndarray,
    labels: np.ndarray,
    expected: np.ndarray,
    allowed: np.ndarray,
    radius: float,
    hardness: int,
    x_step: float,
    y_step: float,
    wrap: bool,
    picture: np.ndarray,
    total: np.ndarray,
) -> None:
    """Splat into the rows `top` to `bottom`. Indices are unsigned, which spares numba the test for negative ones."""
    height, width, channels = picture.shape
    real, whole = np.float32, np.uint64
    last_u, last_v = real(example.shape[1] - 1.001), real(example.shape[0] - 1.001)
    x_zoom, y_zoom, inverse = values.shape[1] / width, values.shape[0] / height, real(1 / radius**2)
    u_zoom, v_zoom = real(labels.shape[1] / example.shape[1]), real(labels.shape[0] / example.shape[0])
    for n in range(len(centres)):
        cx, cy = centres[n, 0], centres[n, 1]
        for y in range(int(np.ceil((cy - radius) / y_step - 0.5)), int(np.floor((cy + radius) / y_step - 0.5)) + 1):
            row = y % height if wrap else y
            if not top <= row < bottom:
                continue
            dy = real((y + 0.5) * y_step - cy)
            reach, i, vi = np.sqrt(abs(radius**2 - dy * dy)), whole(row), whole((row + 0.5) * y_zoom)
            for x in range(int(np.ceil((cx - reach) / x_step - 0.5)), int(np.floor((cx + reach) / x_step - 0.5)) + 1):
                if not (wrap or 0 <= x < width):
                    continue
                j, dx = whole(x if 0 <= x < width else x % width), real((x + 0.5) * x_step - cx)
                weight = max(real(1) - (dx * dx + dy * dy) * inverse, real(0.02))
                for _ in range(hardness):
                    weight *= weight
                apart, vj = real(1), whole((j + 0.5) * x_zoom)
                for f in range(values.shape[2]):
                    miss = values[vi, vj, f] - (expected[n, f, 0] + expected[n, f, 1] * dx + expected[n, f, 2] * dy)
                    apart += min(miss * miss, real(1000))
                weight *= weights[n] / (apart * apart)
                if weight < real(0.004) * total[i, j]:  # It could not change the pixel by one 8-bit level.
                    continue
                # Beyond its edges the example is mirrored.
                u = abs(sources[n, 0] + warps[n, 0, 0] * dx + warps[n, 0, 1] * dy)
                v = abs(sources[n, 1] + warps[n, 1, 0] * dx + warps[n, 1, 1] * dy)
                u, v = max(last_u - abs(last_u - u), real(0)), max(last_v - abs(last_v - v), real(0))
                if labels.size > 1:
                    label = labels[whole((v + real(0.5)) * v_zoom), whole((u + real(0.5)) * u_zoom)]
                    if not allowed[n, 0] <= label <= allowed[n, 1]:
                        continue
                left, upper = whole(u), whole(v)
                right, lower, a, b = left + whole(1), upper + whole(1), u - real(left), v - real(upper)
                total[i, j] += weight
                for c in range(channels):
                    above = example[upper, left, c] + a * (example[upper, right, c] - example[upper, left, c])
                    below = example[lower, left, c] + a * (example[lower, right, c] - example[lower, left, c])
                    picture[i, j, c] += weight * (above + b * (below - above) + offsets[n, c])
    for row in range(top, bottom):
        for x in range(width):
            if total[row, x] > 1e-36:
                for c in range(channels):
                    picture[row, x, c] /= total[row, x]
