"""The folder of trained textures and styles. Its files are its only record, so any number of Blenders can share it."""

import base64
import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from .errors import AddonError
from .files import copy_file, numbered, patiently, safe_name
from .lock import Held, Lock
from .steps import MORE, Steps

SUFFIX = ".safetensors"
FORMAT = 3
_MAX_HEADER = 1 << 20


@dataclass(frozen=True)
class Entry:
    path: Path
    kind: str
    network: str
    seconds: float
    thumbnail: bytes
    """A PNG, or nothing."""
    mixed: bool = False

    @property
    def name(self) -> str:
        return self.path.stem


def read_entry(path: Path) -> Entry:
    """Read a model file's header, and check that the rest is there."""
    try:
        with path.open("rb") as file:
            length = int.from_bytes(file.read(8), "little")
            header = json.loads(file.read(min(length, _MAX_HEADER)))
        info = json.loads(header.pop("__metadata__")["texcore"])
        if info["format"] > FORMAT:
            raise AddonError(f"{path.name} comes from a newer version of Texcore. Upgrade the add-on.", "model")
        if path.stat().st_size != 8 + length + max((entry["data_offsets"][1] for entry in header.values()), default=0):
            raise AddonError(f"{path.name} is cut off. Copy it again.", "model")
        thumbnail = base64.b64decode(info.get("thumbnail", ""))
        return Entry(
            path,
            str(info["kind"]),
            str(info["network"]),
            float(info.get("seconds", 0)),
            thumbnail,
            bool(info.get("second")),
        )
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise AddonError(f"{path.name} is not a Texcore model, or is damaged. Choose another file.", "model") from None


class Library:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._read: dict[tuple[Path, int, int], Entry | None] = {}

    def path(self, name: str) -> Path:
        """Where the model `name` is. Files that were copied in by hand keep their names, however long."""
        plain = name and not set(name) & set("/\\:\0") and not name.startswith(".")
        return self.folder / f"{name if plain else safe_name(name)}{SUFFIX}"

    def has(self, name: str) -> bool:
        return bool(name) and os.path.isfile(self.path(name))  # noqa: PTH113  Path.is_file raises for a long name

    def scan(self) -> Steps[list[Entry]]:
        """Every texture and style, by name. A file is read again only when it has changed."""
        read: dict[tuple[Path, int, int], Entry | None] = {}
        for path in sorted(self.folder.glob(f"[!.]*{SUFFIX}"), key=lambda path: path.name.casefold()):
            with suppress(OSError, AddonError):
                status = path.stat()
                key = (path, status.st_mtime_ns, status.st_size)
                read[key] = None
                read[key] = self._read[key] if key in self._read else read_entry(path)
            yield MORE
        self._read = read
        return [entry for entry in read.values() if entry and entry.kind in ("texture", "style")]

    def _lock(self, name: str) -> Lock:
        return Lock(self.folder / ".locks" / self.path(name).stem.casefold())

    @contextmanager
    def holding(self, name: str) -> Iterator[Path]:
        """An existing model, which no other Blender may change meanwhile."""
        try:
            lock = self._lock(name)
        except Held:
            raise AddonError(f"{name} is being trained or changed. Wait until that has finished.") from None
        with lock:
            if not self.has(name):
                raise AddonError(f"{name} is no longer in the library. Choose another, or import it again.")
            yield self.path(name)

    @contextmanager
    def claiming(self, name: str) -> Iterator[Path]:
        """A free path for a new model. After a crash the same one comes up again, so that training resumes."""
        for candidate in numbered(name):
            with ExitStack() as stack:
                try:
                    stack.enter_context(self._lock(candidate))
                except Held:
                    continue
                if not self.path(candidate).exists():
                    yield self.path(candidate)
                    return

    def rename(self, name: str, wanted: str) -> str:
        new = safe_name(wanted)
        with self.holding(name) as path:
            if new.casefold() == name.casefold():
                if self.has(new) and not self.path(new).samefile(path):
                    raise AddonError(f"The library already has a {new}. Choose another name.")
                return patiently(path.rename, self.path(new)).stem
            with self.claiming(new) as target:
                if target.stem != new:
                    raise AddonError(f"The library already has a {new}. Choose another name.")
                return patiently(path.rename, target).stem

    def delete(self, name: str) -> None:
        with self.holding(name) as path:
            patiently(path.unlink)

    def add(self, source: Path) -> Steps[Entry]:
        if read_entry(source).kind not in ("texture", "style"):
            raise AddonError(f"{source.name} is neither a texture nor a style. Choose another file.", "model")
        with self.claiming(source.stem) as target:
            yield from copy_file(source, target)
        return read_entry(target)

    def export(self, name: str, target: Path) -> Steps[Path]:
        target = target if target.suffix == SUFFIX else target.with_name(target.name + SUFFIX)
        with self.holding(name) as path:
            yield from copy_file(path, target)
        return target
