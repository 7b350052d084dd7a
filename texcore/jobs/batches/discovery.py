"""The jobs of a folder or a zip: every set, scan, photo and model in it, at any depth."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath

from texcore import limits
from texcore.errors import InputError
from texcore.jobs.batches.manifest import Row
from texcore.materials.sets.account import listed
from texcore.materials.sets.choosing import has_words
from texcore.materials.sets.entries import UNREADABLE, Entry, Listing, list_folder
from texcore.materials.sets.grouping import Material, find_materials, is_container
from texcore.materials.sets.scans import scan_photos
from texcore.materials.sets.sources import source_name, without_resolution
from texcore.materials.sets.words import contents_of, name_key


def _worth_making(materials: list[Material], prefix: str, on_note: Callable[[str], None]) -> Iterator[Material]:
    """All but the previews of sets, and maps that have no colour to go with."""

    def is_data(each: Material) -> bool:
        return not each.has_colour and each.files[0].gives_a_map and not each.files[0].name.abbreviated

    data = [each for each in materials if is_data(each)]
    counts = Counter((each.home, each.key) for each in data)
    sure = {(each.home, each.key) for each in data if not each.files[0].name.is_doubtful}
    homes = {each.home for each in materials if each.is_set}
    for each in materials:
        place = each.home, each.key
        if is_data(each) and counts[place] > 1 and place in sure:
            on_note(f"{prefix}{each.label}: no job, because its set has no colour map. End one's name in _basecolor.")
        elif each.files[0].is_preview and not each.is_set and each.home in homes:
            on_note(f"{prefix}{each.label}: no job, because it is a preview.")
        else:
            yield each


def _picking(material: Material, top: PurePosixPath, pick: str) -> dict[str, str]:
    """The setting that singles `material` out, with the resolution or colour that the user asked for."""
    colours = material.colours or material.files
    colour = next((file for file in colours if pick and has_words(file.entry, pick)), colours[0])
    return {"pick": str(colour.entry.path.relative_to(top))}


def _title(material: Material, source: Path) -> str:
    if not material.is_set:
        return material.files[0].entry.path.stem
    return without_resolution(material.title if material.key else material.home.name or source.stem)


def zip_rows(file: Path, place: str, pick: str, on_note: Callable[[str], None]) -> list[Row]:
    try:
        with Listing(file) as listing:
            materials = find_materials(listing.entries)
    except InputError as error:
        return [Row(place, error=error)]
    wanted = list(_worth_making(materials, f"{place}/", on_note))
    if not wanted:
        on_note(f"{place}: no job, because it holds no photo and no set of maps.")
    if len(wanted) == 1 and (wanted[0].is_set or len(materials) == 1):
        return [Row(place, {"source": file})]
    top = PurePosixPath()
    return [
        Row(f"{place}/{each.label}", {"source": file} | _picking(each, top, pick), title=_title(each, file))
        for each in wanted
    ]


def _set_row(folder: Path, material: Material, materials: list[Material], pick: str) -> Row:
    top = material.home
    while not all(file.entry.path.is_relative_to(top) for file in material.files):
        top = top.parent
    source = folder / top
    siblings = [each for each in materials if each is not material and each.home.is_relative_to(top)]
    if top.parts and not any(each.is_set for each in siblings):
        # A folder that has its maps right in it keeps its whole name.
        direct = len(top.parts) == 1 and any(file.entry.path.parent == top for file in material.files)
        return Row(str(top), {"source": source}, title=top.name if direct else source_name(source))
    place = str(top / _title(material, source))
    return Row(place, {"source": source} | _picking(material, top, pick), title=_title(material, source))


def _picture_rows(folder: Path, entries: list[Entry], pick: str, on_note: Callable[[str], None]) -> Iterator[Row]:
    """`entries` are those of one subfolder, or those that lie in `folder` itself."""
    materials = find_materials(entries)
    photos = [each for each in materials if each.has_colour or each.files[0].name.is_doubtful]
    if len(photos) == 1 and not photos[0].is_set and len(photos[0].home.parts) == 1:
        # One photo in a folder of its own, perhaps with maps whose names have nothing in common with it.
        (name,) = photos[0].home.parts
        if all(entry.path.parent == photos[0].home for entry in entries if entry.is_picture):
            yield Row(name, {"source": folder / name})
            return
    for each in _worth_making(materials, "", on_note):
        yield (
            _set_row(folder, each, materials, pick) if each.is_set else Row(each.label, {"source": folder / each.label})
        )


def _scan_rows(folder: Path, entries: list[Entry], on_note: Callable[[str], None]) -> dict[PurePosixPath, Row]:
    """By the folder that holds the photos."""
    rows = {}
    for home, count in Counter(entry.path.parent for entry in entries if entry.is_picture).items():
        if count >= limits.MIN_SCAN_PHOTOS and scan_photos(source := folder / home):
            name = source_name(source)
            rows[home] = Row(str(home) if home.parts else name, {"source": source}, title=name)
            on_note(f"{rows[home].place}: one job, because its {count} photos show one surface under a moving lamp.")
    return rows


def folder_rows(folder: Path, output: Path, pick: str, on_note: Callable[[str], None]) -> list[Row]:
    if folder.resolve() == output.resolve():
        raise InputError(
            "The output folder is the folder of examples. Choose another, so that results are not taken for examples."
        )
    entries = list_folder(folder, output)
    scans = _scan_rows(folder, entries, on_note)
    entries = [entry for entry in entries if not (entry.is_picture and entry.path.parent in scans)]
    parts: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        first = entry.path.parts[0] if len(entry.path.parts) > 1 else ""
        parts["" if is_container(first) or contents_of([name_key(first)]) else first].append(entry)
    rows = [row for first in sorted(parts, key=bool) for row in _picture_rows(folder, parts[first], pick, on_note)]
    rows += scans.values()
    rest = []
    for entry in entries:
        place = str(entry.path)
        if entry.problem.startswith(UNREADABLE):
            rows.append(Row(place, error=InputError(f"Cannot read {entry.shown}: {entry.problem}. Check its rights.")))
        elif entry.problem:
            on_note(f"{place}: no job, because {entry.problem}.")
        elif entry.is_zip:
            rows += zip_rows(folder / place, place, pick, on_note)
        elif entry.path.suffix.lower() == ".safetensors":
            rows.append(Row(place, {"source": folder / place}))
        elif not entry.is_picture:
            rest.append(place)
    if rest:
        on_note(f"No jobs, as they are no pictures, zips or models: {listed(rest)}.")
    return rows
