"""From a folder of examples or a manifest to a batch's requests, each with a place of its own to write."""

import itertools
import os
import secrets
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from texcore.errors import InputError
from texcore.jobs.batches.cells import cell_value, exists
from texcore.jobs.batches.manifest import KINDS, Row, read_manifest
from texcore.jobs.failure import Failure
from texcore.jobs.fields import text_fields
from texcore.jobs.requests import MaterialRequest, StylizeRequest
from texcore.values import safe_name


@dataclass(frozen=True)
class Item:
    """One job of a batch: a request, or the reason why its row is none."""

    label: str
    request: MaterialRequest | StylizeRequest | Failure
    batch: str = field(default="", compare=False)
    """A name for this run of the batch, on every machine."""


def _optional_value(row: Row, name: str, base: Path) -> Any:
    from texcore.images.decode import identify
    from texcore.materials.sets.sources import holds_files
    from texcore.networks.model_info import is_model

    fields = text_fields(KINDS[row.task])
    if name not in fields:
        raise InputError(f"A {row.task} row takes no {name}.")
    value = cell_value(fields[name], row.optional[name], base)
    if isinstance(value, Path) and not (holds_files(value) or is_model(value) or identify(value)):
        raise InputError(f"{value} is not a picture.")
    return value


def _with_optional(row: Row, values: dict[str, Any], base: Path, on_note: Callable[[str], None]) -> dict[str, Any]:
    """`values` with those of the row's optional cells that the job can take."""
    problems = dict.fromkeys(row.optional, "")
    for name in [*row.optional] * 2:  # Twice, since one setting may need another.
        if name in problems:
            try:
                more = values | {name: _optional_value(row, name, base)}
                KINDS[row.task].checked(**more)
            except InputError as error:
                problems[name] = str(error)
            else:
                values = more
                del problems[name]
    for name, problem in problems.items():
        on_note(f"In {row.place}, {row.optional[name]!r} is ignored, since it is no value for {name}. {problem}")
    return values


def _default_name(row: Row) -> str:
    from texcore.materials.sets.sources import source_name

    source = row.values["source"]
    return row.title or (source.name if source.is_dir() else source_name(source))


def _request(
    row: Row, base: Path, output: Path, defaults: dict[str, Any], taken: dict[str, str], on_note: Callable[[str], None]
) -> MaterialRequest | StylizeRequest:
    kind, source = KINDS[row.task], row.values["source"]
    if not exists(source):
        raise InputError(f"{source} does not exist. Check the path.")
    # A material's seed is that of its training, which has nothing to do with a shot's.
    values = (defaults if kind is MaterialRequest else {"device": defaults.get("device", "auto")}) | row.values
    stem = safe_name(values.pop("name", None) or _default_name(row))
    suffix = ".png" if kind is StylizeRequest and not source.is_dir() else ""
    if "output" in values:
        name, place = stem, output / values["output"]
        if suffix and not place.suffix:
            place /= name + suffix
        if not Path(os.path.realpath(place)).is_relative_to(os.path.realpath(output)):
            on_note(f"In {row.place}, the output is {os.path.realpath(place)}, which is outside {output}.")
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
    values |= {"output": place} | ({"name": name} if kind is MaterialRequest else {})
    request = kind.checked(**values)
    if row.optional:
        request = kind.checked(**_with_optional(row, values, base, on_note))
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
    pick, is_manifest = defaults.get("pick") or "", not source.is_dir() and source.suffix.lower() != ".zip"
    if is_manifest:
        rows = read_manifest(source, on_note)
    else:
        from texcore.jobs.batches.discovery import folder_rows, zip_rows

        is_zip = not source.is_dir()
        rows = zip_rows(source, source.name, pick, on_note) if is_zip else folder_rows(source, output, pick, on_note)
    if not rows:
        raise InputError(f"{source} holds no photos, sets of maps or models. Check the path.")
    items: list[Item] = []
    batch = secrets.token_hex(8)
    taken: dict[str, str] = {}
    labels: Counter[str] = Counter()
    for row in rows:
        label = f"{row.place} ({row.values['source'].name})" if is_manifest and not row.error else row.place
        labels[label] += 1
        label += f" ({labels[label]})" if labels[label] > 1 else ""
        try:
            if row.error:
                raise row.error
            items.append(Item(label, _request(row, source.parent, output, defaults, taken, on_note), batch))
        except InputError as error:
            items.append(Item(label, Failure.of(error)))
    return items
