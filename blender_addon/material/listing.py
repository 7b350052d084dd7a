"""How the backend takes each file of the panel's folder or zip, and the artist's changes to that."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import places, tasks
from ..controls import values
from ..core import fields
from ..core.backend import Json
from ..core.errors import AddonError
from ..core.steps import Activity, Steps


@dataclass(frozen=True)
class Listing:
    source: Path
    files: dict[str, str]
    """Path -> how it is taken, as the backend's `take` spells that."""
    notes: dict[str, str]
    problem: str
    photos: list[str]
    """Those of a scan, which has no `files`."""


_latest: list[Listing] = []
"""Not in the .blend, since the files may have changed by the time that is opened."""


def is_set(source: Path) -> bool:
    return os.path.isdir(source) or source.suffix.lower() == ".zip"  # noqa: PTH112  Path.is_dir raises for a long name


def set_source(settings: Any) -> Path | None:
    """The panel's example, if it is a folder or a zip."""
    text = {"FOLDER": settings.folder, "FILE": settings.filepath}.get(settings.source)
    return source if text and is_set(source := places.absolute(text)) else None


def current(settings: Any) -> Listing | None:
    return next((listing for listing in _latest if listing.source == set_source(settings)), None)


def set_settings(settings: Any) -> Json:
    return values(settings, fields.SET)


def refresh(activity: Activity, source: Path, settings: Json) -> Steps[str]:
    before = list(activity.notes)
    request = {"task": "inspect", "source": str(source), "list_files": True, **settings}
    result = yield from tasks.backend.run(places.launch(), request, activity, None)
    activity.notes[:] = before  # The list shows them.
    files = result["facts"].get("files", {})
    notes = {path: note for path, _, note in (note.partition(": ") for note in result["notes"]) if path in files}
    _latest[:] = [Listing(source, files, notes, result["facts"].get("problem", ""), result["facts"].get("photos", []))]
    return ""


def after(making: Steps[str], activity: Activity, source: Path, settings: Json) -> Steps[str]:
    """Make a material, and then list its files. If the set is refused, the list is where that is put right."""
    try:
        message = yield from making
    except AddonError as error:
        if error.code == "input":
            with suppress(AddonError):
                yield from refresh(activity, source, settings)
        raise
    with suppress(AddonError):
        yield from refresh(activity, source, settings)
    return message


def changes(settings: Any) -> dict[str, str]:
    """The artist's, as file -> how to take it."""
    pairs = (part.rpartition("=") for part in settings.take.split(";") if part.strip())
    return {name.strip(): layout.strip() for name, _, layout in pairs}


def pattern(path: str) -> str:
    return path.replace(";", "?").replace("\n", "?")


def change(settings: Any, path: str, layout: str) -> None:
    """An empty `layout` leaves the file to the backend again."""
    pairs = changes(settings) | {pattern(path): layout}
    settings.take = "; ".join(f"{name}={layout}" for name, layout in pairs.items() if layout)
