"""From a folder of examples or a manifest to a batch's requests, each with a place of its own to write."""

import itertools
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from texcore.errors import InputError
from texcore.jobs.batches.cells import exists
from texcore.jobs.batches.manifest import KINDS, Row, read_manifest
from texcore.jobs.failure import Failure
from texcore.jobs.fields import text_fields
from texcore.jobs.requests import MaterialRequest, StylizeRequest
from texcore.values import safe_name

RECORDS = ".texcore-batch"
"""The folder, in a batch's output, that records what is finished."""


@dataclass(frozen=True)
class Item:
    """One job of a batch: a request, or the reason why its row is none."""

    label: str
    request: MaterialRequest | StylizeRequest | Failure


def _folder_rows(folder: Path, output: Path) -> list[Row]:
    from texcore.images.folders import list_images

    def holds_maps(entry: Path) -> bool:
        if not entry.is_dir() or output.resolve().is_relative_to(entry.resolve()) or (entry / RECORDS).exists():
            return False
        # One that cannot be read is kept, so that its job reports it.
        return not os.access(entry, os.R_OK) or bool(list_images(entry))

    if folder.resolve() == output.resolve():
        raise InputError(
            "The output folder is the folder of examples. Choose another, so that results are not taken for examples."
        )
    others = sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "__MACOSX")))
    sources = [
        *list_images(folder),
        *(entry for entry in others if entry.suffix == ".safetensors" or holds_maps(entry)),
    ]
    if not sources:
        raise InputError(f"{folder} holds no photos, folders of maps or models. Check the path.")
    return [Row(source.name, {"source": source}) for source in sources]


def _request(
    row: Row, output: Path, defaults: dict[str, Any], taken: dict[str, str]
) -> MaterialRequest | StylizeRequest:
    kind, source = KINDS[row.task], row.values["source"]
    if not exists(source):
        raise InputError(f"{source} does not exist. Check the path.")
    # A material's seed is that of its training, which has nothing to do with a shot's.
    values = (defaults if kind is MaterialRequest else {"device": defaults.get("device", "auto")}) | row.values
    stem = safe_name(values.pop("name", None) or (source.name if source.is_dir() else source.stem))
    suffix = ".png" if kind is StylizeRequest and not source.is_dir() else ""
    if "output" in values:
        name, place = stem, output / values["output"]
        if suffix and not place.suffix:
            place /= name + suffix
    else:
        names = itertools.chain([stem], (f"{stem[:70]}-{number}" for number in itertools.count(2)))
        name = (
            stem
            if "name" in row.values
            else next(name for name in names if _claim(output / (name + suffix), name, row) not in taken)
        )
        place = output / (name + suffix)
    if (claim := _claim(place, name, row)) in taken:
        raise InputError(f"It would overwrite the result of {taken[claim]}. Give it another name or output.")
    request = kind.checked(**values | {"output": place} | ({"name": name} if kind is MaterialRequest else {}))
    taken[claim] = row.place
    return request


def _claim(place: Path, name: str, row: Row) -> str:
    """What a job writes, in any letter case. Materials of different names can share a folder."""
    return os.path.normpath(place / name if row.task == "material" else place).casefold()


def _absolute(defaults: dict[str, Any]) -> dict[str, Any]:
    fields = text_fields(MaterialRequest)
    return {
        name: str(Path(value).absolute())
        if fields[name].shape == "path" or (name == "descriptor" and exists(Path(value)))
        else value
        for name, value in defaults.items()
    }


def plan(source: Path, output: Path, defaults: dict[str, Any], on_note: Callable[[str], None]) -> list[Item]:
    """The jobs of `source`. `defaults` are settings for every material, which a manifest's cells override."""
    MaterialRequest.checked(**defaults, source=source, output=output)
    source, output, defaults = source.absolute(), output.absolute(), _absolute(defaults)
    rows = _folder_rows(source, output) if source.is_dir() else read_manifest(source, on_note)
    items: list[Item] = []
    taken: dict[str, str] = {}
    for row in rows:
        label = row.place if source.is_dir() or row.error else f"{row.place} ({row.values['source'].name})"
        try:
            items.append(Item(label, Failure.of(row.error) if row.error else _request(row, output, defaults, taken)))
        except InputError as error:
            items.append(Item(label, Failure.of(error)))
    return items
