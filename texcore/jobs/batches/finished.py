"""What a batch has finished, so that running it again does only the rest."""

import hashlib
import json
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import BaseModel

from texcore.errors import InputError
from texcore.files import write_bytes
from texcore.jobs.fields import changed_values
from texcore.jobs.requests import MaterialRequest, StylizeRequest, TrainRequest

_WRITTEN = ("output", "model")
_COARSEST_TIME_NS = 2 * 10**9
"""FAT and some file servers keep times to two seconds."""


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:32]


def _inputs(folder: Path, pick: str | None) -> list[tuple[str, Path]]:
    """The files that a job on `folder` may read. One of several sets there does not depend on the others."""
    from texcore.materials.sets.entries import list_folder
    from texcore.materials.sets.names import parse_names

    entries = [entry for entry in list_folder(folder) if not entry.problem]
    if picked := [entry for entry in entries if pick and str(entry.path) == pick]:
        (name,) = parse_names([picked[0].path.stem])
        entries = [entry for entry in entries if name.key in entry.key]
    return sorted((str(entry.path), entry.fetch()) for entry in entries)


def _stamp(path: Path, pick: str | None) -> list[tuple[str, int, int]]:
    # Whole seconds, because file servers round finer times differently for each client.
    with suppress(OSError, ValueError, InputError):
        files = _inputs(path, pick) if path.is_dir() else [(path.name, path)]
        stats = [(name, file.stat()) for name, file in files if file.is_file()]
        return [(name, stat.st_size, int(stat.st_mtime)) for name, stat in stats]
    return []


class _Content(BaseModel):
    """What an input file held when a part was made from it."""

    times: tuple[int, int]
    """Its last write and its last change of any kind, in nanoseconds. While they stay, the file need not be read."""
    digest: str

    @classmethod
    def of(cls, path: Path, known: "_Content | None" = None) -> "_Content":
        status = path.stat()
        times = status.st_mtime_ns, status.st_ctime_ns
        if known and known.times == times:
            return known
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:32]
        # A file system with coarse times could give the next write these same ones, so they prove nothing yet.
        return cls(times=times if time.time_ns() - max(times) > _COARSEST_TIME_NS else (0, 0), digest=digest)


@dataclass(frozen=True)
class Fingerprint:
    digest: str
    """Of the settings, and of the input files' names, sizes and whole seconds."""
    inputs: list[Path] = field(compare=False)
    pick: str | None = field(compare=False)
    contents: dict[str, _Content] = field(default_factory=dict, compare=False)
    """The input files that have been looked at. A file can be replaced without a change of its size or second."""

    def with_contents(self) -> "Fingerprint":
        """Reads every input. Call it before the work, so that a file which is replaced meanwhile counts as changed."""
        from texcore.materials.sets.sources import files_of

        for path in self.inputs:
            with suppress(OSError, ValueError, InputError):
                for file in filter(Path.is_file, files_of(path, self.pick)):
                    self.contents[str(file)] = _Content.of(file, self.contents.get(str(file)))
        return self

    def matches(self, part: "_Part") -> bool:
        """Raises OSError if an input has gone."""
        if part.fingerprint != self.digest:
            return False
        for name, then in part.contents.items():
            if name not in self.contents:
                self.contents[name] = _Content.of(Path(name), then)
            if self.contents[name].digest != then.digest:
                return False
        return True


def fingerprint(request: MaterialRequest | StylizeRequest | TrainRequest) -> Fingerprint:
    """Changes when a setting or an input file does. Seeds are recorded one by one, and any device will do."""
    inputs = [value for name, value in request if isinstance(value, Path) and name not in _WRITTEN]
    if isinstance(request, StylizeRequest):
        inputs += map(Path, (request.style, *request.object_styles.values()))
    inputs, pick = [path for path in inputs if path.is_absolute()], getattr(request, "pick", None)
    settings = {name: value for name, value in changed_values(request).items() if name not in ("seeds", "device")}
    return Fingerprint(_digest([settings, [_stamp(path, pick) for path in inputs]]), inputs, pick)


class _Part(BaseModel):
    fingerprint: str
    files: list[str]
    contents: dict[str, _Content] = {}
    """Empty in the records of releases before 0.3.0."""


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

    def files(self, part: str, fingerprint: Fingerprint) -> list[Path]:
        """The files of `part`. Empty if it is not finished, was made from something else, or has lost a file."""
        found = self._parts.get(part)
        with suppress(OSError):
            if found and fingerprint.matches(found):
                files = [Path(name) for name in found.files]
                # Any content will do, so that a map which an artist has touched up is not replaced.
                return files if all(file.stat().st_size for file in files) else []
        return []

    def missing_seeds(self, request: MaterialRequest) -> list[int]:
        made_from = fingerprint(request)
        return [seed for seed in request.seeds if not self.files(f"seed {seed}", made_from)]

    def record(self, fingerprint: Fingerprint, parts: dict[str, list[Path]]) -> None:
        for part, files in parts.items():
            self._parts[part] = _Part(
                fingerprint=fingerprint.digest, files=[*map(str, files)], contents=fingerprint.contents
            )
        write_bytes(self._path, json.dumps(_Parts(parts=self._parts).model_dump()).encode())
