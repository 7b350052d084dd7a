"""Which folders hold one material's files, although they are sorted by resolution, format or map."""

import re
from collections import defaultdict
from pathlib import PurePosixPath

from texcore.conventions import MAPS
from texcore.materials.sets.entries import Entry
from texcore.materials.sets.names import parse_names
from texcore.materials.sets.words import contents_of, name_key

_CONTAINER = re.compile(
    r"((regular|texture|tex|map|image|source|pbr|jpe?g|png|exr|tiff?|tga|dds|(8|16|32)bit|high|hi|mid|medium|low|res"
    r"|opengl|directx|metalness|specular|workflow|preview|thumbnail|thumb|render)s?)*"
)
"""The names of folders that sort one material's files, once their resolution is taken off."""


def is_container(folder: str) -> bool:
    return len(folder) < 40 and bool(_CONTAINER.fullmatch(name_key(folder)))


def home_key(home: PurePosixPath) -> tuple[str, ...]:
    """The same for `Oak_2K` and `Oak_4K.zip`, and for a zip and the folder that it holds."""
    keys = (name_key(part.casefold().removesuffix(".zip")) for part in home.parts if not is_container(part))
    return tuple(dict.fromkeys(keys))


def _above_containers(folder: PurePosixPath) -> PurePosixPath:
    while folder.name and is_container(folder.name):
        folder = folder.parent
    return folder


def _stems_in_map_folders(folders: dict[PurePosixPath, list[Entry]]) -> dict[Entry, str]:
    """The files of folders such as Albedo and Normal, each with a name that says its map."""
    stems: dict[Entry, str] = {}
    unnamed: dict[tuple[PurePosixPath, str], list[Entry]] = defaultdict(list)
    for folder, entries in folders.items():
        contents = contents_of([name_key(folder.name)])
        if not contents or contents[0] not in MAPS:
            continue
        names = [parse_names([entry.path.stem])[0] for entry in entries]
        if all(name.contents == contents for name in names):
            stems |= {entry: entry.path.stem for entry in entries}
        elif all(name.is_doubtful for name in names):
            for entry in entries:
                unnamed[folder.parent, name_key(entry.path.stem)].append(entry)
    # A folder called Metal may as well hold photos of metal, so the name has to recur in another.
    for same in unnamed.values():
        if len({entry.path.parent for entry in same}) > 1:
            stems |= {entry: f"{entry.path.stem}_{entry.path.parent.name}" for entry in same}
    return stems


def by_home(pictures: list[Entry]) -> dict[PurePosixPath, dict[Entry, str]]:
    """A folder -> the pictures that count as lying in it, each with the name to read."""
    folders = defaultdict(list)
    for entry in pictures:
        folders[entry.path.parent].append(entry)
    sorted_by_map = _stems_in_map_folders(folders)
    firsts: dict[tuple[str, ...], PurePosixPath] = {}
    homes: dict[PurePosixPath, dict[Entry, str]] = defaultdict(dict)
    for folder, entries in folders.items():
        home = _above_containers(folder.parent if entries[0] in sorted_by_map else folder)
        homes[firsts.setdefault(home_key(home), home)] |= {e: sorted_by_map.get(e, e.path.stem) for e in entries}
    return homes
