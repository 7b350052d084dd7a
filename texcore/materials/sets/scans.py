"""Telling a folder of photos of one surface under a moving lamp from a map set, and from unrelated photos."""

import os
from functools import lru_cache
from itertools import islice
from pathlib import Path

from texcore import cache
from texcore.errors import InputError
from texcore.images.example import CHANNELS, Example
from texcore.images.folders import SUFFIXES, list_images
from texcore.limits import MAX_SCAN_PHOTOS, MIN_SCAN_PHOTOS
from texcore.materials.sets.names import MapName, parse_names
from texcore.progress import Monitor

_MOST = 64
"""A folder with more pictures is a collection. One with fewer, but too many for a scan, is worth saying so of."""
Stamps = tuple[tuple[Path, int, int], ...]


def photos_in(folder: Path) -> list[Path]:
    """The pictures right in `folder`, by name, but for the maps that a scan may have written there."""
    endings = tuple(f"_{role}" for role in CHANNELS)
    return [path for path in list_images(folder) if not path.stem.endswith(endings)]


def _stamps(paths: list[Path]) -> Stamps:
    return tuple((path.absolute(), (facts := path.stat()).st_size, facts.st_mtime_ns) for path in paths)


@lru_cache(maxsize=256)
def _looks_like_scan(stamps: Stamps) -> bool:
    from texcore.materials.scan.screening import is_scan

    return is_scan([path for path, _, _ in stamps])


def _are_maps(names: list[MapName]) -> bool:
    """Abbreviations, which photos may have too, count only as a whole set: one colour, and other maps."""
    if any(name.contents and not name.is_doubtful for name in names):
        return True
    return sum(name.is_colour for name in names) == 1 and all(name.contents for name in names)


def _plain_photos(source: Path, matching: bool) -> list[Path]:
    """A folder's pictures, if none is named as a map, and they look like a scan or do not, as `matching` asks."""
    try:
        with os.scandir(source) as files:  # A batch asks this of its large folder for every job.
            pictures = (file for file in files if file.name[0] != "." and Path(file.name).suffix.lower() in SUFFIXES)
            if next(islice(pictures, _MOST, None), None):
                return []
        paths = list_images(source)
        if not 2 <= len(paths) <= _MOST:
            return []
        if _are_maps(parse_names([path.stem for path in paths])):
            return []
        return paths if _looks_like_scan(_stamps(paths)) == matching else []
    except (InputError, OSError, ValueError):  # It is no folder, or reading it says what is wrong.
        return []


def scan_photos(source: Path) -> list[Path]:
    """The photos of `source` if it is meant as a scan, though perhaps a faulty one. Otherwise an empty list."""
    return _plain_photos(source, matching=True)


def why_no_scan(source: Path) -> str:
    """A sentence to append to an error, if `source` holds enough photos for a scan and they make none."""
    if not MIN_SCAN_PHOTOS <= len(_plain_photos(source, matching=False)) <= MAX_SCAN_PHOTOS:
        return ""
    return (
        " If you meant to scan, the photos do not match: they must show one surface from one place, each with the "
        "lamp on another side."
    )


def read_scan(folder: Path, photos: list[Path], invert: bool, monitor: Monitor) -> Example:
    """The measured maps. They are kept, since an artist goes on to try corners and masks on them."""
    from texcore.materials.scan.measure import measure

    return cache.SCANS.get(
        (_stamps(photos), invert),
        lambda own: measure(folder, photos, own, invert).example,
        monitor,
        lambda example: cache.fits(example.arrays),
    )
