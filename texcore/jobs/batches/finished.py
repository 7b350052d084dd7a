"""What a batch has finished, so that running it again does only the rest."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel

from texcore.errors import InputError
from texcore.files import write_bytes
from texcore.jobs.fields import changed_values
from texcore.jobs.requests import MaterialRequest, StylizeRequest, TrainRequest

_WRITTEN = ("output", "model")


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:32]


def _inputs(folder: Path, pick: str | None) -> list[tuple[str, Path]]:
    """The files that a job on `folder` may read. One of several sets there does not depend on the others."""
    from texcore.materials.sets.entries import list_folder
    from texcore.materials.sets.names import parse_names
    from texcore.materials.sets.words import name_key

    entries = [entry for entry in list_folder(folder) if not entry.problem]
    if picked := [entry for entry in entries if str(entry.path) == pick]:
        (name,) = parse_names([picked[0].path.stem])
        entries = [entry for entry in entries if name.key in name_key(entry.path.stem)]
    return sorted((str(entry.path), entry.fetch()) for entry in entries)


def _stamp(path: Path, pick: str | None) -> list[tuple[str, int, int]]:
    # Whole seconds, because file servers round finer times differently for each client.
    with suppress(OSError, ValueError, InputError):
        files = _inputs(path, pick) if path.is_dir() else [(path.name, path)]
        stats = [(name, file.stat()) for name, file in files if file.is_file()]
        return [(name, stat.st_size, int(stat.st_mtime)) for name, stat in stats]
    return []


def fingerprint(request: MaterialRequest | StylizeRequest | TrainRequest) -> str:
    """Changes when a setting or an input file does. Seeds are recorded one by one, and any device will do."""
    inputs = [value for name, value in request if isinstance(value, Path) and name not in _WRITTEN]
    if isinstance(request, StylizeRequest):
        inputs += map(Path, (request.style, *request.object_styles.values()))
    settings = {name: value for name, value in changed_values(request).items() if name not in ("seeds", "device")}
    return _digest([settings, [_stamp(path, getattr(request, "pick", None)) for path in inputs if path.is_absolute()]])


class _Part(BaseModel):
    fingerprint: str
    files: list[str]


class _Parts(BaseModel):
    parts: dict[str, _Part] = {}


class FinishedParts:
    """One job's finished parts, such as its model and each seed, with the files that they made."""

    def __init__(self, folder: Path, request: MaterialRequest | StylizeRequest) -> None:
        self._path = folder / f"{_digest([request.output, getattr(request, 'name', None)])}.json"
        try:
            self._parts = _Parts.model_validate(json.loads(self._path.read_bytes())).parts
        except (OSError, ValueError):
            self._parts = {}

    def files(self, part: str, fingerprint: str) -> list[Path]:
        """The files of `part`. Empty if it is not finished, was made from something else, or has lost a file."""
        found = self._parts.get(part)
        with suppress(OSError):
            if found and found.fingerprint == fingerprint:
                files = [Path(name) for name in found.files]
                # Any content will do, so that a map which an artist has touched up is not replaced.
                return files if all(file.stat().st_size for file in files) else []
        return []

    def missing_seeds(self, request: MaterialRequest) -> list[int]:
        made_from = fingerprint(request)
        return [seed for seed in request.seeds if not self.files(f"seed {seed}", made_from)]

    def record(self, fingerprint: str, parts: dict[str, list[Path]]) -> None:
        for part, files in parts.items():
            self._parts[part] = _Part(fingerprint=fingerprint, files=[str(file) for file in files])
        write_bytes(self._path, json.dumps(_Parts(parts=self._parts).model_dump()).encode())
