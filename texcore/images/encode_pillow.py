"""JPEG and WebP through Pillow, which needs the whole picture at 8 bits.

OpenImageIO could stream a JPEG, but its libjpeg ends the process when the disk is full.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

_OPTIONS: dict[str, dict[str, Any]] = {
    "jpeg": {"quality": 95, "subsampling": 0},
    "webp": {"lossless": True, "exact": True, "quality": 20, "method": 1},
}


@contextmanager
def pillow_rows(path: Path, name: str, size: tuple[int, int], channels: int) -> Iterator[Callable[[np.ndarray], None]]:
    """Yield a function that takes the next rows, as (rows, W, C) of uint8."""
    image = Image.new({1: "L", 3: "RGB", 4: "RGBA"}[channels], size)
    top = 0

    def write(samples: np.ndarray) -> None:
        nonlocal top
        image.paste(Image.fromarray(samples[..., 0] if channels == 1 else samples), (0, top))
        top += len(samples)

    yield write
    # Given a real file, Pillow does not notice a short write.
    encoded = io.BytesIO()
    image.save(encoded, name, **_OPTIONS[name])
    path.write_bytes(encoded.getbuffer())
