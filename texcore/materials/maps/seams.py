"""Whether a picture tiles as it is."""

import numpy as np

_REACH = 12


def _wraps(lines: np.ndarray) -> bool:
    """Whether the last of `lines` (n, length, 3) leads into the first about as smoothly as neighbours do."""
    reach = min(_REACH, len(lines) // 2)
    around = np.concatenate([lines[-reach:], lines[:reach]])
    steps = np.abs(np.diff(around, axis=0)).mean((1, 2))
    seam, usual = steps[reach - 1], np.delete(steps, reach - 1)
    unrelated = np.abs(around[:reach] - around[reach:]).mean()
    # A joint may lie along the seam, and then the steps beside it are large too.
    return bool(seam <= max(1.1 * usual.max(), 0.6 * usual.mean() + 0.4 * unrelated))


def seamless_axes(colour: np.ndarray) -> tuple[bool, bool]:
    """(top to bottom, left to right)."""
    return _wraps(colour), _wraps(colour.swapaxes(0, 1))
