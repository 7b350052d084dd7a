"""Choosing, as an artist would, one material of a source and the best of each of its maps' files."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from itertools import islice
from pathlib import Path

from texcore.conventions import WORDS, Convention, Layout, parse_layout
from texcore.errors import InputError
from texcore.images.folders import natural_order
from texcore.materials.sets.entries import Entry
from texcore.materials.sets.grouping import FORMATS, MapFile, Material, find_materials, material_with
from texcore.materials.sets.names import MapName
from texcore.materials.sets.scans import why_no_scan
from texcore.materials.sets.words import split_words
from texcore.settings import SetSettings

Stated = dict[Entry, tuple[Layout, Convention | None]]


@dataclass
class Selection:
    files: list[MapFile]
    """The colours, best first, and then the other files of the material, best first."""
    stated: Stated
    """How the user said to take a file."""
    others: list[Material] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _plain(text: str) -> str:
    return " ".join(word.text for word in split_words(text))


def has_words(entry: Entry, pick: str) -> bool:
    """Each word of `pick` is in the path, however it is split there: var2 is in COL_VAR_2, and 2k is not in 12K."""
    runs = re.findall(r"[^\W\d_]+|\d+", str(entry.path).casefold())
    path = f" {' '.join(runs)} {_plain(str(entry.path))} "
    return all(f" {_plain(word)} " in path for word in re.split(r"[\s,]+", pick) if _plain(word))


def _is_meant(entry: Entry, pattern: str) -> bool:
    pattern, path = pattern.replace("\\", "/").casefold(), str(entry.path).casefold()
    names = (path, entry.path.name.casefold(), entry.path.stem.casefold())
    if pattern.startswith(("_", "-")):
        pattern = f"*{pattern}"
    return any(name == pattern or fnmatchcase(name, pattern.replace("[", "[[]")) for name in names)


def _stated(entries: list[Entry], take: dict[str, str], notes: list[str]) -> Stated:
    stated: Stated = {}
    for pattern, layout in take.items():
        meant = [entry for entry in entries if entry.is_picture and _is_meant(entry, pattern)]
        stated |= dict.fromkeys(meant, parse_layout(layout))
        if not meant:
            notes.append(f"--take {pattern} has no effect, because no picture has that name.")
    return stated


def _picked(materials: list[Material], pick: str) -> list[Material]:
    if exact := material_with(materials, pick):
        return [exact]
    return [each for each in materials if any(has_words(file.entry, pick) for file in each.files)]


def singles_out(entries: list[Entry], settings: SetSettings) -> bool:
    """Whether `pick` or `take` names any of these pictures."""
    pick = (settings.pick or "").strip()
    return bool(_stated(entries, settings.take or {}, []) or (pick and _picked(find_materials(entries), pick)))


def _ambiguous(source: Path, found: list[Material]) -> InputError:
    listed = ", ".join(each.label for each in found[:6]) + (f" and {len(found) - 6} more" if found[6:] else "")
    if found[0].has_colour:
        return InputError(
            f"{source} holds {len(found)} materials: {listed}. Choose one with --pick and a word of its name, or make "
            f"them all with texcore batch.{why_no_scan(source)}"
        )
    return InputError(
        f"No file in {source} is named as a colour map: it holds {listed}. End one's name in _basecolor, say which it "
        f"is with --take FILE=basecolor, or choose a single photo.{why_no_scan(source)}"
    )


def _one_material(source: Path, materials: list[Material], stated: Stated) -> Material:
    def rank(each: Material) -> tuple[bool, bool, bool, int]:
        is_stated = any(stated[file.entry][0][0] == "basecolor" for file in each.files if file.entry in stated)
        named = any(file.name.is_colour and not file.name.is_doubtful for file in each.files)
        return not is_stated, not each.is_set, not named and not each.is_set, bool(each.home.parts)

    def could_be(each: Material) -> bool:
        file = each.files[0]
        if len(each.files) == 1 and file.entry in stated:
            return stated[file.entry][0][0] == "basecolor"
        return each.has_colour or (file.name.is_doubtful and not file.is_preview) or not rank(each)[0]

    if not (candidates := [each for each in materials if could_be(each)]):
        raise _ambiguous(source, [replace(each, files=each.files[:1]) for each in materials if not each.has_colour])
    # Of pictures that are named as no colour, one whose name is no map's at all is the likelier.
    least = min((rank(each), bool(each.files[0].name.contents) and not each.has_colour) for each in candidates)
    best = [e for e in candidates if (rank(e), bool(e.files[0].name.contents) and not e.has_colour) == least]
    if len({each.key for each in best}) > 1 or len({each.home for each in best if not each.key}) > 1:
        raise _ambiguous(source, best)
    if not best[0].is_set:  # Several resolutions or colours of one picture.
        return replace(best[0], files=[file for each in best for file in each.files])
    return best[0]


def _depth(file: MapFile) -> int:
    from texcore.images.decode_oiio import stored_bits

    with suppress(InputError):
        if file.entry.path.suffix.lower() in FORMATS[:4]:
            return stored_bits(file.entry.fetch())
    return 8


def _in_order(files: list[MapFile], stated: Stated, pick: str, own_key: str) -> list[MapFile]:
    def preference(file: MapFile) -> tuple[bool, bool]:
        return file.entry not in stated, not (pick and (has_words(file.entry, pick) or str(file.entry.path) == pick))

    heights = [file for file in files if file.name.contents == ("height",)]
    depths = {file.entry: _depth(file) for file in heights} if len(heights) > 1 else {}
    colours = sorted(
        (file for file in files if file.name.is_colour),
        key=lambda f: (preference(f), f.colour_order),
    )
    colour = colours[0].name

    def rank(file: MapFile) -> tuple[object, ...]:
        name = file.name
        words = WORDS.get(name.contents[0], "").split() if name.contents else []
        return (
            preference(file),
            name.key != own_key,
            name.loose or name.abbreviated or name.word == "mask",
            (name.variant != colour.variant, natural_order(name.variant)),
            (name.resolution != colour.resolution, -name.resolution),
            ("opengl", None, "directx").index(name.convention),
            -depths.get(file.entry, 0),
            file.format_rank,
            words.index(name.word) if name.word in words else 0,
        )

    return colours + sorted((file for file in files if not file.name.is_colour), key=rank)


def choose(source: Path, entries: list[Entry], settings: SetSettings) -> Selection:
    """Raises `InputError`, with the option that settles it, if it cannot tell."""
    materials = find_materials(entries)
    if not materials:
        raise InputError(f"{source} holds no pictures. Choose a photo, or a folder or zip with the maps of a material.")
    notes: list[str] = []
    stated, pick = _stated(entries, settings.take or {}, notes), (settings.pick or "").strip()
    picked = _picked(materials, pick) if pick else materials
    if not picked:
        notes.append(f"--pick {pick} has no effect, because no picture has that in its name.")
    material = _one_material(source, picked or materials, stated)
    files, others = list(material.files), []
    alone = len(list(islice((each for each in materials if each.is_set), 2))) <= 1
    # Whoever gives a whole path knows what else is there, as a batch does.
    is_exact = any(str(file.entry.path) == pick for file in files)
    for each in materials if alone or stated or not is_exact else ():
        file = each.files[0]
        if file in files:
            continue
        beside = alone and each.home == material.home and not each.is_set
        # With other photos about, a map that is named for another material may well be one of theirs.
        if len(each.files) == 1 and file.entry in stated:
            files.append(file)
        elif beside and not file.name.is_colour and not (pick and not material.is_set and file.name.is_doubtful):
            files.append(MapFile(file.entry, MapName(file.entry.path.stem)) if file.name.is_doubtful else file)
        else:
            others.append(each)
    for index, file in enumerate(files):
        if file.entry in stated:
            contents = tuple(dict.fromkeys(stated[file.entry][0]))
            files[index] = MapFile(file.entry, replace(file.name, contents=contents, word=""))
        elif not material.has_colour and file in material.files:
            files[index] = MapFile(file.entry, MapName(file.entry.path.stem, ("basecolor",)))
    if not any(file.name.is_colour for file in files):
        raise InputError(f"{source} is left without a colour map. Say which it is with --take FILE=basecolor.")
    if any(str(file.entry.path) == pick for file in files):
        others = []
    return Selection(_in_order(files, stated, pick, material.key), stated, others, notes)
