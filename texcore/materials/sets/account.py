"""Telling the user what became of every file of a source, and of every channel that has a picture in it."""

from collections.abc import Iterator
from dataclasses import dataclass

from texcore.conventions import MAPS
from texcore.materials.sets.assembly import Assembly, FileUse
from texcore.materials.sets.channels import CHANNEL_NAMES
from texcore.materials.sets.entries import Entry
from texcore.materials.sets.grouping import Material
from texcore.materials.sets.layouts import NOTHING
from texcore.materials.sets.names import parse_names
from texcore.progress import Note, joined_notes

_MOST_LISTED = 200


@dataclass(frozen=True)
class FileAccount:
    path: str
    """From the top of the source."""
    taken_as: str
    """As `take` would say it: `normal`, `metallic,ao,-,smoothness` or `skip`."""
    note: Note


def _taken_as(use: FileUse) -> str:
    if not use.maps:
        return "skip"
    layout = use.finding.layout
    words = [("smoothness" if content == "gloss" else MAPS.get(content, "-")) for content in layout]
    if "opacity" in use.maps and use.maps["opacity"].channels == (3,):
        words[3] = "opacity"
    if len(set(layout[:3])) == 1 and layout[0]:
        return words[0] if words[3] == "-" else ",".join(words[2:] if layout[0] in ("basecolor", "normal") else words)
    return ",".join(words[1:] if layout[0] == "normal" else words)


def _why_skipped(use: FileUse, assembly: Assembly) -> str:
    name, path, layout = use.file.name, use.file.entry.path, use.finding.layout
    take = f"--take {path.name}=MAP"
    if use.error:
        return f"it cannot be read. {use.error}".removesuffix(".")
    if use.file.entry in assembly.choice.stated and layout == NOTHING:
        return "--take says so"
    given = [MAPS[content] for content in layout if content and MAPS[content] in assembly.best]
    if given:
        winner = assembly.best[given[0]][1].file
        differs = (winner.name.variant, winner.name.resolution) != (name.variant, name.resolution)
        remedy = "Choose another with --pick" if differs else f"To use this one, give --take {path.name}={given[0]}"
        return f"{winner.entry.path} gives the {given[0]}. {remedy}"
    if use.finding.remarks and layout == NOTHING:
        return f"{use.finding.remarks[0]}. To use it, give {take}"
    if use.file.is_preview:
        return "it is a preview"
    if layout != NOTHING:
        return "it lacks the channel that its name promises"
    return (
        f"{'the material has no such map' if name.contents else 'its name is that of no map'}. To use it, give {take}"
    )


def _used(use: FileUse, assembly: Assembly) -> Iterator[str]:
    name, path, is_colour = use.file.name, use.file.entry.path, use is assembly.colour
    lines = [", ".join([map_name, *taken.remarks]) for map_name, taken in use.maps.items()]
    if use.resized_from:
        lines.append("resized from {}×{} to {}×{}".format(*use.resized_from, *assembly.size))
    # A remark is routine unless it has a kind of its own.
    doubts = [remark for taken in use.maps.values() for remark in taken.remarks if isinstance(remark, Note)]
    yield Note("; ".join(lines) + ".", joined_notes(doubts).kind if doubts else "routine")
    yield from (f"Taken {remark}." for remark in use.finding.remarks)
    yield from use.notes
    used = {channel for taken in use.maps.values() for channel in taken.channels}
    unused = [CHANNEL_NAMES[channel] for channel in use.varying if channel not in used]
    if is_colour and assembly.alpha is not None:
        return
    if unused:
        remedy = "--alpha" if is_colour else f"--take {path.name}=R,G,B,A"
        verbs = "varies, and is" if len(unused) == 1 else "vary, and are"
        which = ", ".join([*unused[:-2], " and ".join(unused[-2:])])
        yield f"Its {which} {verbs} not used: {remedy} says what a channel holds."
    if is_colour and "opacity" in use.maps and use.finding.layout[3] != "opacity":
        yield "If its alpha holds something else, such as smoothness or height, say so with --alpha."
    if name.abbreviated and name.word in ("m", "o", "a", "b", "g") and not is_colour:
        yield f"Studios differ on _{name.word.upper()}: if it is another map, give --take {path.name}=MAP."
    short, long = sorted((name.key, assembly.colour.file.name.key), key=len)
    if not long.startswith(short) and use.file.entry not in assembly.choice.stated:
        colour = assembly.colour.file.entry.path
        yield Note(f"It is named for another material than {colour}: check that they go together.", "warning")


def account_for(use: FileUse, assembly: Assembly) -> FileAccount:
    if use.maps:
        note = joined_notes(_used(use, assembly))
    else:
        note = Note(f"skipped, because {_why_skipped(use, assembly)}.", "warning" if use.error else "notice")
    return FileAccount(str(use.file.entry.path), _taken_as(use), note)


def listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def notes_on_the_rest(entries: list[Entry], others: list[Material]) -> Iterator[str]:
    """On the files that are no part of the material."""
    if others:
        names = [str(file.entry.path) for material in others for file in material.files]
        yield f"Skipped, as no part of this material (choose another with --pick): {listed(names)}."
    rest = []
    for entry in entries:
        name = parse_names([entry.path.stem])[0] if not entry.is_picture else None
        if entry.problem:
            yield f"{entry.path}: skipped, because {entry.problem}."
        elif (
            name and not name.is_doubtful and name.contents[0] in MAPS and entry.path.suffix not in (".meta", ".import")
        ):
            yield f"{entry.path}: skipped, because it is in a format that cannot be read. Save it as PNG to use it."
        elif name:
            rest.append(str(entry.path))
    if rest:
        yield Note(f"Skipped, as no pictures: {listed(rest)}.", "routine")
