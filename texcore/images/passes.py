"""Blender's multilayer EXR: view layers, passes and Cryptomatte, from one part (Blender 4) or many (Blender 5)."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import OpenImageIO as oiio

from texcore import limits
from texcore.errors import InputError
from texcore.images.colour import Chromaticities
from texcore.images.decode_oiio import exr_primaries, oiio_path

COMPOSITE = "Composite"
"""The layer in which Blender saves the compositor's output."""

_BAND_ROWS = 256
_CHANNEL_ORDER = "RGBAXYZWV"
_SHORT_WORDS = {
    "diff": "diffuse",
    "gloss": "glossy",
    "trans": "transmission",
    "col": "color",
    "colour": "color",
    "dir": "direct",
    "light": "direct",
    "ind": "indirect",
    "emit": "emission",
    "env": "environment",
    "specular": "glossy",
}
_OTHER_NAMES = {
    "image": "combined",
    "rgba": "combined",
    "rgb": "combined",
    "beauty": "combined",
    "z": "depth",
    "albedo": "diffusecolor",
    "ambientocclusion": "ao",
}


def pass_key(name: str) -> str:
    """The same key for every spelling of a pass: DiffCol, Diffuse Color and diffuse_colour give diffusecolor."""
    words = re.split(r"[\s_-]+", re.sub(r"^(diff|gloss|trans|volume)(col|dir|ind)$", r"\1 \2", name.lower()))
    key = "".join(_SHORT_WORDS.get(word, word) for word in words)
    return _OTHER_NAMES.get(key, key)


@dataclass(frozen=True)
class Pass:
    """Where one pass lies in its file."""

    layer: str
    name: str
    part: int
    channels: tuple[int, ...]


@dataclass(frozen=True)
class Cryptomatte:
    """The names of one kind of thing, and the passes that hold their (id, coverage) pairs."""

    ids: dict[str, int]
    ranks: tuple[Pass, ...]

    def coverage(self, names: Iterable[str], pixels: dict[Pass, np.ndarray]) -> np.ndarray:
        """(H, W): the share of each pixel that `names` cover. A name that this frame lacks covers nothing."""
        wanted = np.array([self.ids[name] for name in names if name in self.ids], np.uint32)
        total = np.zeros(pixels[self.ranks[0]].shape[:2], np.float32)
        for rank in self.ranks:
            pairs = pixels[rank]
            for first in range(0, pairs.shape[2] - 1, 2):
                total += np.where(np.isin(pairs[..., first].view(np.uint32), wanted), pairs[..., first + 1], 0)
        return np.clip(np.nan_to_num(total), 0, 1)


@dataclass
class PassFile:
    """The header of an EXR. Pixels are read on request, so that unused passes cost no memory."""

    path: Path
    size: tuple[int, int]
    colour_space: str | None
    """The working space, as an OpenColorIO name, where the file states one."""
    layers: dict[str, dict[str, Pass]] = field(default_factory=dict)
    """Layer name -> `pass_key` -> pass. Passes written by a File Output node are in the layer ""."""
    manifests: dict[str, str] = field(default_factory=dict)
    primaries: Chromaticities | None = None
    """Those of a file without a `colour_space`, if they are not sRGB's."""

    def find(self, layer: str, name: str) -> Pass | None:
        return self.layers.get(layer, {}).get(pass_key(name))

    def choose_layer(self, name: str | None) -> str:
        """`name` if the file has it. Blender 4 does not keep the layers' order, so the default is the fullest."""
        if name is None:
            return max(self.layers, key=lambda layer: (layer != COMPOSITE, len(self.layers[layer])))
        if name not in self.layers:
            known = ", ".join(layer for layer in self.layers if layer)
            remedy = f"Choose one of {known}." if known else "It has no view layers, so leave the layer unset."
            raise InputError(f"{self.path.name} has no view layer {name!r}. {remedy}")
        return name

    def cryptomatte(self, layer: str, kind: str) -> Cryptomatte | None:
        """`kind` is Object or Material."""
        ranks = [
            found for key, found in self.layers[layer].items() if re.fullmatch(rf"crypto{kind.lower()}[0-9]+", key)
        ]
        if not ranks:
            return None
        # A File Output node drops the layer from the channels' names but not from the manifest's.
        named = [text for name, text in self.manifests.items() if name.endswith(f"{layer}.Crypto{kind}")]
        try:
            ids = {name: int(code, 16) & 0xFFFFFFFF for name, code in json.loads(named[0]).items()}
        except (IndexError, ValueError, TypeError, AttributeError):
            raise InputError(
                f"{self.path.name} has a Cryptomatte {kind} pass but no readable list of names. "
                "Save the render from Blender as OpenEXR MultiLayer."
            ) from None
        return Cryptomatte(ids, tuple(ranks))

    def read(self, passes: Iterable[Pass]) -> dict[Pass, np.ndarray]:
        """Each pass as float32 (H, W, C). A part is decompressed once, in bands, however many passes it gives."""
        width, height = self.size
        found = {one: np.zeros((height, width, len(one.channels)), np.float32) for one in passes}
        with _opened(self.path) as file:
            for part in sorted({one.part for one in found}):
                here = [one for one in found if one.part == part]
                first = min(min(one.channels) for one in here)
                last = max(max(one.channels) for one in here)
                for place, band in self._bands(file, part, first, last + 1):
                    for one in here:
                        found[one][place] = band[..., [channel - first for channel in one.channels]]
        return found

    def _bands(self, file: Any, part: int, begin: int, end: int) -> Iterator[tuple[tuple[slice, slice], np.ndarray]]:
        """The stored pixels that fall inside the picture: a render border stores fewer, and overscan more."""
        spec = file.spec(part, 0)
        left, top = spec.x - spec.full_x, spec.y - spec.full_y
        step = spec.height if spec.tile_width else _BAND_ROWS
        for row in range(0, spec.height, step):
            rows = min(step, spec.height - row)
            if spec.tile_width:
                band = file.read_image(part, 0, begin, end, oiio.FLOAT)
            else:
                band = file.read_scanlines(part, 0, spec.y + row, spec.y + row + rows, 0, begin, end, oiio.FLOAT)
            if band is None:
                file.geterror()
                raise InputError(f"{self.path} is damaged or incomplete. Render or copy it again.")
            y0, y1 = max(top + row, 0), min(top + row + rows, self.size[1])
            x0, x1 = max(left, 0), min(left + spec.width, self.size[0])
            if y0 < y1 and x0 < x1:
                band = band.reshape(rows, spec.width, end - begin)
                yield (slice(y0, y1), slice(x0, x1)), band[y0 - top - row : y1 - top - row, x0 - left : x1 - left]


def is_exr(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) == b"\x76\x2f\x31\x01"
    except OSError:
        return False


def open_passes(path: Path) -> PassFile:
    """Read the header of any EXR. Bare R, G, B and A channels are its Combined pass."""
    with _opened(path) as file:
        specs: list[Any] = []
        while file.seek_subimage(len(specs), 0):
            specs.append(oiio.ImageSpec(file.spec()))
    first = specs[0]
    if max(max(s.width * s.height, s.full_width * s.full_height) for s in specs) > limits.MAX_INPUT_PIXELS:
        raise InputError(f"{path} has more than {limits.MAX_INPUT_PIXELS:,} pixels. Render it smaller.")
    if first.deep:
        raise InputError(f"{path} is a deep EXR. Save it as a flat one.")
    space = first.get_string_attribute("colorInteropID")
    result = PassFile(path, (first.full_width, first.full_height), None if space in ("", "data", "unknown") else space)
    if result.colour_space is None and (primaries := exr_primaries(first)):
        result.colour_space, result.primaries = "lin_rec709_scene", primaries
    for part, spec in enumerate(specs):
        for (layer, name), channels in _group_channels(spec).items():
            result.layers.setdefault(layer, {}).setdefault(pass_key(name), Pass(layer, name, part, channels))
        for attribute in spec.extra_attribs:
            if re.fullmatch(r"cryptomatte/[^/]+/name", attribute.name):
                manifest = spec.get_string_attribute(attribute.name.removesuffix("name") + "manifest")
                result.manifests.setdefault(attribute.value, manifest)
    if not result.layers:
        raise InputError(f"{path} holds no colour channels. Save the render as OpenEXR or OpenEXR MultiLayer.")
    return result


def _group_channels(spec: Any) -> dict[tuple[str, str], tuple[int, ...]]:
    """(layer, pass) -> channel numbers in RGBA or XYZW order. Of a stereo render, one view is kept."""
    views = spec.getattribute("multiView") or (spec.get_string_attribute("view"),)
    groups: dict[tuple[str, str], dict[int, int]] = {}
    for number, full_name in enumerate(spec.channelnames):
        *words, channel = full_name.split(".")
        if words and words[-1] in views:
            words.pop()
        if not words:
            if channel not in ("R", "G", "B", "A", "Y", "Z"):
                continue
            words = ["Depth" if channel == "Z" else "Combined"]
            channel = channel.replace("Y", "R")
        if len(channel) == 1 and channel.upper() in _CHANNEL_ORDER:
            group = groups.setdefault((".".join(words[:-1]), words[-1]), {})
            group.setdefault(_CHANNEL_ORDER.index(channel.upper()), number)
    return {key: tuple(group[place] for place in sorted(group)) for key, group in groups.items()}


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with oiio_path(path) as name:
        file = oiio.ImageInput.open(name) if is_exr(path) else None
        if file is None:
            oiio.geterror()
            raise InputError(f"{path} is not a readable EXR. Render or copy it again.")
        try:
            yield file
        finally:
            file.close()
