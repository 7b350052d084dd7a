"""ICC profiles. Pillow's Little CMS stops at 8 bits, so matrix and curve profiles are also evaluated here."""

import io
import struct

import numpy as np
from PIL import Image, ImageCms

from texcore.images.colour import Conversion, linear_to_srgb, xyz_to_rec709

_SPACES = {1: ("GRAY", "L"), 3: ("RGB ", "RGB"), 4: ("CMYK", "CMYK")}


def describe(icc: bytes) -> str:
    try:
        description = ImageCms.ImageCmsProfile(io.BytesIO(icc)).profile.profile_description
    except (OSError, ValueError):
        return "unreadable"
    return " ".join((description or "unnamed").split())[:80]


def conversion(icc: bytes, channels: int, bits: int) -> Conversion | None:
    """The way from this profile to sRGB, or None if it is sRGB. ValueError if it cannot describe such pixels."""
    space, mode = _SPACES[channels]
    if icc[16:20] != space.encode():
        raise ValueError("it is for another kind of picture")
    try:
        transform = ImageCms.buildTransform(
            ImageCms.ImageCmsProfile(io.BytesIO(icc)),
            ImageCms.createProfile("sRGB"),
            mode,
            "RGB",
            ImageCms.Intent.RELATIVE_COLORIMETRIC,
            ImageCms.Flags.BLACKPOINTCOMPENSATION | (ImageCms.Flags.NOOPTIMIZE if channels == 1 else 0),
        )
    except (OSError, ImageCms.PyCMSError) as error:
        raise ValueError("it is damaged") from error

    def at_8_bits(pixels: np.ndarray) -> np.ndarray:
        image = Image.frombytes(mode, pixels.shape[1::-1], (pixels * 255 + 0.5).astype(np.uint8).tobytes())
        return np.divide(np.asarray(transform.apply(image)), 255, dtype=np.float32)

    if channels < 4:
        probe = _grid(18, channels)
        if np.abs(at_8_bits(probe) - probe).max() < 1.5 / 255:
            return None
    if channels == 4 or (bits == 8 and channels == 3):
        return at_8_bits
    try:
        return _matrix_and_curves(icc, channels)
    except (KeyError, ValueError, struct.error):
        return _interpolated(at_8_bits, channels)


def _grid(steps: int, channels: int) -> np.ndarray:
    return (np.indices((steps,) * channels).reshape(channels, -1).T[None] / (steps - 1)).astype(np.float32)


def _interpolated(at_8_bits: Conversion, channels: int) -> Conversion:
    """For table profiles: accurate to 8 bits, but without the steps that rounding the input would leave."""
    from scipy.ndimage import map_coordinates

    steps = 52  # Every node is then an 8-bit value.
    tables = at_8_bits(_grid(steps, channels))[0].T.reshape(3, *(steps,) * channels)

    def convert(pixels: np.ndarray) -> np.ndarray:
        places = np.moveaxis(pixels, -1, 0) * (steps - 1)
        return np.stack([map_coordinates(table, places, order=1, mode="nearest") for table in tables], -1)

    return convert


def _matrix_and_curves(icc: bytes, channels: int) -> Conversion:
    """ICC.1:2010, annex F."""
    entries = (struct.unpack_from(">4sII", icc, 132 + 12 * n) for n in range(int.from_bytes(icc[128:132], "big")))
    tags = {name: memoryview(icc)[start : start + length] for name, start, length in entries}
    if b"A2B0" in tags:
        raise ValueError("tables take precedence over the matrix")
    curves = [_curve(bytes(tags[name])) for name in ([b"kTRC"] if channels == 1 else [b"rTRC", b"gTRC", b"bTRC"])]
    matrix = np.ones((1, 1), np.float32)
    if channels == 3:
        columns = [struct.unpack_from(">3i", tags[name], 8) for name in (b"rXYZ", b"gXYZ", b"bXYZ")]
        matrix = xyz_to_rec709(np.array(columns).T / 65536)

    def convert(pixels: np.ndarray) -> np.ndarray:
        codes = (pixels * 65535 + 0.5).astype(np.uint16)
        return linear_to_srgb(np.stack([curve[codes[..., n]] for n, curve in enumerate(curves)], -1) @ matrix.T)

    return convert


def _curve(tag: bytes) -> np.ndarray:
    """A `curv` or `para` tag, as the linear value of every 16-bit code."""
    x = np.linspace(0, 1, 65536)
    if tag[:4] == b"curv":
        points = np.frombuffer(tag, ">u2", int.from_bytes(tag[8:12], "big"), 12)
        if len(points) > 1:
            return np.interp(x, np.linspace(0, 1, len(points)), points / 65535).astype(np.float32)
        return (x ** (points[0] / 256 if len(points) else 1)).astype(np.float32)
    kind = int.from_bytes(tag[8:10], "big")
    count = {0: 1, 1: 3, 2: 4, 3: 5, 4: 7}[kind]
    given = [number / 65536 for number in struct.unpack_from(f">{count}i", tag, 12)]
    g, a, b, c, d, e, f = given + [1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0][count:]
    with np.errstate(all="ignore"):
        power = np.maximum(a * x + b, 0) ** g
    return np.nan_to_num(power + c if kind < 3 else np.where(x >= d, power + e, c * x + f)).clip(0, 1).astype("f4")
