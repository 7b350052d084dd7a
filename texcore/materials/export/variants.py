"""A variant's folder, with its maps packed as the preset says and its thumbnail, and the contact sheet of several."""

import math
import os
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from texcore.conventions import COVER, LAYERS, MAPS, PRESETS
from texcore.files import Changeover
from texcore.images.read import read_image
from texcore.images.write import read_stamp, write_image, writing_rows
from texcore.materials.export.engine_files import ENGINE_FILES, is_own_engine_file
from texcore.materials.export.packing import PackedFile, preset_files, stamp_of
from texcore.materials.export.writing import write_files
from texcore.progress import Monitor
from texcore.settings import ExportSettings

THUMBNAIL = "thumbnail.png"
_GAP, _LABEL = 8, 22
"""The pixels between a contact sheet's thumbnails, and the height of a label."""


def layers_folder(folder: Path) -> Path:
    """Where the layers of a mix go, beside the `folder` of its variant."""
    return folder.with_name(f"{folder.name}_layers")


def write_variant(
    bands: Iterator[dict[str, np.ndarray]],
    folder: Path,
    name: str,
    size: tuple[int, int],
    bits: dict[str, int],
    settings: ExportSettings,
    thumbnail: bool = True,
    extra: Iterable[PackedFile] = (),
    inputs: Collection[Path] = (),
    monitor: Monitor | None = None,
) -> dict[str, Path]:
    """Make `folder` hold this run's maps of the material `name`, all of them or none. Returns each map's file.

    `extra` files are written too. What an earlier run wrote for this material is removed, unless it is one of the
    job's `inputs`, or lies in one. Only a seed's own folder has a `thumbnail`, and may have layers beside it.
    """
    files, monitor = preset_files(folder, name, bits, settings), monitor or Monitor()
    paths = {role: file.path for role in bits for file in files if role in file.maps}
    files += extra
    written = {file.path for file in files}
    layers = [layers_folder(folder) / part for part in (*LAYERS, "")] if thumbnail else []
    with Changeover() as changeover:
        small = write_files(bands, files, size, changeover)
        if thumbnail:
            with writing_rows(folder / THUMBNAIL, small.shape[1::-1], small.shape[2], changeover=changeover) as write:
                write(small)
        if settings.preset in ENGINE_FILES:
            suffix, text = ENGINE_FILES[settings.preset]
            written.add(path := folder / f"{name}{suffix}")
            with changeover.staging(path) as partial:
                partial.write_bytes(text(name, paths, size).encode())
        obsolete, foreign = _leftovers([folder, *layers], name, written, inputs)
        for path in obsolete:
            changeover.remove(path)
    for emptied in layers if obsolete else ():
        with suppress(OSError):
            emptied.rmdir()
    if obsolete:
        monitor.note(f"Removed the files of an earlier run: {', '.join(path.name for path in obsolete)}.", "routine")
    if foreign:
        names = ", ".join(path.name for path in foreign)
        monitor.note(f"Left your own files in {folder.name}, which may not fit the new maps: {names}.")
    return paths


def _known_names(name: str) -> set[str]:
    """Every file that any preset, format or layer has for the material `name`."""
    bits, names = dict.fromkeys(MAPS.values(), 8), {f"{name}{suffix}" for suffix, _ in ENGINE_FILES.values()}
    for preset, described in PRESETS.items():
        for suffix in described.formats:
            settings = ExportSettings.checked(preset=preset, format=suffix)
            names |= {f"{name}_{COVER}.{suffix}", *(f.path.name for f in preset_files(Path(), name, bits, settings))}
    return names


def _leftovers(
    folders: list[Path], name: str, written: set[Path], inputs: Collection[Path]
) -> tuple[list[Path], list[Path]]:
    """Of the files that this run does not write: those of an earlier run, and the user's that are named as maps."""
    known, kept = _known_names(name), [path.resolve() for path in inputs]
    obsolete: list[Path] = []
    foreign: list[Path] = []
    for folder in filter(Path.is_dir, folders):
        for stored in sorted(os.listdir(folder)):  # noqa: PTH208  Several times as quick in a folder of thousands.
            plain = unicodedata.normalize("NFC", stored)
            if not (plain in known or plain.startswith(f"{name}_")) or folder / plain in written:
                continue
            path = folder / stored
            if not path.is_file() or any(path.resolve().is_relative_to(each) for each in kept):
                continue
            if path.suffix in (".gltf", ".tres"):
                is_ours = plain in known and is_own_engine_file(path)
            else:  # Releases before 0.3.0 wrote no stamp.
                stamp = read_stamp(path)
                is_ours = stamp == stamp_of(name, path) or (stamp == "" and plain in known)
            if is_ours and not path.is_symlink():
                obsolete.append(path)
            elif plain in known:
                foreign.append(path)
    return obsolete, foreign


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
