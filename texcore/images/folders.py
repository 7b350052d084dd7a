"""The pictures in a folder, in the order a person would give them."""

import re
import unicodedata
from collections import defaultdict
from pathlib import Path

from texcore.errors import InputError

SUFFIXES = frozenset(
    {".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".tif", ".tiff", ".tga", ".bmp", ".gif", ".webp", ".avif"}
    | {".heic", ".heif", ".hif", ".exr", ".hdr", ".psd", ".jp2", ".jxl", ".ppm", ".pgm", ".pbm", ".pfm"}
    | {".dds", ".apng"}
)
_PREVIEW = re.compile(r"(?<![a-z])(preview|thumb|thumbnail)s?(?![a-z])", re.IGNORECASE)


def natural_order(name: str) -> tuple[list[str | int], str]:
    """A key that puts the file 2.png before 10.png."""
    parts = re.split(r"([0-9]{1,100})", unicodedata.normalize("NFC", name.rpartition(".")[0] or name).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def list_images(folder: Path) -> list[Path]:
    """The pictures directly in `folder`, with 2 before 10. Hidden files and those of other kinds are left out."""
    try:
        named = [path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and path.name[0] != "."]
        return sorted((path for path in named if not path.is_dir()), key=lambda path: natural_order(path.name))
    except OSError as error:
        raise InputError(f"Cannot open the folder {folder}: {error.strerror or error}. Check its path.") from error


def list_frames(folder: Path) -> list[tuple[int, Path]]:
    """(frame number, file) in order. The number is the last one in the names that varies, padded or not.

    Previews and unnumbered pictures beside a sequence are left out. A folder without any sequence gives its
    pictures in natural order, numbered from 1. Two sequences, or two files for one frame, are an `InputError`.
    """
    images = list_images(folder)
    if not images:
        raise InputError(f"{folder} holds no pictures. Choose the folder that has the frames.")
    images = [path for path in images if not _PREVIEW.search(path.stem)] or images
    sequences: dict[tuple[str, ...], list[Path]] = defaultdict(list)
    for path in images:
        words = re.split(r"[0-9]+", unicodedata.normalize("NFC", path.stem).casefold())
        if len(words) > 1:
            sequences[tuple(word.rstrip("-") for word in words)].append(path)
    groups = list(sequences.values())
    long = [paths for paths in groups if len(paths) > 1]
    if len(long) > 1:
        raise InputError(
            f"{folder} holds several sequences, such as {long[0][0].name} and {long[1][0].name}. "
            "Give each its own folder."
        )
    if long or (len(groups) == 1 and groups[0] == images):
        return _numbered((long or groups)[0])
    return list(enumerate(images, 1))


def numbers_in(path: Path) -> list[int]:
    # A minus is a sign only where it cannot be a hyphen: Blender writes frame -3 as -0003 or shot_-0003.
    return [int(text) for text in re.findall(r"(?:(?<![^_.])-)?[0-9]+", path.stem)]


def _numbered(paths: list[Path]) -> list[tuple[int, Path]]:
    numbers = [numbers_in(path) for path in paths]
    varying = [index for index, column in enumerate(zip(*numbers, strict=True)) if len(set(column)) > 1]
    frames: dict[int, Path] = {}
    for row, path in zip(numbers, paths, strict=True):
        number = row[varying[-1] if varying else -1]
        if number in frames:
            raise InputError(
                f"{frames[number].name} and {path.name} in {path.parent} are both frame {number}. "
                "Keep one sequence in the folder."
            )
        frames[number] = path
    return sorted(frames.items())
