"""Small pictures and profiles for the tests to write in every format."""

import struct

import numpy as np
import OpenImageIO as oiio

ADOBE_RGB_COLUMNS = [(0.60974, 0.31111, 0.01947), (0.20528, 0.62567, 0.06087), (0.14919, 0.06322, 0.74457)]


def smooth(height=40, width=56):
    """Float RGB that survives lossy coding, and has no symmetry."""
    y, x = np.mgrid[0 : 1 : height * 1j, 0 : 1 : width * 1j]
    return np.dstack([0.15 + 0.7 * x, 0.2 + 0.6 * y, 0.7 - 0.4 * x * y]).astype(np.float32)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).random(shape, np.float32)


def as_bytes(pixels):
    return np.rint(pixels * 255).astype(np.uint8)


def save_oiio(path, pixels, dtype="float", channels=None, window=None, **attributes):
    spec = oiio.ImageSpec(pixels.shape[1], pixels.shape[0], pixels.shape[2], dtype)
    if channels:
        spec.channelnames, spec.alpha_channel = channels, -1
    if window:
        spec.x, spec.y, spec.full_width, spec.full_height = window
    for name, value in attributes.items():
        spec.attribute(name, *(value if isinstance(value, tuple) else (value,)))
    file = oiio.ImageOutput.create(str(path))
    assert file.open(str(path), spec) and file.write_image(np.ascontiguousarray(pixels)) and file.close()
    return path


def _fixed(*numbers):
    return b"".join(struct.pack(">i", round(number * 65536)) for number in numbers)


def gamma_curve(gamma):
    return b"curv\0\0\0\0" + struct.pack(">IHH", 1, round(gamma * 256), 0)


def table_curve(gamma):
    return (
        b"curv\0\0\0\0" + struct.pack(">I", 1024) + (np.linspace(0, 1, 1024) ** gamma * 65535).astype(">u2").tobytes()
    )


def parametric_curve(kind, *numbers):
    return b"para\0\0\0\0" + struct.pack(">HH", kind, 0) + _fixed(*numbers)


def icc_profile(curve, grey=False):
    """A display profile with Adobe RGB's primaries."""
    white = _fixed(0.9642, 1, 0.8249)
    tags = {b"wtpt": b"XYZ \0\0\0\0" + white} | ({b"kTRC": curve} if grey else {})
    for letter, column in zip([] if grey else (b"r", b"g", b"b"), ADOBE_RGB_COLUMNS, strict=False):
        tags |= {letter + b"XYZ": b"XYZ \0\0\0\0" + _fixed(*column), letter + b"TRC": curve}
    table, body, start = struct.pack(">I", len(tags)), b"", 132 + 12 * len(tags)
    for name, data in tags.items():
        table += struct.pack(">4sII", name, start + len(body), len(data))
        body += data
    header = struct.pack(
        ">I4xI4s4s4s12x4s28x", start + len(body), 0x04000000, b"mntr", b"GRAY" if grey else b"RGB ", b"XYZ ", b"acsp"
    )
    return (header + white).ljust(128, b"\0") + table + body
