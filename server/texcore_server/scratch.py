"""Temporary files: each job's previews, and what a killed process leaves behind."""

import os
import shutil
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from texcore.files import partial_files

_PREFIX = "texcore-server-"
_KEPT_PREVIEWS = 4


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private folder for this server. Those of servers that were killed are removed first."""
    for stale in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*-*"):
        owner = stale.name.removeprefix(_PREFIX).partition("-")[0]
        with suppress(ValueError, OverflowError):
            if not psutil.pid_exists(int(owner)):
                shutil.rmtree(stale, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix=f"{_PREFIX}{os.getpid()}-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def remove_partial_files(request: dict[str, Any], pid: int) -> None:
    """Remove the hidden files that process `pid` was writing for `request` when it ended."""
    pattern, within = partial_files(pid), ("", "*/", "*_layers/*/")
    for name in ("output", "model", "srgb"):
        if request.get(name):
            path = Path(request[name])
            with suppress(OSError):
                for partial in (
                    *path.parent.glob(pattern),
                    *(f for place in within for f in path.glob(place + pattern)),
                ):
                    partial.unlink()


class Previews:
    """A job's newest preview and provisional material. A few older ones stay, since a client may be loading them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._pictures: deque[dict[str, str]] = deque()
        self._materials: deque[dict[str, str]] = deque()

    @property
    def picture(self) -> str | None:
        return self._pictures[-1]["picture"] if self._pictures else None

    @property
    def material(self) -> dict[str, str] | None:
        return self._materials[-1] if self._materials else None

    def add(self, picture: str | None, material: dict[str, str] | None) -> None:
        if picture:
            self._pictures.append({"picture": picture})
        if material:
            self._materials.append(material)
        self.trim(_KEPT_PREVIEWS)

    def trim(self, keep: int) -> None:
        old: set[str] = set()
        for history in (self._pictures, self._materials):
            while len(history) > keep:
                old.update(history.popleft().values())
        old.difference_update(*(files.values() for files in (*self._pictures, *self._materials)))
        for path in map(Path, old):
            # A job may show one of its real outputs as a preview, and that is not ours to remove.
            if path.is_relative_to(self.folder):
                with suppress(OSError):
                    path.unlink()
                    if path.parent != self.folder:
                        path.parent.rmdir()

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
