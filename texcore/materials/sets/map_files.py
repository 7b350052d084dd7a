"""Choosing, among the files of a folder, one for each map."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from texcore.errors import InputError
from texcore.images.folders import list_images
from texcore.materials.sets.names import MapName, parse_name

SUPPLIES: dict[str, dict[str, int | None]] = {
    **{name: {name: None} for name in ("basecolor", "normal", "roughness", "height", "ao", "metallic", "opacity")},
    "gloss": {"roughness": None},
    "bump": {"height": None},
    "orm": {"ao": 0, "roughness": 1, "metallic": 2},
    "rma": {"roughness": 0, "metallic": 1, "ao": 2},
    "ord": {"ao": 0, "roughness": 1, "height": 2},
    "metallicroughness": {"roughness": 1, "metallic": 2},
    "metallicsmoothness": {"metallic": 0, "roughness": 3},
    "roughao": {"roughness": 1},
}
"""A file's role -> the maps it holds, each with its channel if it is packed. An earlier role is the better source."""


@dataclass(frozen=True)
class MapFile:
    path: Path
    name: MapName

    @property
    def role(self) -> str:
        return self.name.role or ""


def _key(material: str) -> str:
    """A material's name without its case, separators, resolution and file type."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<![a-z0-9])[0-9]{1,2}k(-(jpg|png))?(?![a-z])", "", material.casefold()))


def name_files(folder: Path) -> list[MapFile]:
    """Every picture of a map set with its role. A download from Poly Haven keeps them in `textures`."""
    files = [MapFile(path, parse_name(path.stem)) for path in list_images(folder)]
    if not any(file.role in SUPPLIES for file in files) and (folder / "textures").is_dir():
        return name_files(folder / "textures")
    # A file named after the material alone is its preview or its colour, whatever words that name holds.
    materials = {_key(file.name.material) for file in files if file.role in SUPPLIES} - {""}
    files = [
        MapFile(file.path, MapName(None, file.path.stem)) if _key(file.path.stem) in materials else file
        for file in files
    ]
    if not any(file.role == "basecolor" for file in files):
        plain = [file for file in files if not file.role]
        plain = [file for file in plain if _key(file.path.stem) in materials] or plain
        if len(plain) == 1:
            files[files.index(plain[0])] = MapFile(plain[0].path, MapName("basecolor", plain[0].path.stem))
    return files


def _rank(file: MapFile) -> tuple[int, int, bool]:
    convention = ("opengl", None, "directx").index(file.name.convention)
    return list(SUPPLIES).index(file.role), convention, not file.name.deep


def choose_files(folder: Path) -> tuple[dict[str, MapFile], list[str]]:
    """Map name -> its file, and a line for each file that is left out. Raises `InputError` if it cannot tell."""
    files = name_files(folder)
    if not files:
        raise InputError(f"{folder} holds no pictures. Choose a photo, or a folder with the maps of one material.")
    candidates: dict[str, list[MapFile]] = defaultdict(list)
    for file in files:
        for name in SUPPLIES.get(file.role, ()):
            candidates[name].append(file)
    if "basecolor" not in candidates:
        raise InputError(
            f"No file in {folder} is named as a colour map. End one's name in _basecolor, or choose a single photo."
        )
    chosen = {}
    for name in (name for name in SUPPLIES if name in candidates):
        best, *others = sorted(candidates[name], key=_rank)
        if others and _rank(others[0]) == _rank(best):
            raise InputError(
                f"Two files in {folder} could be the {name} map: {best.path.name} and {others[0].path.name}. "
                "Move one of them out of the folder."
            )
        chosen[name] = best
    colour = chosen["basecolor"]
    notes = [_why_left_out(file, chosen) for file in files if file not in chosen.values()]
    notes += [
        f"{file.path.name} is named for another material than {colour.path.name}. Check that they belong together."
        for file in dict.fromkeys(chosen.values())
        if not _related(file, colour)
    ]
    return chosen, notes


def _related(one: MapFile, other: MapFile) -> bool:
    short, long = sorted((_key(one.name.material), _key(other.name.material)), key=len)
    return long.startswith(short)


def _why_left_out(file: MapFile, chosen: dict[str, MapFile]) -> str:
    if file.role in SUPPLIES:
        name = next(iter(SUPPLIES[file.role]))
        return f"{file.path.name}: skipped, because {chosen[name].path.name} gives the {name}."
    reasons = {"preview": "it is a preview", "unused": "the material has no such map"}
    return f"{file.path.name}: skipped, because {reasons.get(file.role, 'its name is that of no map')}."


def is_map_set(folder: Path) -> bool:
    """Whether `folder` holds the maps of one material, as opposed to separate photos."""
    if not folder.is_dir():
        return False
    files = [file for file in name_files(folder) if file.role in SUPPLIES]
    colours = [file for file in files if file.role == "basecolor"]
    if len({_key(file.name.material) for file in colours}) != 1:
        return False
    return any(file.role != "basecolor" and _related(file, colours[0]) for file in files)
