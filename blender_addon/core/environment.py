"""The backend's Python environment. Its state is worked out from what is on disk, so no interruption can confuse it."""

import hashlib
import json
import os
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any

from .files import write_bytes
from .lock import is_held


class State(Enum):
    MISSING = "Not set up"
    INSTALLING = "Being set up"
    INCOMPLETE = "Set-up was interrupted"
    BROKEN = "Needs repair"
    OUTDATED = "Needs an update"
    READY = "Ready"


def read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def write_json(path: Path, values: dict[str, Any]) -> None:
    write_bytes(path, json.dumps(values).encode())


def wheel_identity(wheel: Path) -> str:
    """A wheel's zip directory is at its end, and has the checksum of every file in it."""
    with wheel.open("rb") as file:
        file.seek(max(0, wheel.stat().st_size - (1 << 16)))
        return hashlib.sha256(file.read()).hexdigest()


@dataclass(frozen=True)
class Environment:
    root: Path

    @property
    def venv(self) -> Path:
        return self.root / "env"

    @property
    def python(self) -> Path:
        return self.venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

    @property
    def cache(self) -> Path:
        """Downloads, kept until a set-up succeeds."""
        return self.root / "cache"

    @property
    def install_record(self) -> Path:
        """Written last: the wheel, the Python that the environment was made from, and the device."""
        return self.root / "installed.json"

    @property
    def progress(self) -> Path:
        return self.root / "progress.json"

    @property
    def log(self) -> Path:
        return self.root / "setup.log"

    @property
    def lock(self) -> Path:
        return self.root / "setup.lock"

    def is_whole(self) -> bool:
        """An environment dies with the Python that made it, as when Blender is moved or upgraded."""
        record = read_json(self.install_record)
        return "base" in record and self.python.exists() and Path(record["base"]).exists()

    def state(self, wheel: Path | None) -> State:
        if is_held(self.lock):
            return State.INSTALLING
        if not self.install_record.exists():
            return State.INCOMPLETE if self.venv.exists() else State.MISSING
        if not self.is_whole():
            return State.BROKEN
        if wheel and read_json(self.install_record).get("wheel") != wheel_identity(wheel):
            return State.OUTDATED
        return State.READY
