"""The files of a preset, and of a mix's layers: which maps go into which of their channels."""

import unicodedata
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from texcore.conventions import COVER, LAYERS, MAPS, PRESETS, Convention, Layout, spell_out
from texcore.images.read import PixelKind
from texcore.settings import ExportSettings, MapSettings

STAND_INS = {"ao": 1.0, "metallic": 0.0, "roughness": MapSettings().roughness}
"""What a packed file holds for a map that the material lacks."""
_LEAST_COVERAGE = 1 / 1024
"""An EXR's colour is multiplied by its alpha, and would be lost under none."""


def stamp_of(material: str, path: Path) -> str:
    """Written into a map, so that a later run knows it for its own. A copy under another name is the user's."""
    names = unicodedata.normalize("NFC", f"{material}/{path.name}")
    return f"texcore {zlib.crc32(names.encode(errors='replace')):08x}"


@dataclass(frozen=True)
class PackedFile:
    path: Path
    layout: Layout
    depths: dict[str, int]
    """The bits of each map that the material has."""
    normals: Convention = "opengl"
    material: str = ""
    """The name of the material that it belongs to."""

    @property
    def stamp(self) -> str:
        return stamp_of(self.material, self.path) if self.material else ""

    @property
    def maps(self) -> list[str]:
        """Those of the material that it holds."""
        return [name for name in dict.fromkeys(MAPS.get(content, "") for content in self.layout) if name in self.depths]

    @property
    def kind(self) -> PixelKind:
        return "colour" if self.layout[0] == "basecolor" else "data"

    @property
    def bits(self) -> int:
        return max(self.depths[name] for name in self.maps)

    @property
    def channels(self) -> int:
        red, green, _, alpha = self.layout
        if alpha and (alpha != "opacity" or alpha in self.depths):
            return 4
        return 1 if red == green and red not in ("basecolor", "normal") else 3

    def pack(self, band: dict[str, np.ndarray]) -> np.ndarray:
        red = self.layout[0]
        if self.channels < 4 and red == self.layout[1] and (red != "normal" or self.normals == "opengl"):
            return band[red]
        return np.stack([self._channel(band, index) for index in range(self.channels)], -1)

    def _channel(self, band: dict[str, np.ndarray], index: int) -> np.ndarray:
        content = self.layout[index]
        if (name := MAPS.get(content, "")) in band:
            values = band[name][..., index % band[name].shape[2]]
        else:
            values = np.full(band["basecolor"].shape[:2], STAND_INS.get(name, 0), np.float32)
        if content == "opacity" and self.path.suffix == ".exr":
            return np.maximum(values, _LEAST_COVERAGE)
        flipped = content == "normal" and index == 1 and self.normals == "directx"
        return 1 - values if flipped or content == "gloss" else values


def preset_files(folder: Path, name: str, bits: dict[str, int], settings: ExportSettings) -> list[PackedFile]:
    """The files that hold the maps named in `bits`."""
    preset = PRESETS[settings.preset]
    stem = name
    if settings.preset == "unreal":
        stem = "_".join(name.removeprefix("T_").replace(".", " ").split()) or name  # One T_, and no spaces or dots.
        if settings.format != "exr":  # Unreal takes every 16-bit file as linear, which would wash out an sRGB colour.
            bits = bits | {role: 8 for role in ("basecolor", "opacity") if role in bits}
    files = (
        PackedFile(folder / f"{pattern.replace('{}', stem)}.{settings.format}", layout, bits, preset.normals, name)
        for pattern, layout in preset.files.items()
    )
    return [file for file in files if file.maps]


@dataclass(frozen=True)
class LayerFile(PackedFile):
    source: str = ""
    """The name of its one map in a mix's bands."""

    def pack(self, band: dict[str, np.ndarray]) -> np.ndarray:
        return band[self.source]


def layer_files(folder: Path, name: str, bits: list[dict[str, int]], suffix: str) -> dict[str, LayerFile]:
    """By their names in a mix's bands. They go in a folder of their own, with a folder for each source."""
    wanted = [(COVER, "height", 16, Path(f"{name}_{COVER}.{suffix}"))]
    for layer, depths in zip(LAYERS, bits, strict=True):
        wanted += [(f"{layer}.{role}", role, n, Path(layer, f"{name}_{role}.{suffix}")) for role, n in depths.items()]
    return {
        key: LayerFile(folder / path, spell_out(role), {role: n}, material=name, source=key)
        for key, role, n, path in wanted
    }
