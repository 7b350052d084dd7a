"""Gathering the pictures of a source into materials, by their names and folders.

A material's home is the folder that holds its files, even if subfolders sort them by resolution, format or map.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

from texcore.conventions import LETTERS, MAPS, MEANINGS, PACKINGS, WORDS
from texcore.images.folders import natural_order
from texcore.materials.sets.entries import Entries, Entry
from texcore.materials.sets.names import MapName, parse_names
from texcore.materials.sets.traits import looks_like_data
from texcore.materials.sets.words import contents_of, name_key, resolution_of

_CONTAINER = re.compile(
    r"((regular|texture|tex|map|image|source|pbr|jpe?g|png|exr|tiff?|tga|dds|(8|16|32)bit|high|hi|mid|medium|low|res"
    r"|opengl|directx|metalness|specular|workflow|preview|thumbnail|thumb|render)s?)*"
)
"""The names of folders that sort one material's files, once their resolution is taken off."""
FORMATS = (".exr", ".tif", ".tiff", ".png", ".tga", ".psd", ".bmp", ".webp", ".jpg", ".jpeg", ".dds")
"""Best first."""
_COLOUR_WORDS = [*WORDS["basecolor"].split(), "bc", "c", "d", "", "b", "a"]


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
                unnamed[folder.parent, entry.key].append(entry)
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


@dataclass(frozen=True)
class MapFile:
    entry: Entry
    name: MapName

    @property
    def gives_a_map(self) -> bool:
        """As far as its name tells. An `_s` may be LabPBR's."""
        return self.name.word == "s" or any(content in MAPS or content in PACKINGS for content in self.name.contents)

    @property
    def is_preview(self) -> bool:
        return self.name.contents == ("preview",)

    @property
    def colour_rank(self) -> int:
        """Of files that could be the colour, the lowest is."""
        word = self.name.word
        return next(rank for rank, known in enumerate(_COLOUR_WORDS) if word.startswith(known) and (known or not word))

    @property
    def format_rank(self) -> int:
        return (*FORMATS, self.entry.path.suffix.lower()).index(self.entry.path.suffix.lower())

    @property
    def colour_order(self) -> tuple[object, ...]:
        """The plainest name first, then the first variant, the largest, and the most faithful format."""
        name = self.name
        return name.loose, self.colour_rank, natural_order(name.variant), -name.resolution, self.format_rank


@dataclass
class Material:
    """A set of maps, or one picture."""

    home: PurePosixPath
    """The folder that it has, above any such as `2K` or `textures`."""
    title: str
    files: list[MapFile] = field(default_factory=list)

    @property
    def key(self) -> str:
        return name_key(self.title)

    @property
    def colours(self) -> list[MapFile]:
        """Best first."""
        return sorted((file for file in self.files if file.name.is_colour), key=lambda file: file.colour_order)

    @property
    def has_colour(self) -> bool:
        return any(file.name.is_colour for file in self.files)

    @property
    def is_set(self) -> bool:
        others = (file for file in self.files if file.name.contents != ("basecolor",))
        return self.has_colour and len(self.files) > 1 and any(file.gives_a_map for file in others)

    @property
    def label(self) -> str:
        """Its colour's path, which no other material of the source has."""
        return str((self.colours or self.files)[0].entry.path)


def _named(entries: list[Entry], stems: list[str]) -> list[MapFile]:
    files = []
    for entry, name in zip(entries, parse_names(stems), strict=True):
        folders = [part for part in entry.path.parent.parts if is_container(part) or resolution_of(part)]
        if entry.path.parent.name in folders and MEANINGS.get(name_key(entry.path.parent.name)) == "preview":
            name = name if name.contents and not name.is_doubtful else replace(name, contents=("preview",), word="")
        resolution = name.resolution or resolution_of("/".join(folders))
        files.append(MapFile(entry, replace(name, resolution=resolution)))
    return files


def _settle_colour(files: list[MapFile]) -> list[MapFile]:
    """A file named after the material alone is its colour, or else its preview. So `_D` may be a displacement."""
    colours = [file for file in files if file.name.is_colour or not file.name.contents]
    best = min(colours, key=lambda file: file.colour_rank, default=None)
    settled = []
    for file in files:
        name = file.name
        if best and not name.contents:
            name = replace(name, contents=("preview",) if best.name.word else ("basecolor",))
        elif best and file in colours and name.word != best.name.word and name.word in LETTERS:
            name = replace(name, contents=(LETTERS[name.word].split()[-1],))
        settled.append(MapFile(file.entry, name))
    return settled


def _is_credible(material: Material) -> bool:
    """wall.jpg and wall_b.jpg are two photos, unless the second looks like a map."""
    if not material.is_set:
        return False
    files = [file for file in material.files if file.gives_a_map]
    if not all(file.name.is_doubtful for file in files):
        return True
    letters = "".join(sorted({file.name.word for file in files}))
    if len(letters) > 2 and "abcdefghijklmnopqrstuvwxyz".startswith(letters):
        return False
    others = [file for file in files if file.name.contents != ("basecolor",)]
    return any(looks_like_data(file.entry, len(file.name.contents) > 1) for file in others)


def _by_variant(material: Material) -> list[Material]:
    """oak_col_1 with oak_nor_1, and oak_col_2 with oak_nor_2, are two materials."""
    variants: dict[str, Material] = {}
    for file in material.files:
        title = f"{material.title}_{file.name.variant}".strip("_")
        variants.setdefault(file.name.variant, Material(material.home, title)).files.append(file)
    return list(variants.values()) if all(each.is_set for each in variants.values()) else [material]


def _in_one_home(home: PurePosixPath, files: list[MapFile]) -> list[Material]:
    groups: dict[str, list[MapFile]] = defaultdict(list)
    for file in files:
        groups[file.name.key].append(file)
    # Colours of one material may differ in a word before the map's: Fabric_Red_Color beside Fabric_Normal.
    for key in [key for key, group in groups.items() if all(file.name.is_colour for file in group)]:
        owners = (key[:end] for end in range(len(key) - 1, 0, -1) if key[:end] in groups)
        owner = next((one for one in owners if any(f.gives_a_map and not f.name.is_colour for f in groups[one])), None)
        if owner and not any(file.name.is_doubtful for file in groups[key]):
            extra = key.removeprefix(owner)
            groups[owner] += [MapFile(file.entry, replace(file.name, variant=extra)) for file in groups.pop(key)]
    materials = []
    for group in groups.values():
        material = Material(home, min((file.name.material for file in group), key=len), _settle_colour(group))
        if _is_credible(material):
            materials += _by_variant(material)
        else:
            materials += [Material(home, file.name.material, [file]) for file in group]
    return materials


def _owner(stray: Material, here: list[Material], above: list[Material]) -> Material | None:
    """The set that a lone picture goes with: it is its preview, or a map that was put in a folder of its own."""
    (file,) = stray.files
    stem = file.entry.key
    if file.name.is_colour:
        return None
    if named := [each for each in here if each.key and stem.startswith(each.key)]:
        return max(named, key=lambda each: len(each.key))
    if len(here) == 1 and (file.is_preview or stem == name_key(stray.home.name)):
        return here[0]
    return next((each for each in above if each.key == stray.key and each.key and file.name.contents), None)


def find_materials(entries: Iterable[Entry]) -> list[Material]:
    """Every picture is in exactly one. A picture that belongs to no set is a material of its own."""
    if not isinstance(entries, Entries):
        return _group(entries)
    if entries.materials is None:
        entries.materials = _group(entries)
    return entries.materials


def _group(entries: Iterable[Entry]) -> list[Material]:
    materials = []
    for home, stems in by_home([entry for entry in entries if entry.is_picture]).items():
        materials += _in_one_home(home, _named(list(stems), list(stems.values())))
    sets = defaultdict(list)
    for material in materials:
        if material.is_set:
            sets[home_key(material.home)].append(material)
    found = []
    for material in materials:
        here, above = sets[home_key(material.home)], sets[home_key(material.home.parent)]
        if material.is_set or not (owner := _owner(material, here, above)):
            found.append(material)
            continue
        (file,) = material.files
        # In wall_old_b, the letter need not mean what it would in wall_b.
        sure = file.name.key == owner.key or file.is_preview or not file.name.is_doubtful
        owner.files.append(file if sure else MapFile(file.entry, MapName(file.entry.path.stem)))
    return found


def material_with(materials: list[Material], path: str) -> Material | None:
    """The one that has the file with exactly this path from the top of the source."""
    return next((each for each in materials for file in each.files if str(file.entry.path) == path), None)
