"""The cheapest cut from the top of a band to its bottom. It may run sideways for any distance, along a joint."""

import numpy as np

from texcore.synthesis.patches.cell_grid import kernel


@kernel
def _path(along: np.ndarray, sideways: np.ndarray, ends: int) -> tuple[np.ndarray, float]:
    height, width = along.shape
    paid, came = np.zeros(width - 1), np.empty((height, width - 1), np.int32)
    if ends >= 0:
        paid[:] = 1e30
        paid[ends] = 0
    for i in range(height):
        above = max(i - 1, 0)
        for j in range(width - 1):
            came[i, j] = j
        for j in range(1, width - 1):
            moved = paid[j - 1] + sideways[above, j] + sideways[i, j]
            if moved < paid[j]:
                paid[j], came[i, j] = moved, came[i, j - 1]
        for j in range(width - 3, -1, -1):
            moved = paid[j + 1] + sideways[above, j + 1] + sideways[i, j + 1]
            if moved < paid[j]:
                paid[j], came[i, j] = moved, came[i, j + 1]
        for j in range(width - 1):
            paid[j] += along[i, j] + along[i, j + 1]
    path, at = np.empty(height, np.int64), ends if ends >= 0 else paid.argmin()
    total = paid[at]
    for i in range(height - 1, -1, -1):
        path[i], at = at + 1, came[i, at]
    return path, total / height


def cheapest_path(along: np.ndarray, sideways: np.ndarray, closed: bool = False) -> tuple[np.ndarray, float]:
    """For each row, the first column past the cut, and the price for a row. Both arguments are prices (h, w ≥ 2).

    A `closed` path ends in the column where it starts.
    """
    along, sideways = np.ascontiguousarray(along), np.ascontiguousarray(sideways)
    if not closed:
        return _path(along, sideways, -1)
    half = len(along) // 2
    crossing = _path(np.roll(along, half, 0), np.roll(sideways, half, 0), -1)[0][half]
    return _path(along, sideways, int(crossing) - 1)
