"""Reading the formats that go beyond 8 bits, through OpenImageIO."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import OpenImageIO as oiio

from texcore.errors import InputError
from texcore.images.colour import REC709, Chromaticities, named_primaries, to_rec709
from texcore.images.stored import MOST_BLANKS, Stored, check_pixels, damaged, too_large

_PICTURE_LAYERS = ("", "rgba", "rgb", "composite.combined", "combined", "beauty")
"""What renderers call the layer of an EXR that holds the picture, the surest first."""
_PSD_VERSION_INFO = 1057
_SPACE_ATTRIBUTES = ("colorInteropID", "arnold/color_space", "oiio:ColorSpace")
"""The attributes in which renderers name an EXR's colour space."""


class NoPictureLayer(InputError):
    """An EXR is sound, but holds only passes or several equal layers."""


@contextmanager
def _opened(path: Path, raw_colour: bool = False) -> Iterator[Any]:
    config = oiio.ImageSpec()
    config.attribute("oiio:UnassociatedAlpha", 1)
    config.attribute("oiio:RawColor", int(raw_colour))
    config.attribute("oiio:reorient", 0)
    file = None
    try:
        with oiio_path(path) as name:
            file = oiio.ImageInput.open(name, config)
            if file is None:
                reason = oiio.geterror()
                # OpenImageIO refuses the very largest headers before their size can be read.
                raise too_large(path) if "MB limit" in reason else damaged(path, reason)
            yield file
    except UnicodeDecodeError as error:
        raise damaged(path, "unreadable header") from error
    finally:
        if file is not None:
            file.close()


def _parts(file: Any) -> list[Any]:
    parts: list[Any] = []
    while len(parts) < 1024 and file.seek_subimage(len(parts), 0):
        parts.append(oiio.ImageSpec(file.spec()))
    file.geterror()
    return parts


def _layers(parts: list[Any]) -> dict[str, tuple[int, dict[str, int]]]:
    """An EXR's layer name -> (its part, channel name -> index in that part)."""
    layers: dict[str, tuple[int, dict[str, int]]] = {}
    for part, spec in enumerate(parts):
        for index, name in enumerate(spec.channelnames):
            layer, _, channel = name.rpartition(".")
            if not layer and len(parts) > 1:
                layer = spec.get_string_attribute("oiio:subimagename")
            owner, channels = layers.setdefault(layer, (part, {}))
            if owner == part:
                channels[channel] = index
    return layers


def list_layers(path: Path) -> dict[str, list[str]]:
    """An EXR's layers and their channels. Channels outside any layer are under ""."""
    with _opened(path) as file:
        return {name: list(channels) for name, (_, channels) in _layers(_parts(file)).items()}


def stored_bits(path: Path) -> int:
    """The depth of a picture's samples, from its header alone."""
    with _opened(path) as file:
        return int(file.spec().format.size()) * 8


def decode_oiio(path: Path, name: str) -> Stored:
    with _opened(path) as file:
        if name == "OpenEXR":
            return _decode_exr(path, file)
        if file.spec().get_string_attribute("tiff:ColorSpace") != "CMYK":
            return _decode_pages(path, name, file, inks=False)
    with _opened(path, raw_colour=True) as file:
        return _decode_pages(path, name, file, inks=True)


def _read(path: Path, file: Any, part: int, spec: Any, channels: list[int], dtype: str) -> np.ndarray:
    check_pixels(path, spec.width, spec.height)
    if spec.deep or spec.depth > 1:
        raise InputError(f"{path} holds deep or volume data. Save it as a flat picture.")
    first, end = min(channels), max(channels) + 1
    samples = file.read_image(part, 0, first, end, dtype)
    if samples is None or file.has_error:
        raise damaged(path, file.geterror())
    samples = samples.reshape(spec.height, spec.width, -1)
    return samples if channels == list(range(first, end)) else samples[..., [index - first for index in channels]]


def _decode_pages(path: Path, name: str, file: Any, inks: bool) -> Stored:
    parts = _parts(file) if name in ("TIFF", "PSD") else [oiio.ImageSpec(file.spec())]
    if not parts:
        raise damaged(path, "it has no pages")
    if name == "PSD":
        # Its first part is the merged picture, and the others are layers, which only Photoshop can put together.
        merged = _decode_page(path, name, file, 0, parts[0], inks)
        if len(parts) > 1 and (merged.is_blank or _lacks_merged_picture(path)):
            raise InputError(
                f"{path} has layers, but no merged picture of them. Save it with Maximize Compatibility on, or "
                "flattened, or export it as PNG or TIFF."
            )
        return merged
    if len(parts) == 1:
        return _decode_page(path, name, file, 0, parts[0], inks)
    # Scanners put a thumbnail first, and mark it as a reduced copy.
    full = [index for index, spec in enumerate(parts) if not spec.get_int_attribute("tiff:subfiletype") & 1] or [0]
    for part in (*full[:MOST_BLANKS], full[0]):  # If all are blank, it is the first after all.
        if not (stored := _decode_page(path, name, file, part, parts[part], inks)).is_blank:
            break
    reason = "" if part == full[0] else ", the first that is not blank"
    stored.notes.append(f"Used page {part + 1} of {len(parts)}{reason}.")
    return stored


def _lacks_merged_picture(path: Path) -> bool:
    """What a PSD's resource 1057 says. The merged picture is then a placeholder, which may have words on it."""
    with path.open("rb") as file:
        file.seek(26)
        file.seek(int.from_bytes(file.read(4), "big"), os.SEEK_CUR)  # Past the palette.
        end = int.from_bytes(file.read(4), "big") + file.tell()
        while file.tell() < end and len(head := file.read(7)) == 7:
            file.seek(head[6] | 1, os.SEEK_CUR)  # Past the name, which is padded to an even length.
            size = int.from_bytes(file.read(4), "big")
            if int.from_bytes(head[4:6], "big") == _PSD_VERSION_INFO:
                return file.read(5)[4:] == b"\0"
            file.seek(size + size % 2, os.SEEK_CUR)
    return False


def _decode_page(path: Path, name: str, file: Any, part: int, spec: Any, inks: bool) -> Stored:
    count = 4 if inks else 3 if spec.nchannels >= 3 else 1
    has_alpha = spec.alpha_channel >= count or (spec.nchannels == 2 and name != "TIFF")
    has_spare = not has_alpha and not inks and spec.nchannels > count
    channels = [*range(count), *([max(spec.alpha_channel, count)] if has_alpha or has_spare else [])]
    stored_type = str(spec.format)
    if stored_type == "double" and spec.tile_width:
        # OpenImageIO 3.2 returns wrong numbers for these, with no error.
        raise InputError(f"{path} holds tiles of 64-bit floats, which cannot be read. Save it with 32-bit floats.")
    samples = _read(path, file, part, spec, channels, stored_type if stored_type in ("uint8", "uint16") else "float")
    stored = Stored(name, samples[..., :count], samples[..., count] if has_alpha else None)
    stored.spare = samples[..., count] if has_spare else None
    stored.linear = stored_type in ("half", "float", "double")
    stored.premultiplied = has_alpha and name == "TIFF" and not spec.get_int_attribute("oiio:UnassociatedAlpha")
    stored.orientation = spec.get_int_attribute("Orientation", 1)
    if (icc := spec.getattribute("ICCProfile")) is not None:
        stored.icc = np.asarray(icc, np.uint8).tobytes()
    if cicp := spec.getattribute("CICP"):
        stored.cicp = cicp[0], cicp[1]
    if name == "PNG":
        linear = spec.get_string_attribute("oiio:ColorSpace").startswith("lin")
        stored.gamma = spec.get_float_attribute("oiio:Gamma") or (1.0 if linear else None)
    if spec.get_int_attribute("tiff:PhotometricInterpretation", 1) == 0 and stored_type != "uint8":
        # White is zero, which OpenImageIO undoes at 8 bits only.
        stored.samples = (65535 if stored_type == "uint16" else 1) - stored.samples
    return stored


def _picture_layer(path: Path, layers: dict[str, tuple[int, dict[str, int]]]) -> tuple[str, list[int]]:
    """The layer that holds an EXR's picture, and its one or three channels."""
    named = {
        name: {key.upper(): index for key, index in channels.items() if key.upper() != "A" or len(channels) == 1}
        for name, (_, channels) in layers.items()
    }
    coloured = [name for name, channels in named.items() if {"R", "G", "B"} <= channels.keys()]
    chosen = (
        [name for known in _PICTURE_LAYERS for name in coloured if name.lower() == known]
        or [name for name in coloured if name.lower().endswith(".combined") or name.lower().startswith("rgba")]
        or (coloured if len(coloured) == 1 else [])
    )
    if chosen:
        return chosen[0], [named[chosen[0]][key] for key in "RGB"]
    if len(named) == 1:
        ((name, channels),) = named.items()
        if channels.keys() == {"X", "Y", "Z"}:
            return name, [channels[key] for key in "XYZ"]
        if len(channels) == 1 or "Y" in channels:
            return name, [channels.get("Y", min(channels.values()))]
    listed = ", ".join(name or "/".join(channels) for name, channels in list(named.items())[:8])
    raise NoPictureLayer(f"{path} has no layer that is plainly its picture, only {listed}. Save one layer as RGB.")


def _decode_exr(path: Path, file: Any) -> Stored:
    parts = _parts(file)
    layers = _layers(parts)
    layer, channels = _picture_layer(path, layers)
    part, names = layers[layer]
    spec = parts[part]
    alpha = [index for key, index in names.items() if key.upper() == "A" and index not in channels][:1]
    check_pixels(path, spec.full_width, spec.full_height)
    samples = _display_window(_read(path, file, part, spec, channels + alpha, "float"), spec)
    stored = Stored("OpenEXR", samples[..., : len(channels)], samples[..., -1] if alpha else None, linear=True)
    stored.premultiplied = bool(alpha)
    stored.primaries = exr_primaries(spec)
    if len(layers) > 1:
        stored.notes.append(f"Used the layer {layer or 'RGB'}, one of {len(layers)}.")
    return stored


def _display_window(samples: np.ndarray, spec: Any) -> np.ndarray:
    """An EXR may store less than its frame (the rest is empty) or more (overscan)."""
    x, y, width, height = spec.x - spec.full_x, spec.y - spec.full_y, spec.full_width, spec.full_height
    if (x, y, width, height) == (0, 0, spec.width, spec.height):
        return samples
    frame = np.zeros((height, width, samples.shape[2]), np.float32)
    left, top, right, bottom = max(x, 0), max(y, 0), min(x + spec.width, width), min(y + spec.height, height)
    if left < right and top < bottom:
        frame[top:bottom, left:right] = samples[top - y : bottom - y, left - x : right - x]
    return frame


def exr_primaries(spec: Any) -> Chromaticities | None:
    """The primaries in an EXR's header, given by numbers or by name. None for sRGB's, and for unusable numbers."""
    numbers = spec.getattribute("chromaticities")
    if not isinstance(numbers, tuple) or len(numbers) != 8:
        return next(
            (found for name in _SPACE_ATTRIBUTES if (found := named_primaries(spec.get_string_attribute(name)))), None
        )
    try:
        with np.errstate(all="ignore"):
            usable = np.isfinite(np.linalg.inv(to_rec709(numbers))).all()
    except ValueError:
        return None
    return numbers if usable and not np.allclose(numbers, REC709, atol=2e-3) else None


@contextmanager
def oiio_path(path: Path) -> Iterator[str]:
    """A name under which OpenImageIO can open `path`: its own, or else a temporary link's.

    OpenImageIO takes only UTF-8, where a Linux file name can be any bytes. It also makes up a blank picture for any
    name that ends in .null.
    """
    if path.suffix.lower() not in (".null", ".nul") and not any("\ud800" <= letter <= "\udfff" for letter in str(path)):
        yield str(path)
        return
    with tempfile.TemporaryDirectory(prefix="texcore-") as folder:
        link = Path(folder, "picture")
        link.symlink_to(path.absolute())
        yield str(link)
