"""The files from which a shader can mix two sources itself: each one's own maps, and the cover map."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from texcore.conventions import spell_out
from texcore.materials.export.packing import PackedFile
from texcore.materials.mixing import COVER, LAYERS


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
    return {key: LayerFile(folder / path, spell_out(role), {role: n}, source=key) for key, role, n, path in wanted}
