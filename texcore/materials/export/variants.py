"""One variant's folder: its maps, packed as the preset says, and its thumbnail."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from texcore.images.write import write_image
from texcore.materials.export.engine_files import write_engine_file
from texcore.materials.export.packing import PackedFile, preset_files
from texcore.materials.export.writing import write_files
from texcore.settings import ExportSettings

THUMBNAIL = "thumbnail.png"


def write_variant(
    bands: Iterator[dict[str, np.ndarray]],
    folder: Path,
    name: str,
    size: tuple[int, int],
    bits: dict[str, int],
    settings: ExportSettings,
    thumbnail: bool = True,
    extra: Iterable[PackedFile] = (),
) -> dict[str, Path]:
    """Returns the file that holds each map. With a preset, several maps share one. `extra` files are written too."""
    files = preset_files(folder, name, bits, settings)
    small = write_files(bands, [*files, *extra], size)
    if thumbnail:
        write_image(folder / THUMBNAIL, small)
    paths = {role: file.path for role in bits for file in files if role in file.maps}
    write_engine_file(settings.preset, folder, name, paths, size)
    return paths
