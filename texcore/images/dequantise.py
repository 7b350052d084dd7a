"""Dequantisation: taking the terraces out of a picture that was rounded to 8 bits, such as a gently sloping height."""

import numpy as np
from scipy import ndimage

_WIDTHS = (3, 7, 15, 31)
"""The blurs that are tried, in pixels."""
_MOST_CHANGE, _FADE = 0.4, 0.08
"""A blur is refused where it changes the picture by this many levels RMS, and trusted fully from `_FADE` below that."""


def is_quantised(values: np.ndarray) -> bool:
    """Whether (H, W) in 0..1 holds only 8-bit levels, and several, whatever the depth that it is stored at."""
    levels = values[::3, ::3] * 255
    return bool(np.ptp(values)) and float(np.abs(levels - np.rint(levels)).max()) < 0.01


def _blur(values: np.ndarray, width: int) -> np.ndarray:
    """Linear ramps stay as they are up to the border, since it is mirrored through its own value."""
    padded = np.pad(values, width, "reflect", reflect_type="odd")
    return ndimage.uniform_filter(ndimage.uniform_filter(padded, width), width)[width:-width, width:-width]


def dequantise(values: np.ndarray, lossy: bool = False) -> np.ndarray:
    """A smooth surface that could have been rounded to (H, W). No pixel moves by a level, or by two if `lossy`.

    Wide terraces need a wide blur, and real detail must get none. So each place takes the widest blur that changes it
    no more than rounding does, which is by 0.29 levels RMS.
    """
    level = (2 if lossy else 1) / 255
    surface = values.astype(np.float32)
    for width in _WIDTHS:
        smooth = _blur(values, width)
        smooth += _blur(values - smooth, width)  # This gives hills and hollows back their depth.
        change = np.sqrt(np.abs(ndimage.uniform_filter(np.square(smooth - values), 2 * width + 1))) / level
        trust = np.clip((_MOST_CHANGE - change) / _FADE, 0, 1)
        if not trust.any():
            break
        surface += trust * (smooth - surface)
    return np.clip(surface, values - 0.9 * level, values + 0.9 * level).clip(0, 1)
