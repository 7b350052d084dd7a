"""What a photo's EXIF says of the camera."""

import re
import warnings
from pathlib import Path

from PIL import ExifTags, Image

_HEADER_BYTES = 1 << 20
_FULL_FRAME_SIDES = {1.0: 26.0, 4 / 3: 34.6, 3 / 2: 36.0, 16 / 9: 34.6}
"""A photo's shape -> its longer side in millimetres, on a sensor with the diagonal of 35 mm film. Phones make
squares and wide pictures by cropping their 4:3."""


def _exif(path: Path) -> Image.Exif:
    """JPEG, HEIC and AVIF mark the block alike. Pillow finds it in the other formats."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if start := re.search(rb"Exif\0\0(II\*\0|MM\0\*)", header):
        exif = Image.Exif()
        exif.load(header[start.start() :])
        return exif
    with Image.open(path) as image:
        exif = image.getexif() if image.format != "PNG" or "exif" in image.info else Image.Exif()
        exif.get_ifd(ExifTags.IFD.Exif)  # It is read on demand, which needs the open file.
        return exif


def focal_length(path: Path, size: tuple[int, int]) -> float | None:
    """In longer sides of the picture of `size`. None if the file does not give it as a 35 mm equivalent."""
    try:
        with warnings.catch_warnings(action="ignore"):
            millimetres = float(_exif(path).get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.FocalLengthIn35mmFilm])
    except Exception:  # A missing or damaged tag surfaces as anything from KeyError to struct.error.
        return None
    shape = min(_FULL_FRAME_SIDES, key=lambda shape: abs(shape - max(size) / min(size)))
    return millimetres / _FULL_FRAME_SIDES[shape] if 10 <= millimetres <= 400 else None
