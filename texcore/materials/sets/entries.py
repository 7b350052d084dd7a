"""The files of a folder or a zip, at any depth. A zip's files are unpacked one by one, when they are needed."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from texcore import cache, limits
from texcore.conventions import BATCH_RECORDS
from texcore.errors import InputError
from texcore.images.decode import decode
from texcore.images.folders import SUFFIXES, natural_order
from texcore.images.stored import Stored
from texcore.materials.sets.archive import Archive, ZipTotals, is_zip
from texcore.materials.sets.words import name_key

UNREADABLE = "it cannot be opened"
_SYSTEM_FILES = ("__macosx", "thumbs.db", "desktop.ini", "icon\r")
_LARGE_FOLDER = 64
"""The files from which a batch lists a folder only once. A smaller one takes a few milliseconds."""
_batch: ContextVar[str] = ContextVar("batch", default="")


@dataclass(frozen=True)
class Entry:
    path: PurePosixPath
    """From the top of the source. A zip within the source counts as a folder."""
    shown: str = field(compare=False)
    """The whole path, for messages."""
    fetch: Callable[[], Path] = field(compare=False)
    problem: str = field(default="", compare=False)
    """Why a folder could not be entered."""

    @cached_property
    def key(self) -> str:
        return name_key(self.path.stem)

    @cached_property
    def is_picture(self) -> bool:
        return self.path.suffix.lower() in SUFFIXES and not self.problem

    @cached_property
    def is_zip(self) -> bool:
        return self.path.suffix.lower() == ".zip" and not self.problem

    def decode(self) -> Stored:
        file = self.fetch()
        try:
            return decode(file)
        except InputError as error:
            raise InputError(str(error).replace(str(file), self.shown)) from error


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name.casefold() in _SYSTEM_FILES


def _on_disk(file: Path, path: PurePosixPath, problem: str = "") -> Entry:
    return Entry(path, str(file), lambda: file, problem)


class Entries(list[Entry]):
    """The files of a source, in natural order. They are never changed, so what is worked out from them can be kept."""

    materials: Any = None
    """What `grouping.find_materials` has found among them."""


def _in_order(entries: list[Entry]) -> list[Entry]:
    return Entries(sorted(entries, key=lambda entry: [natural_order(part) for part in entry.path.parts]))


@contextmanager
def listing_once(batch: str) -> Iterator[None]:
    """Blocks with the same name of a `batch` share their listings, or each job would pay for the files of all."""
    outside = _batch.set(batch)
    try:
        yield
    finally:
        _batch.reset(outside)


def _once_in_a_batch(key: tuple[object, ...], work: Callable[[], list[Entry]]) -> list[Entry]:
    if not (batch := _batch.get()):
        return work()
    return cache.LISTINGS.get((batch, key), lambda _: work(), keep=lambda entries: len(entries) >= _LARGE_FOLDER)


def list_folder(top: Path, output: Path | None = None) -> list[Entry]:
    """Every file under `top`, but for hidden ones, those in `output` and the results of batches."""
    return _once_in_a_batch((top, output), lambda: _walk(top, output))


def _walk(top: Path, output: Path | None) -> list[Entry]:
    entries: list[Entry] = []
    seen, waiting = set(), [top]
    for folder in waiting:
        place = PurePosixPath(*folder.relative_to(top).parts)
        real = os.path.realpath(folder)
        problem = ""
        if place.parts and (os.path.exists(folder / BATCH_RECORDS) or (output and real == str(output.resolve()))):  # noqa: PTH110
            problem = "it holds the results of a batch"
        elif real in seen or (place.parts and top.resolve().is_relative_to(real)):
            problem = "it is a link to a folder that is read already"
        elif len(place.parts) > limits.MAX_FOLDER_DEPTH:
            problem = f"it is more than {limits.MAX_FOLDER_DEPTH} folders deep"
        seen.add(real)
        try:
            children = [] if problem else sorted(child for child in folder.iterdir() if not _is_hidden(child.name))
        except OSError as error:
            if folder == top:
                raise InputError(f"Cannot open the folder {top}: {error.strerror}. Check its path.") from error
            problem, children = f"{UNREADABLE} ({error.strerror})", []
        if place.parts and not children:
            entries.append(_on_disk(folder, place, problem or "it is empty"))
        for child in children:
            if os.path.isdir(child):  # noqa: PTH112  Path.is_dir raises in a folder that cannot be entered
                waiting.append(child)
            else:
                entries.append(_on_disk(child, place / child.name))
        if len(entries) + len(waiting) > limits.MAX_SOURCE_FILES:
            raise InputError(f"{top} holds more than {limits.MAX_SOURCE_FILES:,} files. Choose a folder within it.")
    return _in_order(entries)


class Listing(ExitStack):
    """The files of a source. Those of a zip can be read until the block ends, when their copies are removed."""

    def __init__(self, source: Path) -> None:
        super().__init__()
        self.source, self._totals = source, ZipTotals()
        self.entries: list[Entry] = []

    def __enter__(self) -> "Listing":
        source = self.source
        try:
            if os.path.isdir(source):  # noqa: PTH112
                self.entries = list_folder(source)
            elif is_zip(source):
                self.entries = _in_order(list(self._unpack(_on_disk(source, PurePosixPath()), 1)))
            else:
                self.entries = [_on_disk(source, PurePosixPath(source.name))]
        except BaseException:
            self.close()
            raise
        return self

    def open_zips(self) -> None:
        """Put the files of a folder's zips in place of those zips."""
        inner = (self._unpack(entry, 1) if entry.is_zip else [entry] for entry in self.entries)
        self.entries = _in_order([entry for entries in inner for entry in entries])

    def _unpack(self, zipped: Entry, nesting: int) -> Iterator[Entry]:
        if nesting > limits.MAX_ZIP_NESTING:
            raise InputError(
                f"{zipped.shown} is a zip within zips, more than {limits.MAX_ZIP_NESTING} deep. Unzip it first."
            )
        archive = self.enter_context(Archive(zipped.fetch(), zipped.shown, self._totals))
        for name, fetch in archive.members():
            # The name is only ever shown and parsed. The copy's path is not made from it.
            parts = [part for part in re.split(r"[/\\]", unicodedata.normalize("NFC", name)) if part.strip(".")]
            if len(parts) > limits.MAX_FOLDER_DEPTH:
                raise InputError(
                    f"{zipped.shown} has folders more than {limits.MAX_FOLDER_DEPTH} deep. Unzip it, and choose one."
                )
            if parts and not any(map(_is_hidden, parts)):
                entry = Entry(zipped.path.joinpath(*parts), "/".join([zipped.shown, *parts]), fetch)
                yield from self._unpack(entry, nesting + 1) if entry.is_zip else [entry]


def pictures_beside(picture: Path) -> list[Entry]:
    """The files in the folder of `picture`, itself among them."""

    def work() -> list[Entry]:
        files = (file for file in picture.parent.iterdir() if not _is_hidden(file.name))
        return _in_order([_on_disk(file, PurePosixPath(file.name)) for file in files])

    with suppress(OSError):
        return _once_in_a_batch((picture.parent,), work)
    return []
