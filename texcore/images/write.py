"""Float pixels -> an image file, whole or in bands of rows, and never half of one."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from texcore.errors import InputError
from texcore.files import Changeover, replacing
from texcore.images.colour import srgb_to_linear
from texcore.images.encode_png import png_rows, png_stamp
from texcore.images.read import BAND_PIXELS, PixelKind

_FORMATS = {
    ".png": "png",
    ".jpg": "jpeg",
    ".jpeg": "jpeg",
    ".tif": "tiff",
    ".tiff": "tiff",
    ".exr": "openexr",
    ".webp": "webp",
}
_WEBP_SIDE = 16_383
_PILLOW_OPTIONS: dict[str, dict[str, Any]] = {
    "jpeg": {"quality": 95, "subsampling": 0},
    "webp": {"lossless": True, "exact": True, "quality": 20, "method": 1},
}


def check_writable_format(path: Path) -> None:
    """Raise `InputError` unless the suffix of `path` names a format that can be written."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot tell how to write {path}. End its name in .png, .jpg, .tif, .exr or .webp.")


def write_image(path: Path, pixels: np.ndarray, bits: int = 8, kind: PixelKind = "colour") -> None:
    """Write (H, W), or (H, W, C) with 1, 3 or 4 channels, in the format that the suffix names.

    Alpha is straight, and colour is sRGB-encoded: float files get it as linear light. A format that lacks the
    depth `bits` takes its nearest.
    """
    pixels = np.atleast_3d(pixels)
    with writing_rows(path, (pixels.shape[1], pixels.shape[0]), pixels.shape[2], bits, kind) as write:
        write(pixels)


@contextmanager
def writing_rows(
    path: Path,
    size: tuple[int, int],
    channels: int,
    bits: int = 8,
    kind: PixelKind = "colour",
    changeover: Changeover | None = None,
    stamp: str = "",
) -> Iterator[Callable[[np.ndarray], None]]:
    """`write_image` in bands: yield a function that takes the next rows, from the top. Any one thread may call it.

    The file appears when the block ends, and only if every row was given. With a `changeover`, it waits for that.
    `stamp` is ASCII, which `read_stamp` gives back from a PNG, TIFF or EXR.
    """
    check_writable_format(path)
    if channels not in (1, 3, 4) or bits not in (8, 16, 32):
        raise ValueError(f"cannot write {channels} channels of {bits} bits")
    name = _FORMATS[path.suffix.lower()]
    if name == "webp" and max(size) > _WEBP_SIDE:
        raise InputError(f"WebP holds at most {_WEBP_SIDE} pixels a side. Write {path.name} as PNG.")
    dtype = _stored_type(name, bits, kind)
    width, height = size
    step = max(1, BAND_PIXELS // width)
    written = 0
    with (changeover.staging if changeover else replacing)(path) as partial:
        if name == "png":
            encoder = png_rows(partial, size, channels, 8 if dtype == "uint8" else 16, kind == "colour", stamp)
        elif name in ("jpeg", "webp"):
            encoder = _pillow_rows(partial, name, size, min(channels, 3) if name == "jpeg" else channels)
        else:
            from texcore.images.encode_oiio import oiio_rows

            encoder = oiio_rows(partial, name, size, channels, dtype, stamp)
        with encoder as encode:

            def write(rows: np.ndarray) -> None:
                nonlocal written
                rows = np.atleast_3d(rows)
                if rows.shape[1:] != (width, channels) or written + len(rows) > height:
                    raise ValueError(f"rows of shape {rows.shape} do not fit {width}×{height}×{channels} at {written}")
                for top in range(0, len(rows), step):
                    encode(_samples(rows[top : top + step], name, dtype, kind))
                written += len(rows)

            yield write
            if written != height:
                raise ValueError(f"{path} got {written} of its {height} rows")


def read_stamp(path: Path) -> str | None:
    """The stamp of a file from `writing_rows`, which may be empty. None if another program has saved the file."""
    name = _FORMATS.get(path.suffix.lower())
    with suppress(OSError, UnicodeError):
        if name == "png":
            return png_stamp(path)
        if name in ("tiff", "openexr"):
            from texcore.images.encode_oiio import oiio_stamp

            return oiio_stamp(path)
    return None


def _stored_type(name: str, bits: int, kind: PixelKind) -> str:
    if name == "openexr":
        # A half has 11 significant bits: enough for colour, but not for a 16-bit height.
        return "float" if bits == 32 or (bits == 16 and kind == "data") else "half"
    if bits == 8 or name in ("jpeg", "webp"):
        return "uint8"
    return "float" if bits == 32 and name == "tiff" else "uint16"


def _samples(rows: np.ndarray, name: str, dtype: str, kind: PixelKind) -> np.ndarray:
    band = rows.astype(np.float32)
    if not np.isfinite(band).all():
        np.nan_to_num(band, copy=False, posinf=1, neginf=0)
    if dtype in ("half", "float"):
        if kind == "colour":
            band[..., :3] = srgb_to_linear(band[..., :3])
            if name == "openexr" and band.shape[2] == 4:
                band[..., :3] *= band[..., 3:]
        return band
    np.clip(band, 0, 1, out=band)
    if name == "jpeg" and band.shape[2] == 4:
        band = band[..., :3] * band[..., 3:]
    band *= np.iinfo(dtype).max
    band += 0.5
    return band.astype(dtype)


@contextmanager
def _pillow_rows(path: Path, name: str, size: tuple[int, int], channels: int) -> Iterator[Callable[[np.ndarray], None]]:
    """Yield a function that takes the next rows, as (rows, W, C) of uint8. Pillow needs the whole picture.

    OpenImageIO could stream a JPEG, but its libjpeg ends the process when the disk is full.
    """
    from PIL import Image

    image = Image.new({1: "L", 3: "RGB", 4: "RGBA"}[channels], size)
    top = 0

    def write(samples: np.ndarray) -> None:
        nonlocal top
        image.paste(Image.fromarray(samples[..., 0] if channels == 1 else samples), (0, top))
        top += len(samples)

    yield write
    # Given a real file, Pillow does not notice a short write.
    encoded = io.BytesIO()
    image.save(encoded, name, **_PILLOW_OPTIONS[name])
    path.write_bytes(encoded.getbuffer())
