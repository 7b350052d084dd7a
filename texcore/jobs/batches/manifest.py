"""A manifest: a CSV file whose columns are options, and whose rows are materials or stylized shots.

It may have columns of its own, which are ignored. A manifest that ran must go on running when a later release adds a
setting of that name, or of a like one. So only the settings of the first release are checked strictly.
"""

import difflib
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from texcore.errors import InputError
from texcore.jobs.batches.cells import cell_value, exists, locate
from texcore.jobs.batches.table import Table, decodings, read_table
from texcore.jobs.fields import text_fields
from texcore.jobs.requests import MaterialRequest, StylizeRequest
from texcore.stylization.ready import READY

KINDS: dict[str, type[MaterialRequest | StylizeRequest]] = {"material": MaterialRequest, "stylize": StylizeRequest}
_SOURCE_NAMES = ("image", "photo", "example", "input", "file", "path")
_FIRST_RELEASE = """
    task device size detail scale lattice share_borders reroll reroll_seed seconds steps seed recipe descriptor layers
    batch diversity norm normalise_gradients content network train_scale normal_format even_lighting corners ignore
    relief invert_height roughness invert_roughness occlusion format source output name seeds draft train_more model
    strength stroke_size keep_colours noise_scale wrap view_transform look exposure gamma display ocio_config layer
    colour_pass objects materials object_styles depth_fade outlines temporal cuts style
"""
STRICT = frozenset(_FIRST_RELEASE.split())
"""The settings whose wrong values fail a row. Adding one would break manifests that have such a column of their own."""
MAX_MANIFEST_BYTES = 16 << 20


def _key(title: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", title).casefold()).replace("color", "colour")


@cache
def columns() -> dict[str, str]:
    """A title, without its case and separators -> its setting."""
    fields = [field for kind in KINDS.values() for field in text_fields(kind).values()]
    return {"task": "task"} | {_key(title): field.name for field in fields for title in (field.name, field.spelling)}


def settings_of(header: list[str]) -> list[str | None]:
    """The setting under each title. The first title that could mean the source does, unless one says `source`."""
    keys = [_key(title) for title in header]
    source = next((key for key in ("source", *_SOURCE_NAMES) if key in keys), None)
    names = ["source" if key == source else columns().get(key) for key in keys]
    return [name if name in STRICT or names.count(name) == 1 else None for name in names]


def header_score(header: list[str]) -> int:
    names = settings_of(header)
    return sum(name in STRICT for name in names) if "source" in names else 0


def check_header(header: list[str], on_note: Callable[[str], None]) -> None:
    """Raises ValueError."""
    names, known = settings_of(header), columns()
    strict = [key for key, name in known.items() if name in STRICT]
    for title, name in zip(header, names, strict=True):
        if name and names.count(name) > 1:
            raise ValueError(f"two columns are called {title!r}. Remove one")
        if not title or name:
            continue
        if _key(title) in known:
            on_note(f"Two columns are called {title!r}, so both are ignored. Remove one to use it as a setting.")
        elif close := difflib.get_close_matches(_key(title), strict, 1, cutoff=0.8):
            raise ValueError(f"the column {title!r} is not a setting. Rename it, perhaps to {known[close[0]]}")
        elif close := difflib.get_close_matches(_key(title), known, 1, cutoff=0.8):
            on_note(
                f"The column {title!r} is not a setting, so it is ignored. If it means {known[close[0]]}, rename it."
            )
        else:
            on_note(f"The column {title!r} is not a setting, so it is ignored.")


@dataclass(frozen=True)
class Row:
    """One job as its user described it, not yet checked."""

    place: str
    """Where it stands, for messages: `line 7`, or a file's name."""
    values: dict[str, Any] = field(default_factory=dict)
    task: str = "material"
    error: InputError | None = None
    title: str = ""
    """Its default name, where that is not its source's."""
    optional: dict[str, str] = field(default_factory=dict)
    """The cells of columns that may be the manifest's own. They count only if they make sense as settings."""


def _style(text: str, base: Path) -> str:
    name = re.sub(r"[\s-]+", "_", text.casefold())
    return name if name in READY else str(locate(text, base))


def _values(task: str, cells: dict[str, str], base: Path) -> dict[str, Any]:
    if task not in KINDS:
        raise InputError(f"Wrong task: {task!r}. A row is a material or a stylize.")
    if "source" not in cells:
        raise InputError("The source is empty. Fill it in or remove the row.")
    fields = text_fields(KINDS[task])
    values: dict[str, Any] = {}
    for name, text in cells.items():
        if name in ("output", "name"):
            values[name] = text.replace("\\", "/").replace("\n", " ") if name == "output" else " ".join(text.split())
        elif name in fields:
            values[name] = cell_value(fields[name], text, base)
        else:
            raise InputError(f"A {task} row takes no {name}. Leave that cell empty.")
    if "style" in values:
        values["style"] = _style(values["style"], base)
    if "object_styles" in values:
        values["object_styles"] = {key: _style(style, base) for key, style in values["object_styles"].items()}
    if "descriptor" in values:
        weights = locate(values["descriptor"], base)
        values["descriptor"] = str(weights) if exists(weights) else values["descriptor"].lower()
    return values


def _rows(table: Table, base: Path) -> list[Row]:
    names, rows = settings_of(table.header), []
    for line, record in table.rows:
        filled = {name: text for name, text in zip(names, record, strict=False) if name and text}
        cells = {name: text for name, text in filled.items() if name in STRICT}
        if line in table.unclosed:
            problem = "A quote is not closed, so the next lines were swallowed. Close it."
            rows.append(Row(f"line {line}", error=InputError(problem)))
            continue
        if not cells or (header_score(record) and settings_of(record) == names):
            continue
        task = cells.pop("task", "stylize" if "style" in cells else "material").lower().replace("stylise", "stylize")
        try:
            if any(record[len(table.header) :]) or any(
                text and not title for title, text in zip(table.header[1:], record[1:], strict=False)
            ):
                raise InputError(
                    "It has more cells than the header. Put quotes round a value that holds the separator."
                )
            optional = {name: text for name, text in filled.items() if name not in STRICT}
            rows.append(Row(f"line {line}", _values(task, cells, base), task, optional=optional))
        except InputError as error:
            rows.append(Row(f"line {line}", error=error))
    return rows


def parse_manifest(data: bytes, base: Path, on_note: Callable[[str], None]) -> list[Row]:
    """The rows of a manifest whose paths start at `base`. A bad row carries its error; a bad file raises ValueError."""
    best: tuple[int, str, Table, list[Row]] | None = None
    for encoding, text in decodings(data):
        table = read_table(text, header_score)
        if table is None:
            continue
        # A legacy code page is not marked, but only the right one spells the names of files that exist.
        rows = _rows(table, base)
        found = sum(exists(row.values["source"]) for row in rows if not row.error)
        if best is None or found > best[0]:
            best = found, encoding, table, rows
        if found == len(rows):
            break
    if best is None:
        raise ValueError("no row names a source column. Start it with a header such as source,size,seeds")
    _, encoding, table, rows = best
    check_header(table.header, on_note)
    if not rows:
        raise ValueError("it has no rows under its header. Add one for each job")
    if encoding != "unicode":
        on_note(f"The manifest is not Unicode, and was read as {encoding}. If a name is wrong, save it as CSV UTF-8.")
    return rows


def read_manifest(path: Path, on_note: Callable[[str], None]) -> list[Row]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_MANIFEST_BYTES + 1)
        if len(data) > MAX_MANIFEST_BYTES:
            raise ValueError(
                f"it is larger than {MAX_MANIFEST_BYTES >> 20} MB. Give a CSV file or a folder of examples"
            )
        return parse_manifest(data, path.absolute().parent, on_note)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise InputError(f"Cannot use the manifest {path}: {error}.") from None
