"""Checks that a file is as long as its own structure says, for the decoders that do not make them well.

libheif fills in the missing tiles of a cut-off photo, and libpng prints its complaints.
"""

import os
import struct
import zlib
from pathlib import Path

from texcore.images.stored import check_pixels, damaged


def check_png(path: Path) -> int:
    """Walk the chunks up to the last one, with the checksums of those that the picture needs. Returns its frames."""
    frames = 1
    with path.open("rb") as file:
        length = file.seek(0, os.SEEK_END)
        file.seek(8)
        while len(head := file.read(8)) == 8:
            size, name = struct.unpack(">I4s", head)
            if file.tell() + size + 4 > length:
                break
            data, checksum = file.read(size), int.from_bytes(file.read(4), "big")
            if name.isupper() and zlib.crc32(data, zlib.crc32(name)) != checksum:
                raise damaged(path, "a checksum is wrong")
            if name == b"IHDR" and size >= 8:
                check_pixels(path, *struct.unpack_from(">II", data))
            if name == b"acTL":
                frames = max(1, int.from_bytes(data[:4], "big"))
            if name == b"IEND":
                return frames
    raise damaged(path, "it ends early")


def check_boxes(path: Path) -> None:
    """Walk a HEIC's or an AVIF's top-level boxes. Phones append trailers of their own, so only two kinds count."""
    with path.open("rb") as file:
        length, start = file.seek(0, os.SEEK_END), 0
        while start + 16 <= length:
            file.seek(start)
            size, name, long_size = struct.unpack(">I4sQ", file.read(16))
            size = long_size if size == 1 else size
            if size < 8:
                return
            start += size
            if start > length and name in (b"mdat", b"meta"):
                raise damaged(path, "it ends early")
