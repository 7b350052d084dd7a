"""DirectDraw Surfaces: Pillow for the block formats, and numpy for the plain ones that it lacks or reads slowly."""

import struct
from pathlib import Path

import numpy as np

from texcore.errors import InputError
from texcore.images.decode_pillow import decode_pillow
from texcore.images.stored import Stored, check_pixels, damaged

_DXGI = {
    2: ("<f4", "RGBA"),
    6: ("<f4", "RGB"),
    10: ("<f2", "RGBA"),
    11: ("<u2", "RGBA"),
    16: ("<f4", "RG"),
    34: ("<f2", "RG"),
    35: ("<u2", "RG"),
    41: ("<f4", "L"),
    49: ("u1", "RG"),
    54: ("<f2", "L"),
    56: ("<u2", "L"),
    61: ("u1", "L"),
    65: ("u1", "L"),
    **dict.fromkeys((87, 90, 91), ("u1", "BGRA")),
    **dict.fromkeys((88, 92, 93), ("u1", "BGRX")),
}
"""DXGI_FORMAT -> the samples' type and order."""
_D3D = {36: 11, 111: 54, 112: 34, 113: 10, 114: 41, 115: 16, 116: 2}
"""The older D3DFORMAT -> DXGI_FORMAT."""
_SRGB_BLOCKS = {72: 71, 75: 74, 78: 77}
"""BC1 to BC3 tagged as sRGB -> the same untagged, which is all that Pillow knows."""
_HAS_CODE = 0x4
_CUBE, _VOLUME, _DX10_CUBE = 0x200, 0x200000, 0x4


def decode_dds(path: Path) -> Stored:
    """The largest level of the first surface."""
    with path.open("rb") as file:
        header = file.read(148).ljust(148, b"\0")
    stored = _first_surface(path, header)
    (slices,), (capabilities,) = (struct.unpack_from("<I", header, place) for place in (24, 112))
    is_cube, count = capabilities & _CUBE, slices if capabilities & _VOLUME else 1
    if header[84:88] == b"DX10":
        options, layers = struct.unpack_from("<II", header, 136)
        is_cube, count = is_cube or options & _DX10_CUBE, max(count, layers)
    if is_cube:
        stored.notes.append("Used only the first face of this cube map.")
    elif count > 1:
        stored.notes.append(f"Used only the first of its {count} layers.")
    return stored


def _first_surface(path: Path, header: bytes) -> Stored:
    height, width = struct.unpack_from("<II", header, 12)
    flags, code, depth, *masks = struct.unpack_from("<I4s5I", header, 80)
    check_pixels(path, width, height)
    extended = bool(flags & _HAS_CODE) and code == b"DX10"
    number = int.from_bytes(header[128:132], "little") if extended else _D3D.get(int.from_bytes(code, "little"), 0)
    layout = _DXGI.get(number) if flags & _HAS_CODE else _masked(depth, masks)
    if layout:
        return _plain(path, 148 if extended else 128, (height, width), *layout)
    if extended and number in _SRGB_BLOCKS:
        header = header[:128] + _SRGB_BLOCKS[number].to_bytes(4, "little") + header[132:]
    try:
        return decode_pillow(path, "DDS", header[: path.stat().st_size])
    except InputError as error:
        if isinstance(error.__cause__, NotImplementedError):
            raise InputError(f"{path} is a kind of DDS that cannot be read. Save it as PNG.") from error
        raise


def _masked(depth: int, masks: list[int]) -> tuple[str, str] | None:
    """The layout that bit masks describe, if every channel has whole bytes."""
    size = masks[0].bit_count()
    if size not in (8, 16) or depth not in (8, 16, 24, 32) or depth % size:
        return None
    places = [(2**size - 1) << shift for shift in range(0, depth, size)]
    if any(mask and mask not in places for mask in masks):
        return None
    names = "LLLA" if masks[1] in (0, masks[0]) else "RGBA"
    return f"<u{size // 8}", "".join(names[masks.index(place)] if place in masks else "X" for place in places)


def _plain(path: Path, offset: int, shape: tuple[int, int], dtype: str, order: str) -> Stored:
    count = shape[0] * shape[1] * len(order)
    if path.stat().st_size < offset + count * np.dtype(dtype).itemsize:
        raise damaged(path, "it ends early")
    data = np.fromfile(path, dtype, count, offset=offset).reshape(*shape, len(order))
    if is_float := data.dtype.kind == "f":
        data = data.astype(np.float32)
    planes = {name: data[..., index] for index, name in enumerate(order)}
    colour = [planes.get(name, np.zeros(shape, data.dtype)) for name in ("L" if "L" in order else "RGB")]
    return Stored("DDS", np.stack(colour, -1), planes.get("A"), linear=is_float)
