"""The paint of earlier frames, carried along the motion and slowly renewed.

A carried is one (H, W, 9) array, so that it moves in one pass: a running mean of the paint, the same mean of the
picture that it was painted from, the same mean of the paint's energy in two bands, and the rate of renewal.
"""

import numpy as np

from texcore.compute.filtering import blur
from texcore.images.colour import luminance
from texcore.images.resize import resize
from texcore.stylization.frame.resample import warp
from texcore.stylization.time.motion import Motion

_PAINT, _PICTURE, _ENERGY, _RATE = slice(0, 3), slice(3, 6), slice(6, 8), 8
_SLOWEST = 0.06
"""The share of new paint in a frame where nothing but motion has happened."""
_SETTLING = 0.6
"""The rate's decay from frame to frame. Paint made beside a passing object shows its edge, and must not stay."""
_UNNOTICED, _CHANGED = 0.035, 0.16
"""A change of the picture below the first is noise. At the second, the old paint is dropped."""
_FINE, _COARSE = 1.2, 3.5
_MOST_GAIN = 1.8


def _bands(pixels: np.ndarray, wrap: bool) -> tuple[np.ndarray, np.ndarray]:
    smooth = blur(pixels, _FINE, wrap)
    return pixels - smooth, smooth - blur(smooth, _COARSE, wrap)


def start_carrying(paint: np.ndarray, canvas: np.ndarray, wrap: bool) -> np.ndarray:
    energy = np.dstack(_bands(luminance(paint), wrap)) ** 2
    return np.dstack([paint, canvas, energy, np.zeros(paint.shape[:2], np.float32)])


def carry_further(carried: np.ndarray, paint: np.ndarray, canvas: np.ndarray, motion: Motion, wrap: bool) -> np.ndarray:
    """Move `carried` to this frame and mix in `paint`, faster where the picture is no longer what was painted.

    Comparing with the carried's own mean of the picture, not with the frame before, bounds how far a slow change such
    as a creeping shadow can run ahead of the paint.
    """
    carried = warp(carried, motion.flow, wrap)
    change = np.abs(blur(canvas - carried[..., _PICTURE], 1.2 * motion.pixel, wrap)).max(2)
    uncovered = motion.uncovered.astype(np.float32)
    rate = np.maximum.reduce(
        [
            (change - _UNNOTICED) / (_CHANGED - _UNNOTICED),
            uncovered + blur(uncovered, 1.5, wrap),
            _SETTLING * carried[..., _RATE],
        ]
    ).clip(_SLOWEST, 1)
    fresh = start_carrying(paint, canvas, wrap)
    fresh -= carried
    fresh *= rate[..., None]
    carried += fresh
    carried[..., _RATE] = rate
    return carried


def carried_paint(carried: np.ndarray, wrap: bool) -> np.ndarray:
    """The paint to show. A mean of paintings has less contrast than any of them, so each band gets its own back.

    The result never goes back into the carried, where a gain applied frame after frame would grow patterns.
    """
    paint = np.ascontiguousarray(carried[..., _PAINT])
    height, width = paint.shape[:2]
    bands = _bands(paint, wrap)
    energies = np.dstack([carried[..., _ENERGY], *(luminance(band) ** 2 for band in bands)])
    local = blur(resize(energies, (max(1, width // 8), max(1, height // 8)), wrap), 2.0, wrap).clip(0) + 1e-6
    gains = resize(np.sqrt(local[..., :2] / local[..., 2:]).clip(1, _MOST_GAIN) - 1, (width, height), wrap)
    return (paint + gains[..., :1] * bands[0] + gains[..., 1:] * bands[1]).clip(0, 1)
