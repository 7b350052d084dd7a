"""Resampling an example through a small affine map, so that its pattern closes on a tile."""

import numpy as np

from texcore.compute.compiled import compiled
from texcore.compute.filtering import lanczos_table
from texcore.compute.threads import in_shares
from texcore.images.example import Example, filled

_PHASES = 64
"""Positions are rounded to these parts of a pixel, so that their weights can come from a table."""


@compiled(fastmath=True)
def _fill_columns(
    out: np.ndarray, pixels: np.ndarray, line: np.ndarray, kernels: np.ndarray, start: int, stop: int
) -> None:
    (before, channels), width, taps = pixels.shape[1:], len(out), kernels.shape[1]
    for y in range(start, stop):
        for x in range(width):
            place = int(np.floor((line[0] * x + line[1] * y + line[2]) * _PHASES + 0.5))
            first, kernel = place // _PHASES - taps // 2 + 1, kernels[place % _PHASES]
            for c in range(channels):
                total = np.float32(0)
                for tap in range(taps):
                    total += kernel[tap] * pixels[y, min(max(first + tap, 0), before - 1), c]
                out[x, y, c] = total


def _resample_rows(pixels: np.ndarray, width: int, line: np.ndarray, kernels: np.ndarray) -> np.ndarray:
    """out[x, y] = pixels[y, line · (x, y, 1)]. The result is transposed, ready for the other axis."""
    out = np.empty((width, len(pixels), pixels.shape[2]), np.float32)
    in_shares(lambda rows: _fill_columns(out, pixels, line, kernels, rows.start, rows.stop), len(pixels), 64)
    return out


def _kernels(step: float, lobes: int) -> np.ndarray:
    """Lanczos weights for each fraction of a pixel, widened when shrinking."""
    return lanczos_table(_PHASES, lobes, max(1.0, abs(step)))


def warp(example: Example, matrix: np.ndarray, lobes: int = 4) -> tuple[Example, np.ndarray]:
    """`matrix` (2, 2) takes the result's (x, y) to the example's, about their centres. More `lobes` are sharper.

    Also returns where the result's corner lies in the example.
    """
    (a, b), (c, d) = matrix
    old = np.array(example.size)
    size = np.maximum(1, old / np.abs(np.diag(matrix))).astype(int)
    e, f = (old - 1) / 2 - matrix @ (size - 1) / 2
    across, down = np.array([a - b * c / d, b / d, e - b * f / d]), np.array([d, c, f])

    def resampled(pixels: np.ndarray) -> np.ndarray:
        half = _resample_rows(np.ascontiguousarray(pixels), size[0], across, _kernels(across[0], lobes))
        return _resample_rows(half, size[1], down, _kernels(d, lobes)).clip(0, 1)

    x, y = np.arange(size[0], dtype=np.float32), np.arange(size[1], dtype=np.float32)[:, None]
    usable = (np.abs(a * x + b * y + e - (old[0] - 1) / 2) <= old[0] / 2) & (
        np.abs(c * x + d * y + f - (old[1] - 1) / 2) <= old[1] / 2
    )
    if example.usable is not None:
        usable &= resampled(example.usable[..., None].astype(np.float32))[..., 0] > 0.98
    maps = {name: resampled(filled(pixels, example.usable)) for name, pixels in example.maps.items()}
    return Example(maps, example.bits, None if usable.all() else usable), (old - matrix @ size) / 2
