"""Telling a file's format from its content, checking that it is whole, and choosing its decoder.

PNG and HEIF files are checked here, because libheif fills in the missing tiles of a cut-off photo without a word, and
libpng prints its complaints.
"""

import os
import re
import stat
import struct
import zlib
from dataclasses import replace
from pathlib import Path

from texcore.errors import InputError
from texcore.images.stored import Stored, check_pixels, damaged

_SIGNATURES = {
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "JPEG": rb"\xff\xd8\xff",
    "Camera raw": rb"II\*\x00....CR|FUJIFILMCCD|IIR[OS]|IIU\x00|....ftypcrx ",
    "TIFF": rb"II[*+]\x00|MM\x00[*+]",
    "OpenEXR": rb"\x76\x2f\x31\x01",
    "HDR": rb"#\?(RADIANCE|RGBE)",
    "GIF": rb"GIF8[79]a",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\x00\x00\x00",
    "WebP": rb"RIFF....WEBP",
    "AVIF": rb"....ftyp(avi[fs]|m[is]f1(....){1,6}avi[fs])",
    "HEIC": rb"....ftyp(he[iv][cxms]|m[is]f1)",
    "PSD": rb"8BPS",
    "DDS": rb"DDS \x7c\x00\x00\x00",
    "JPEG 2000": rb"\x00\x00\x00\x0cjP  |\xff\x4f\xff\x51",
    "JPEG XL": rb"\xff\x0a|\x00\x00\x00\x0cJXL ",
    "PNM": rb"P[1-6Ff]\s+[#0-9]",
}


def _is_targa(head: bytes) -> bool:
    """TGA has no signature, so every field of its header has to make sense."""
    if len(head) < 18:
        return False
    _, palette, kind, _, _, _, _, _, width, height, depth, flags = struct.unpack_from("<BBBHHBHHHHBB", head)
    known = palette in (0, 1) and kind in (1, 2, 3, 9, 10, 11) and depth in (8, 15, 16, 24, 32)
    return known and min(width, height) > 0 and flags < 0x40


def identify(path: Path) -> str | None:
    """The name of the file's image format, or None if it has none. Raises `InputError` if it cannot be opened."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path} is {'a folder' if path.is_dir() else 'not a file'}. Choose a picture.")
        with path.open("rb") as file:
            head = file.read(64)
    except (FileNotFoundError, ValueError):
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror or error}. Check the path and its rights.") from error
    if not head:
        raise InputError(f"{path} is empty. Copy or export it again.")
    found = next((name for name, pattern in _SIGNATURES.items() if re.match(pattern, head, re.DOTALL)), None)
    return found or ("TGA" if _is_targa(head) else None)


def decode(path: Path) -> Stored:
    """The picture of a file, as it is stored. Of several pages or frames, it is the first that is not blank."""
    name = identify(path)
    if name is None:
        raise InputError(f"{path} is not a picture in a known format. Save it as PNG, JPEG, TIFF or EXR.")
    # Most raw files are TIFFs whose first page is a thumbnail, which must not pass for the photo.
    if name == "Camera raw" or (name == "TIFF" and path.suffix.lower() in (".dng", ".nef", ".arw", ".pef", ".srw")):
        raise InputError(f"{path} is a camera raw file. Develop it, and export it as TIFF or JPEG.")
    frames, has_stand_in = _check_png(path) if name == "PNG" else (1, False)
    if name in ("HEIC", "AVIF"):
        _check_boxes(path)
    # Each library takes a while to load, so only the one that is needed does.
    if name == "HEIC":
        from texcore.images.decode_pillow import decode_heic

        return decode_heic(path)
    if name in ("JPEG", "WebP", "AVIF", "GIF", "BMP", "TGA"):
        from texcore.images.decode_pillow import decode_pillow

        return decode_pillow(path, name)
    if name == "DDS":
        from texcore.images.decode_dds import decode_dds

        return decode_dds(path)
    from texcore.images.decode_oiio import decode_oiio

    stored = replace(decode_oiio(path, name), frames=frames)
    if has_stand_in or (frames > 1 and stored.is_blank):
        from texcore.images.decode_pillow import decode_pillow

        return decode_pillow(path, name)  # OpenImageIO knows nothing of an APNG's frames.
    return stored


def _check_png(path: Path) -> tuple[int, bool]:
    """Walk the chunks up to the last one, with the checksums of those that the picture needs.

    Returns the number of frames, and whether the still picture only stands in for an animation.
    """
    frames, seen = 1, dict[bytes, None]()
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
            seen[name] = None
            if name == b"IEND":
                order = [each for each in seen if each in (b"acTL", b"IDAT", b"fcTL")]
                return frames, order == [b"acTL", b"IDAT", b"fcTL"]
    raise damaged(path, "it ends early")


def _check_boxes(path: Path) -> None:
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
