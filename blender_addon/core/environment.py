"""The backend's Python environment. Its state is worked out from what is on disk, so no interruption can confuse it."""

import hashlib
import itertools
import json
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any

from .files import write_bytes
from .lock import Held, Lock, is_held

_VENV = re.compile(r"env[0-9]*")
_USERS = "users"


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


def python_of(venv: Path) -> Path:
    return venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def packages_of(venv: Path) -> Path:
    return venv / "Lib" / "site-packages" if os.name == "nt" else next(venv.glob("lib/python*/site-packages"))


def mark_in_use(python: Path) -> Lock | None:
    """While the lock is held, no installer deletes the environment of `python`. None if that is not one of ours."""
    venv = python.parent.parent
    with suppress(OSError, Held):
        if _VENV.fullmatch(venv.name) and Environment(venv.parent).install_record.exists():
            return Lock(venv / _USERS / str(os.getpid()))
    return None


def is_in_use(venv: Path) -> bool:
    return any(map(is_held, (venv / _USERS).glob("*")))


@dataclass(frozen=True)
class Environment:
    root: Path

    @property
    def venv(self) -> Path:
        """The one in use. Its replacement is built beside it."""
        name = read_json(self.install_record).get("env")
        return self.root / (name if isinstance(name, str) and _VENV.fullmatch(name) else "env")

    def venvs(self) -> list[Path]:
        return [path for path in self.root.glob("env*") if _VENV.fullmatch(path.name)]

    def free_venv(self) -> Path:
        names = (f"env{number or ''}" for number in itertools.count())
        return next(self.root / name for name in names if not (self.root / name).exists())

    @property
    def python(self) -> Path:
        return python_of(self.venv)

    @property
    def cache(self) -> Path:
        """Downloads, kept until a set-up succeeds."""
        return self.root / "cache"

    @property
    def install_record(self) -> Path:
        """Written last: the environment in use, the Python that it was made from, the wheel and the device."""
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
            return State.INCOMPLETE if self.venvs() else State.MISSING
        if not self.is_whole():
            return State.BROKEN
        if wheel and read_json(self.install_record).get("wheel") != wheel_identity(wheel):
            return State.OUTDATED
        return State.READY
