"""The everyday formats, through Pillow and libheif. Both refuse a cut-off file, where OpenImageIO pads it."""

import io
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image

from texcore.errors import InputError
from texcore.images.stored import MOST_BLANKS, Stored, check_pixels, damaged

_PLUGINS = {name.upper(): name for name in ("Jpeg", "WebP", "Avif", "Gif", "Bmp", "Tga", "Dds", "Png")}


@contextmanager
def _decoding(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damage surfaces as anything from SyntaxError to struct.error.
        raise damaged(path, error) from error


def decode_pillow(path: Path, name: str, header: bytes = b"") -> Stored:
    """`header` is read in place of the file's first bytes."""
    # Image.open would apply Pillow's own, process-wide pixel limit in place of ours.
    plugin = _PLUGINS[name.upper()]
    reader = getattr(import_module(f"PIL.{plugin}ImagePlugin"), f"{plugin}ImageFile")
    with _decoding(path), path.open("rb") as file:
        image = reader(io.BytesIO(header + file.read()[len(header) :]) if header else file)
        check_pixels(path, *image.size)
        # An APNG may begin with a still for programs that cannot animate, which is no frame of it.
        skipped = int(getattr(image, "default_image", False))
        frames = getattr(image, "n_frames", 1) - skipped
        image.seek(skipped)
        stored = candidate = _current_frame(image, name)
        while frames > 1 and candidate.is_blank and candidate.frame < min(frames, MOST_BLANKS):
            image.seek(skipped + candidate.frame)
            candidate = replace(_current_frame(image, name), frame=candidate.frame + 1)
        if candidate is not stored and not candidate.is_blank:
            stored = candidate
    stored.frames = frames
    if name == "AVIF":
        _read_avif_boxes(path, stored)
    return stored


def _current_frame(image: Image.Image, name: str) -> Stored:
    image.load()
    orientation, icc = _orientation(image), image.info.get("icc_profile")
    if image.mode not in ("L", "LA", "RGB", "RGBA", "CMYK", "I;16") or "transparency" in image.info:
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    samples = np.atleast_3d(np.asarray(image))
    stored = Stored(name, samples, orientation=orientation, icc=icc or None)
    if image.mode.endswith("A"):
        stored.samples, stored.alpha = samples[..., :-1], samples[..., -1]
        if name in ("BMP", "TGA") and not samples[..., -1].any():
            stored.alpha = None  # Many writers pad 24 bits to 32 with zeros.
    return stored


def _orientation(image: Image.Image) -> int:
    try:
        value = image.getexif().get(ExifTags.Base.Orientation)
    except (SyntaxError, ValueError, struct.error):
        return 1
    return value if isinstance(value, int) and 1 <= value <= 8 else 1


def _read_avif_boxes(path: Path, stored: Stored) -> None:
    """Pillow passes on neither the colour codes nor the depth."""
    with path.open("rb") as file:
        header = file.read(1 << 16).partition(b"mdat")[0]
    if len(codes := header.partition(b"colrnclx")[2]) >= 4:
        stored.cicp = struct.unpack_from(">HH", codes)
    if len(config := header.partition(b"av1C")[2]) >= 3 and config[2] & 0x40:
        stored.notes.append("This AVIF was read at 8 bits. Save it as a 16-bit PNG or TIFF to keep its full depth.")


def decode_heic(path: Path) -> Stored:
    """libheif applies the container's rotation, which the EXIF tag only repeats."""
    import pi_heif

    with _decoding(path), path.open("rb") as file:
        image = pi_heif.open_heif(file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        check_pixels(path, *image.size)
        samples = np.atleast_3d(np.array(image))
    if samples.dtype == np.uint16:
        top = 2 ** image.info["bit_depth"] - 1
        samples = np.rint(np.minimum(samples, top) * np.float32(65535 / top)).astype(np.uint16)
    stored = Stored("HEIC", samples, icc=image.info.get("icc_profile") or None)
    if samples.shape[2] in (2, 4):
        stored.samples, stored.alpha = samples[..., :-1], samples[..., -1]
        stored.premultiplied = image.premultiplied_alpha
    if len(image) > 1:
        stored.notes.append(
            f"Used picture {image.primary_index + 1} of {len(image)}, which the file marks as its main one."
        )
    if codes := image.info.get("nclx_profile"):
        stored.cicp = codes["color_primaries"], codes["transfer_characteristics"]
    return stored
