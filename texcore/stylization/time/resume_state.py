"""Two hidden files beside a shot's frames, with which an interrupted run goes on to the very same result."""

import hashlib
import json
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from texcore.files import explain, replacing, write_bytes


def prefixed(prefix: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A part's arrays, named for a place in a state."""
    return {f"{prefix}.{name}": values for name, values in arrays.items()}


def section(prefix: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The inverse of `prefixed`."""
    return {name.removeprefix(f"{prefix}."): arrays[name] for name in arrays if name.startswith(f"{prefix}.")}


def numbered(prefix: str, arrays: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
    return prefixed(prefix, {f"{index:03}": values for index, values in enumerate(arrays)})


def in_order(prefix: str, arrays: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    """The inverse of `numbered`."""
    found = section(prefix, arrays)
    return [found[name] for name in sorted(found)]


def file_stamp(path: Path) -> str:
    try:
        status = path.stat()
    except OSError:
        return "missing"
    return f"{status.st_size}-{status.st_mtime_ns}"


class ResumeState:
    """Which frames are finished, and the painter's state after one of them."""

    def __init__(self, identity: bytes, sources: Sequence[Path], pictures: Sequence[Path], chained: bool) -> None:
        """`identity` is the styles and settings. With `chained`, a picture depends on all the sources before it."""
        self.pictures = pictures
        self.list_path, self.state_path = (pictures[0].with_name(f".texcore-shot.{end}") for end in ("jsonl", "npz"))
        self.keys: list[str] = []
        for source in sources:
            before = self.keys[-1] if chained and self.keys else ""
            self.keys.append(
                hashlib.sha256(identity + ascii((before, source.name, file_stamp(source))).encode()).hexdigest()
            )
        try:
            lines = set(self.list_path.read_bytes().splitlines(keepends=True))
        except OSError:
            lines = set()
        self.finished = {index for index in range(len(pictures)) if self._line(index) in lines}
        write_bytes(self.list_path, b"".join(self._line(index) for index in sorted(self.finished)))

    def _line(self, index: int) -> bytes:
        """The picture's own stamp is in it, so one that was deleted or overwritten since does not count."""
        picture = self.pictures[index]
        return json.dumps([picture.name, self.keys[index], file_stamp(picture)]).encode() + b"\n"

    def record(self, index: int) -> None:
        try:
            with self.list_path.open("ab") as file:
                file.write(self._line(index))
        except OSError as error:
            raise explain(self.list_path, error) from error
        self.finished.add(index)

    def save_state(self, index: int, arrays: dict[str, np.ndarray]) -> None:
        """`arrays` is the state after the frame `index`."""
        with replacing(self.state_path) as partial:
            np.savez(partial, key=self.keys[index], **arrays)  # type: ignore[arg-type]

    def load_state(self, before: int) -> tuple[int, dict[str, np.ndarray]]:
        """The index of the frame to go on with, at most `before`, and the state that it needs."""
        unusable = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
        with suppress(*unusable), self.state_path.open("rb") as file, np.load(file) as saved:
            return self.keys.index(str(saved["key"]), 0, before) + 1, {name: saved[name] for name in saved.files}
        return 0, {}

    def drop_state(self) -> None:
        with suppress(OSError):
            self.state_path.unlink()
