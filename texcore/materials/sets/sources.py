"""What kind of source a path is, and the name that it gives its material."""

import os
import re
from contextlib import suppress
from pathlib import Path

from texcore.errors import InputError
from texcore.materials.sets.archive import is_zip
from texcore.materials.sets.entries import Listing, list_folder
from texcore.materials.sets.grouping import find_materials, material_with
from texcore.materials.sets.words import name_key
from texcore.values import safe_name

_DOWNLOAD = re.compile(r"(?<=.)[_ -][0-9]{1,2}k([-._](jpg|png|exr|blend|gltf))?( ?\([0-9]+\))?$", re.IGNORECASE)


def holds_files(source: Path) -> bool:
    """Whether it is a folder or a zip, as opposed to one picture or a model."""
    return os.path.isdir(source) or is_zip(source)  # noqa: PTH112  Path.is_dir raises for a long name


def source_name(path: Path) -> str:
    """A material's default name: that of the photo, model, folder or zip, without a download's `_2K-JPG`."""
    if not holds_files(path):
        return safe_name(path.stem)
    place = path.resolve() if path.name in ("", "..") else path.absolute()
    while place.is_dir() and name_key(place.name) in ("", "regular", "textures") and place.parent.name:
        place = place.parent
    return without_resolution(place.name if place.is_dir() else place.stem)


def without_resolution(name: str) -> str:
    return safe_name(_DOWNLOAD.sub("", name))


def files_of(source: Path, pick: str | None = None) -> list[Path]:
    """The files on disk that reading `source` may open. With a set's whole path as `pick`, they are just that set's."""
    if not os.path.isdir(source):  # noqa: PTH112
        return [source]
    entries = list_folder(source)
    materials = find_materials(entries) if pick else []
    picked = material_with(materials, pick or "")
    # The only set of a folder may also take in the lone maps beside it.
    if picked and picked.is_set and any(each.is_set and each is not picked for each in materials):
        entries = [file.entry for file in picked.files]
    return [entry.fetch() for entry in entries if entry.is_picture or entry.is_zip]


def is_map_set(source: Path) -> bool:
    """Whether a folder or a zip holds the maps of one material, as opposed to separate photos or several sets."""
    with suppress(InputError), Listing(source) as listing:
        found = [material for material in find_materials(listing.entries) if material.has_colour]
        return len({(material.key or material.home) for material in found}) == 1 and found[0].is_set
    return False
