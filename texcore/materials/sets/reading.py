"""A picture, a folder or a zip -> one example, with every map in the conventions of `Example`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from texcore.conventions import MAPS
from texcore.errors import InputError
from texcore.images.example import CHANNELS, Example
from texcore.images.read import note_if_blank
from texcore.materials.maps.surface import unit_normals
from texcore.materials.sets.account import FileAccount, account_for, listed, notes_on_the_rest
from texcore.materials.sets.assembly import Assembly
from texcore.materials.sets.choosing import Selection, choose, singles_out
from texcore.materials.sets.entries import Entry, Listing, pictures_beside
from texcore.materials.sets.grouping import MapFile, find_materials
from texcore.materials.sets.names import MapName, parse_names
from texcore.materials.sets.scans import read_scan, scan_photos
from texcore.materials.sets.sources import holds_files
from texcore.materials.sets.words import name_key
from texcore.progress import Monitor, Note
from texcore.settings import MapSettings, SetSettings


@dataclass(frozen=True)
class Reading:
    example: Example
    alpha: np.ndarray | None
    """The colour's alpha, where the caller is to judge it: a lone picture's, or a set's that is to be a mask."""
    files: list[FileAccount]
    origins: dict[str, str]
    """Map -> its file."""


def photos_to_scan(source: Path, settings: SetSettings) -> list[Path]:
    """Empty unless `source` is a scan, and the settings do not ask for one of its pictures instead."""
    if not (photos := scan_photos(source)):
        return []
    with Listing(source) as listing:
        return [] if singles_out(listing.entries, settings) else photos


def read_source(source: Path, settings: SetSettings, monitor: Monitor) -> tuple[Example, np.ndarray | None]:
    """The `example` and `alpha` of `read_files`, or the maps that a scan's photos give."""
    if photos := photos_to_scan(source, settings):
        return read_scan(source, photos, isinstance(settings, MapSettings) and settings.invert_height, monitor), None
    reading = read_files(source, settings, monitor)
    return reading.example, reading.alpha


def read_files(source: Path, settings: SetSettings, monitor: Monitor) -> Reading:
    """The maps at the colour's size. `monitor` hears how each file was taken. Raises `InputError`."""
    lone = not holds_files(source)
    with Listing(source) as listing:
        if not lone:
            _open_zips_if_needed(listing)
        choice = _lone_picture(listing.entries[0], settings) if lone else choose(source, listing.entries, settings)
        assembly = Assembly(choice, settings)
        for use in assembly.uses:
            monitor.check()
            assembly.read(use)
        if "basecolor" not in assembly.best:
            raise assembly.uses[0].error or InputError(f"{source} has no colour map.")
    had_alpha = assembly.alpha is not None
    named_opacity = not lone and assembly.colour.finding.layout[3] == "opacity"
    if settings.alpha != "mask" and (len(assembly.best) > 1 or named_opacity):
        assembly.keep_alpha_as_opacity()
    files = [account_for(use, assembly) for use in assembly.uses]
    if lone and files[0].note.startswith("basecolor."):  # That a photo is a colour needs no saying.
        rest = Note(files[0].note.removeprefix("basecolor.").strip(), files[0].note.kind)
        notes: list[str] = [rest.prefixed(source.name)] if rest else []
    else:
        notes = [file.note.prefixed(file.path) for file in files]
    if lone:
        notes += _notes_on_siblings(source)
    elif any(file.path == settings.pick for file in files):  # The files of the folder's other sets do not concern it.
        key = assembly.colour.file.name.key
        notes += notes_on_the_rest(
            [entry for entry in listing.entries if not entry.is_picture and key in entry.key], []
        )
    else:
        notes += notes_on_the_rest(listing.entries, choice.others)
    for note in (*notes, *choice.notes, *_unused_settings(assembly, settings, had_alpha)):
        monitor.note(note)

    uses = {name: assembly.best[name][1] for name in CHANNELS if name in assembly.best}
    maps = {name: use.maps[name].pixels for name, use in uses.items()}
    note_if_blank(source.name, [*maps.values(), *([] if assembly.alpha is None else [assembly.alpha])], monitor)
    if "normal" in maps:
        maps["normal"] = unit_normals(maps["normal"])
    example = Example(maps, {name: use.maps[name].bits for name, use in uses.items()})
    return Reading(example, assembly.alpha, files, {name: str(use.file.entry.path) for name, use in uses.items()})


def list_pictures(source: Path) -> list[str]:
    """The paths by which `take` knows the pictures of a folder or a zip."""
    with Listing(source) as listing:
        _open_zips_if_needed(listing)
        return [str(entry.path) for entry in listing.entries if entry.is_picture]


def _open_zips_if_needed(listing: Listing) -> None:
    """A zip beside its unzipped files is left shut."""
    if any(entry.is_zip for entry in listing.entries):
        top = [entry for entry in listing.entries if entry.is_picture]
        if not any(each.has_colour for each in find_materials(top)):
            listing.open_zips()


def _lone_picture(entry: Entry, settings: SetSettings) -> Selection:
    """It is the colour whatever its name or suffix says, but its name may say what its alpha holds."""
    (name,) = parse_names([entry.path.stem])
    if not name.is_colour or name.abbreviated or name.loose:
        name = MapName(entry.path.stem, ("basecolor",))
    choice = Selection([MapFile(entry, name)], {})
    if entry.is_picture and (settings.take or settings.pick):
        meant = choose(Path(entry.shown), [entry], settings) if settings.take else choice
        notes = [note for note in meant.notes if not note.startswith("--pick")]
        notes += ["--pick has no effect, because the source is a single picture."] * bool(settings.pick)
        return replace(meant if meant.stated else choice, notes=notes)
    return choice


def _notes_on_siblings(picture: Path) -> Iterator[str]:
    """An artist may well drop one file of a set, and expect its other maps to follow."""
    (name,) = parse_names([picture.stem])
    if name.contents and not name.is_doubtful and not name.is_colour and name.contents[0] in MAPS:
        yield f"{picture.name} is named as the {MAPS[name.contents[0]]} map, but on its own it is taken as the colour."
    start = (name.key if name.contents else name_key(picture.stem))[:4]
    near = [entry for entry in pictures_beside(picture) if entry.key.startswith(start)]
    for material in find_materials(near if len(near) < 200 else []):
        names = [file.entry.path.name for file in material.files if file.gives_a_map]
        if material.is_set and picture.name in names:
            names.remove(picture.name)
            yield f"Only {picture.name} was given. Choose its folder to use the maps beside it too: {listed(names)}."


def _unused_settings(assembly: Assembly, settings: SetSettings, had_alpha: bool) -> Iterator[str]:
    if settings.normal_format != "auto":
        normal = assembly.best["normal"][1].file if "normal" in assembly.best else None
        if normal is None:
            yield "--normal-format has no effect, because the source has no normal map."
        elif normal.name.convention not in (None, settings.normal_format):
            yield (
                f"--normal-format has no effect, because {normal.entry.path.name} is named for its convention. To "
                f"overrule that, give --take {normal.entry.path.name}=normal-{settings.normal_format}."
            )
    colour = assembly.colour
    if settings.alpha != "auto" and not had_alpha and len(colour.maps) == 1 and not colour.varying:
        yield f"--alpha has no effect, because {colour.file.entry.path.name} has no alpha, or an opaque one."
