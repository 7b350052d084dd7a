"""A variant's folder, with its maps packed as the preset says and its thumbnail, and the contact sheet of several."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.materials.export.engine_files import write_engine_file
from texcore.materials.export.packing import PackedFile, preset_files
from texcore.materials.export.writing import write_files
from texcore.settings import ExportSettings

THUMBNAIL = "thumbnail.png"
_GAP, _LABEL = 8, 22
"""The pixels between a contact sheet's thumbnails, and the height of a label."""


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


def write_contact_sheet(folder: Path, name: str, thumbnails: dict[int, Path]) -> Path:
    """`thumbnails` is seed -> file, all of one size."""
    from PIL import Image, ImageDraw, ImageFont

    height, width = read_image(next(iter(thumbnails.values()))).pixels.shape[:2]
    columns = math.ceil(math.sqrt(len(thumbnails)))
    across, down = max(width, 120) + _GAP, height + _LABEL + _GAP
    sheet = Image.new("RGB", (columns * across + _GAP, math.ceil(len(thumbnails) / columns) * down + _GAP), "#202020")
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(15)
    for index, (seed, path) in enumerate(thumbnails.items()):
        x, y = _GAP + index % columns * across, _GAP + index // columns * down
        sheet.paste(Image.fromarray(np.rint(read_image(path).pixels * 255).astype(np.uint8)), (x, y))
        draw.text((x, y + height + 3), f"seed {seed}", "#e0e0e0", font)
    path = folder / f"{name}_variants.png"
    write_image(path, np.asarray(sheet, np.float32) / 255)
    return path
