"""From a scattered layout to pixels, for all maps at once and in register.

Each pixel is a copy of one of the example's, except near a cut. There detail is feathered over about half a cell, and
the tone of the two sides is blended over several cells, which hides steps in colour and in height.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import gaussian_filter

from texcore.compute.arrays import Array, cached_upload, library, on_host, works_on_gpu
from texcore.compute.compiled import kernel
from texcore.compute.filtering import resize
from texcore.compute.threads import in_shares, on_all_cores
from texcore.synthesis.rendering.bands import BAND_PIXELS, Between
from texcore.synthesis.rendering.blending import feather, lengthen, stacked
from texcore.synthesis.scatter.grid import CellGrid, middle, shown

TONE_REACH = 4
"""How far tone is blended, in cells."""
_GPU_CELLS = 1 << 17
"""A GPU draws the rows of about this many cells at a time."""
_LEAST_ROWS = 16
"""The fewest rows of a band that are worth a thread. Each share also computes the tone of the cells beside it."""


@kernel
def _tone_shifts(layout: CellGrid, near: np.ndarray, tone: np.ndarray, per_pixel: np.ndarray, first: int) -> np.ndarray:
    """For each cell from row `first`: the mean tone of the patches around it, less that of its own patch.

    `near` is those cells' labels, with a margin of `TONE_REACH`. A last channel is 1 if any other patch is near.
    """
    rows, columns, patches = layout.labels.shape[0], layout.labels.shape[1], layout.patches
    channels, side = tone.shape[2], 2 * TONE_REACH + 1
    shifts = np.zeros((len(near) - side + 1, columns, channels + 1), np.float32)
    labels, weights = np.empty(side * side + 1, np.int64), np.empty(side * side + 1, np.float32)
    own = np.empty(channels, np.float32)
    for n in range(len(shifts)):
        down = middle((first + n) % rows, rows, layout.height)
        for j in range(columns):
            labels[0], weights[0], found = near[n + TONE_REACH, j + TONE_REACH], 0, 1
            for a in range(side):
                for b in range(side):
                    label = near[n + a, j + b]
                    if label != labels[0]:
                        k = 1
                        while k < found and labels[k] != label:
                            k += 1
                        if k == found:
                            labels[k], weights[k], found = label, 0, found + 1
                        weights[k] += min(a + 1, side - a) * min(b + 1, side - b) / (TONE_REACH + 1) ** 4
            for k in range(found if found > 1 else 0):
                y, x = shown(patches, labels[k], down, middle(j, columns, layout.width), layout.height, layout.width)
                # Interpolated, or patches that agree would differ by where the tone's grid falls on each.
                v = min(max((y + 0.5) * per_pixel[0] - 0.5, 0.0), tone.shape[0] - 1.001)
                u = min(max((x + 0.5) * per_pixel[1] - 0.5, 0.0), tone.shape[1] - 1.001)
                y, x = int(v), int(u)
                shifts[n, j, channels] = 1
                for c in range(channels):
                    upper = tone[y, x, c] + (u - x) * (tone[y, x + 1, c] - tone[y, x, c])
                    lower = tone[y + 1, x, c] + (u - x) * (tone[y + 1, x + 1, c] - tone[y + 1, x, c])
                    value = upper + (v - y) * (lower - upper)
                    if k == 0:
                        own[c] = value
                    shifts[n, j, c] += weights[k] * (value - own[c])
    return shifts


def _between(pixels: np.ndarray, cells: int, length: int) -> Between:
    before, share = np.divmod((pixels + 0.5) * cells / length - 0.5, 1)
    return before.astype(np.int64)[:, None] + (0, 1), np.stack([1 - share, share], 1).astype(np.float32)


@kernel
def _band(
    out: np.ndarray,
    layout: CellGrid,
    maps: np.ndarray,
    near: np.ndarray,
    shifts: np.ndarray,
    top: int,
    rows: tuple[np.ndarray, np.ndarray],
    columns: tuple[np.ndarray, np.ndarray],
) -> None:
    """`out` starts as zeros. `rows` and `columns` are from `_between`, with the cells counted as in `shifts`."""
    (above, down), (sides, across), patches, channels = rows, columns, layout.patches, maps.shape[2]
    labels, shares, sharp = np.empty(4, np.int64), np.empty(4, np.float32), np.empty(4, np.float32)
    for n in range(len(above)):
        for x in range(layout.width):
            if not shifts[above[n, 0], sides[x, 0], channels]:
                label = near[above[n, 0] + TONE_REACH, sides[x, 0] + TONE_REACH]
                i, j = shown(patches, label, top + n, x, layout.height, layout.width)
                for c in range(channels):
                    out[n, x, c] = maps[i, j, c]
                continue
            for k in range(4):
                labels[k] = near[above[n, k >> 1] + TONE_REACH, sides[x, k & 1] + TONE_REACH]
                sharp[k] = shares[k] = down[n, k >> 1] * across[x, k & 1]
            whole = labels[0] == labels[1] and labels[0] == labels[2] and labels[0] == labels[3]
            if not whole:
                feather(labels, shares, sharp)
            for k in range(1 if whole else 4):
                i, j = shown(patches, labels[k], top + n, x, layout.height, layout.width)
                weight = np.float32(1) if whole else sharp[k]
                for c in range(channels):
                    out[n, x, c] += weight * maps[i, j, c]
            up, low, left, right = above[n, 0], above[n, 1], sides[x, 0], sides[x, 1]
            for c in range(channels):
                value = out[n, x, c] + sharp[0] * shifts[up, left, c] + sharp[1] * shifts[up, right, c]
                value += sharp[2] * shifts[low, left, c] + sharp[3] * shifts[low, right, c]
                out[n, x, c] = min(max(value, np.float32(0)), np.float32(1))


class PatchRenderer:
    def __init__(self, maps: dict[str, np.ndarray], usable: np.ndarray | None, cell: int) -> None:
        self.maps, self.parts = stacked(maps, usable)
        height, width = self.maps.shape[:2]
        grid = -(-width // cell), -(-height // cell)
        whole = (self.maps[..., part] for part in self.parts.values())
        self.tone = np.concatenate(on_all_cores(lambda one: gaussian_filter(resize(one, grid), (2, 2, 0)), whole), 2)
        self.per_pixel = np.divide(self.tone.shape[:2], (height, width))
        if "opacity" in maps:  # A cut-out must keep its hard edges.
            self.tone[..., self.parts["opacity"]] = 0

    def _around(self, layout: CellGrid, top: int, count: int) -> tuple[np.ndarray, int, Between, Between]:
        """For `count` rows of pixels: the labels near them, their first row of cells, and the cells of each pixel."""
        rows, columns = layout.labels.shape
        sides, across = _between(np.arange(layout.width), columns, layout.width)
        above, down = _between(np.arange(top, top + count), rows, layout.height)
        first = int(above[0, 0])
        near = layout.labels.take(np.arange(first - TONE_REACH, above[-1, 1] + TONE_REACH + 1), 0, mode="wrap")
        near = np.pad(near, ((0, 0), (TONE_REACH, TONE_REACH)), mode="wrap")
        return near, first, (above - first, down), (sides % columns, across)

    def _fill(self, out: np.ndarray, layout: CellGrid, top: int) -> None:
        near, first, rows, columns = self._around(layout, top, len(out))
        shifts = _tone_shifts(layout, near, self.tone, self.per_pixel, first)
        _band(out, layout, self.maps, near, shifts, top, rows, columns)
        if "normal" in self.parts:
            lengthen(out, self.parts["normal"].start)

    def _on_cpu(self, layout: CellGrid, top: int, count: int) -> np.ndarray:
        band = np.zeros((count, layout.width, self.maps.shape[2]), np.float32)
        in_shares(lambda rows: self._fill(band[rows], layout, top + rows.start), count, _LEAST_ROWS)
        return band

    def _on_gpu(self, layout: CellGrid, top: int, count: int) -> Array:
        from texcore.synthesis.rendering.on_gpu import lengthen_on_gpu
        from texcore.synthesis.scatter.on_gpu import cell_band

        parts, share = [], max(1, _GPU_CELLS * layout.height // layout.labels.size)
        for start in range(top, top + count, share):
            near, first, rows, columns = self._around(layout, start, min(share, top + count - start))
            maps, tone = cached_upload(self.maps), cached_upload(self.tone)
            parts.append(cell_band(layout, maps, tone, self.per_pixel, near, first, start, rows, columns))
        band = library(parts[0]).cat(parts)
        if "normal" in self.parts:
            lengthen_on_gpu(band, self.parts["normal"].start)
        return band

    def bands(self, layout: CellGrid) -> Iterator[dict[str, np.ndarray]]:
        """The tile from top to bottom, as name -> (rows, width, C)."""
        step, draw = (
            max(1, BAND_PIXELS // layout.width),
            self._on_gpu if works_on_gpu() else self._on_cpu,
        )
        for top in range(0, layout.height, step):
            band = on_host(draw(layout, top, min(step, layout.height - top)))
            yield {name: band[..., part] for name, part in self.parts.items()}
