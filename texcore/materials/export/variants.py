"""One variant's folder: its maps and its thumbnail."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from texcore.images.write import write_image
from texcore.materials.export.writing import write_maps
from texcore.settings import ExportSettings

THUMBNAIL = "thumbnail.png"


def write_variant(
    bands: Iterator[dict[str, np.ndarray]],
    folder: Path,
    name: str,
    size: tuple[int, int],
    bits: dict[str, int],
    settings: ExportSettings,
) -> dict[str, Path]:
    """Returns each map's file."""
    paths = {role: folder / f"{name}_{role}.{settings.format}" for role in bits}
    write_image(folder / THUMBNAIL, write_maps(bands, paths, size, bits))
    return paths
