"""The painting that a style is learnt from."""

from pathlib import Path

import numpy as np

from texcore import limits
from texcore.errors import InputError
from texcore.images.read import read_image
from texcore.images.resize import resize
from texcore.progress import Monitor
from texcore.stylization.frame.canvas import to_canvas

_SHORTEST_SIDE = 32


def read_painting(path: Path, longer_side: int, monitor: Monitor) -> tuple[np.ndarray, np.ndarray | None]:
    """The painting at the training scale, and where it is opaque if that is not everywhere."""
    picture = read_image(path)
    for note in picture.notes:
        monitor.note(note)
    height, width = picture.pixels.shape[:2]
    if min(width, height) < limits.MIN_EXAMPLE_SIDE:
        raise InputError(
            f"{path} is only {width}×{height}. A painting needs at least {limits.MIN_EXAMPLE_SIDE} pixels a side."
        )
    scale = max(longer_side / max(width, height), _SHORTEST_SIDE / min(width, height))
    if scale > 1.5:
        monitor.note(f"The painting is small ({width}×{height}) and was enlarged, so its strokes will be soft.")
    size = round(width * scale), round(height * scale)
    usable = None if picture.alpha is None else resize(picture.alpha, size) > 0.5
    if usable is not None and usable.sum() < _SHORTEST_SIDE**2 / 2:
        raise InputError(f"{path} is almost wholly transparent. Choose a painting that can be seen.")
    return to_canvas(
        picture.pixels, picture.alpha, size, wrap=False
    ), None if usable is None or usable.all() else usable
