"""A streaming PNG encoder, tuned for noisy textures: one filter, and run-length deflate.

It writes through a Python file, so that a full disk raises at once.
"""

import re
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

_COLOUR_TYPES = {1: 0, 3: 2, 4: 6}
_AVERAGE_FILTER = 3
_STAMP_KEY = b"Software\0"


@contextmanager
def png_rows(
    path: Path, size: tuple[int, int], channels: int, bits: int, srgb: bool, stamp: str
) -> Iterator[Callable[[np.ndarray], None]]:
    """Yield a function that takes the next rows, as (rows, W, C) of uint8 or uint16."""
    stride = channels * bits // 8
    above = np.zeros((1, size[0] * stride), np.uint8)
    deflate = zlib.compressobj(1, zlib.DEFLATED, zlib.MAX_WBITS, 9, zlib.Z_RLE)
    with path.open("wb") as file:

        def chunk(name: bytes, data: bytes) -> None:
            checksum = zlib.crc32(data, zlib.crc32(name))
            file.writelines([struct.pack(">I", len(data)), name, data, struct.pack(">I", checksum)])

        def write(samples: np.ndarray) -> None:
            nonlocal above
            rows = np.ascontiguousarray(samples, f">u{bits // 8}").reshape(len(samples), -1).view(np.uint8)
            up, left = np.concatenate([above, rows[:-1]]), np.pad(rows[:, :-stride], ((0, 0), (stride, 0)))
            lines = np.full((len(rows), rows.shape[1] + 1), _AVERAGE_FILTER, np.uint8)
            lines[:, 1:] = rows - ((up & left) + ((up ^ left) >> 1))  # The mean, without leaving 8 bits.
            above = rows[-1:]
            if data := deflate.compress(lines.data):
                chunk(b"IDAT", data)

        file.write(b"\x89PNG\r\n\x1a\n")
        chunk(b"IHDR", struct.pack(">IIBBBBB", *size, bits, _COLOUR_TYPES[channels], 0, 0, 0))
        if srgb:
            chunk(b"sRGB", b"\x00")
        if stamp:
            chunk(b"tEXt", _STAMP_KEY + stamp.encode())
        yield write
        chunk(b"IDAT", deflate.flush())
        chunk(b"IEND", b"")


def png_stamp(path: Path) -> str | None:
    """None unless the file begins as `png_rows` begins one: with its chunks, its compression and its filter."""
    with path.open("rb") as file:
        head = file.read(4096)
    chunks = rb"\x89PNG.{8}IHDR.{17}(?:.{4}sRGB.{5})?(?:.{4}tEXt%b([ -~]*).{4})?.{4}IDAT(\x78\x01.*)" % _STAMP_KEY
    if not (found := re.match(chunks, head, re.DOTALL)):
        return None
    # The first chunk of pixels may hold only the two bytes of zlib's header.
    stream = re.sub(rb"^(..).{4}.{4}IDAT", rb"\1", found[2], flags=re.DOTALL)
    with suppress(zlib.error):
        if zlib.decompressobj().decompress(stream, 1) == bytes([_AVERAGE_FILTER]):
            return (found[1] or b"").decode()
    return None
