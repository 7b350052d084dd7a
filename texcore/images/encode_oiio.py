"""Streaming TIFF and OpenEXR through OpenImageIO."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import OpenImageIO as oiio

from texcore.images.decode_oiio import oiio_path

_STRIP = 32
"""The rows of a TIFF that are compressed together."""
_DATE = "1970:01:01 00:00:00"
"""Given for every file. OpenImageIO would write the present time, and equal pictures would differ."""


@contextmanager
def oiio_rows(
    path: Path, name: str, size: tuple[int, int], channels: int, dtype: str, stamp: str
) -> Iterator[Callable[[np.ndarray], None]]:
    """Yield a function that takes the next rows, as (rows, W, C). Every failure is an OSError."""
    spec = oiio.ImageSpec(*size, channels, dtype)
    if channels == 1:
        spec.channelnames = ("Y",)
    spec.attribute("compression", "zip:1")
    if name == "tiff":
        spec.attribute("tiff:RowsPerStrip", _STRIP)
    if name == "tiff" and channels == 4:
        spec.attribute("oiio:UnassociatedAlpha", 1)
    spec.attribute("DateTime", _DATE)
    if stamp:
        spec.attribute("Software", stamp)
    path.touch()
    file: Any = oiio.ImageOutput.create(name)
    top = 0
    waiting: list[np.ndarray] = []

    def write(samples: np.ndarray) -> None:
        nonlocal top
        # Whole strips only: the TIFF writer compresses those itself, and leaves the rest to a slower path.
        rows = np.concatenate([*waiting, samples])
        count = len(rows) if top + len(rows) == size[1] else len(rows) // _STRIP * _STRIP
        waiting[:] = [rows[count:]]
        if count and not file.write_scanlines(top, top + count, 0, rows[:count]):
            _fail(path, file.geterror())
        top += count

    try:
        with oiio_path(path) as target:
            if not file.open(target, spec):
                _fail(path, file.geterror())
        yield write
    finally:
        closed = file.close()
        reason = file.geterror()
    if not closed or not _is_whole(path):
        _fail(path, reason or "the file came out incomplete")


def oiio_stamp(path: Path) -> str | None:
    """None unless the file has the date that `oiio_rows` gives it. An editor writes its own."""
    with oiio_path(path) as source:
        file = oiio.ImageInput.open(source)
    if file is None:
        oiio.geterror()
        return None
    date, software = (file.spec().get_string_attribute(name) for name in ("DateTime", "Software"))
    file.close()
    return None if date != _DATE else "" if software.startswith("OpenImageIO") else software


def _is_whole(path: Path) -> bool:
    """The encoders do not report a failure of their last, buffered write."""
    with oiio_path(path) as source:
        file = oiio.ImageInput.open(source)
    if file is None:
        oiio.geterror()
        return False
    whole = file.read_scanline(file.spec().height - 1, 0, "float") is not None
    file.geterror()
    file.close()
    return whole


def _fail(path: Path, reason: str) -> NoReturn:
    # OpenImageIO loses errno. If the disk is the cause, writing on raises the system's own error.
    with path.open("ab") as file:
        file.write(os.urandom(1 << 20))
    raise OSError(reason.strip().partition("\n")[0].rstrip(".") or "the encoder failed")
