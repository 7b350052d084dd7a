"""The painting that a style is learnt from, and takes its strokes from."""

from pathlib import Path

import numpy as np

from texcore import limits
from texcore.compute.filtering import resize
from texcore.errors import InputError
from texcore.images.read import Picture, read_image
from texcore.progress import Monitor
from texcore.stylization.frame.canvas import to_canvas
from texcore.stylization.strokes.painting import pack, size_on_canvas

_SHORTEST_SIDE = 32  # Pixels. A smaller painting leaves the descriptor's deeper layers nothing to measure.


def _read(path: Path, monitor: Monitor) -> Picture:
    picture = read_image(path)
    for note in picture.notes:
        monitor.note(note)
    height, width = picture.pixels.shape[:2]
    if min(width, height) < limits.MIN_EXAMPLE_SIDE:
        raise InputError(
            f"{path} is only {width}×{height}. A painting needs at least {limits.MIN_EXAMPLE_SIDE} pixels a side."
        )
    return picture


def _at_size(path: Path, picture: Picture, size: tuple[int, int]) -> tuple[np.ndarray, np.ndarray | None]:
    usable = None if picture.alpha is None else resize(picture.alpha, size) > 0.5
    if usable is not None and usable.sum() < _SHORTEST_SIDE**2 / 2:
        raise InputError(f"{path} is almost wholly transparent. Choose a painting that can be seen.")
    pixels = to_canvas(picture.pixels, picture.alpha, size, wrap=False)
    return pixels, None if usable is None or usable.all() else usable


def read_painting(path: Path, longer_side: int, monitor: Monitor) -> tuple[np.ndarray, np.ndarray | None]:
    """The painting at the training scale, and where it is opaque if that is not everywhere."""
    picture = _read(path, monitor)
    height, width = picture.pixels.shape[:2]
    scale = max(longer_side / max(width, height), _SHORTEST_SIDE / min(width, height))
    if scale > 1.5:
        monitor.note(f"The painting is small ({width}×{height}) and was enlarged, so its strokes will be soft.")
    return _at_size(path, picture, (round(width * scale), round(height * scale)))


def read_strokes(path: Path, monitor: Monitor, scale: float = 1.0) -> dict[str, np.ndarray]:
    """The painting as a style holds it, with strokes of `scale` times the usual size."""
    picture = _read(path, monitor)
    size = picture.pixels.shape[1], picture.pixels.shape[0]
    return pack(*_at_size(path, picture, size), size_on_canvas(size, scale))
