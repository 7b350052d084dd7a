"""What a height field hides from each of its points: the sun, and parts of the sky."""

import numpy as np

from texcore.compute.compiled import compiled

_DISTANCES = (1.0, 2.0, 3.0, 4.5, 6.5, 9.0, 12.0, 16.0, 21.0, 28.0)


@compiled(fastmath=True)
def _steepest(padded: np.ndarray, margin: int, turn: float) -> np.ndarray:
    rows, columns = padded.shape[0] - 2 * margin, padded.shape[1] - 2 * margin
    steepest = np.zeros((rows, columns), np.float32)
    for distance in _DISTANCES:
        x, y = margin + distance * np.cos(turn), margin - distance * np.sin(turn)
        left, top = int(x), int(y)
        u, v, inverse = np.float32(x - left), np.float32(y - top), np.float32(1 / distance)
        for i in range(rows):
            a, b, here = padded[top + i, left:], padded[top + i + 1, left:], padded[margin + i, margin:]
            for j in range(columns):
                upper, lower = a[j] + u * (a[j + 1] - a[j]), b[j] + u * (b[j + 1] - b[j])
                steepest[i, j] = max(steepest[i, j], (upper + v * (lower - upper) - here[j]) * inverse)
    return steepest


def horizon(height: np.ndarray, turn: float, wrap: bool) -> np.ndarray:
    """The tangent of the horizon's elevation, looking `turn` radians anticlockwise from the right."""
    margin = int(_DISTANCES[-1]) + 2
    padded = np.pad(height, margin, "wrap") if wrap else np.pad(height, margin, "edge")
    return _steepest(padded.astype(np.float32, copy=False), margin, turn)


def sky_seen(height: np.ndarray) -> np.ndarray:
    """The share of an even sky's light that reaches each point of a tile."""
    return np.mean([1 / (1 + horizon(height, turn * np.pi / 4, True) ** 2) for turn in range(8)], 0)
