"""The checkout's Python environments: .venv for the backend, and .blender-envs/VERSION for each bpy wheel."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

if sys.version_info < (3, 11):  # noqa: UP036  This is the first code that an older Python meets.
    sys.exit("Error: texcore needs Python 3.11 or newer.")

from blender_addon.core.environment import packages_of
from blender_addon.core.hardware import Machine, detect
from blender_addon.core.locked import FOLDER, lock_for, pins_beside_torch, superseded
from blender_addon.core.steps import finish
from scripts import pytorch

ROOT = Path(__file__).resolve().parents[1]
BLENDERS = {"4.5": "3.11", "4.2": "3.11", "5.3": "3.13"}
"""Blender's version -> the one Python that its wheel runs on. The first that fits is the default."""

_RUNNING = f"{sys.version_info.major}.{sys.version_info.minor}"
_VERSION_OF = "import sys; print('%d.%d' % sys.version_info[:2])"


class NoBlender(Exception):
    """This machine cannot run the bpy wheel. The text says why."""


def run(*command: str | Path, failure: str, env: dict[str, str] | None = None, quiet: bool = False) -> None:
    if subprocess.run(command, cwd=ROOT, env=env, stdout=subprocess.DEVNULL if quiet else None, check=False).returncode:
        sys.exit(f"Error: {failure}")


def _try(*command: str | Path) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace", check=False)
    except OSError as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))


def _python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def _create(folder: Path, base: str) -> Path:
    python = _python_in(folder)
    if _try(python, "-m", "pip", "--version").returncode:
        print(f"Making {folder.relative_to(ROOT)}", flush=True)
        run(base, "-m", "venv", "--clear", folder, failure="Python's venv failed. On Debian, install python3-venv.")
    return python


def install(folder: Path, machine: Machine, lock: Path | None, *requirements: str) -> None:
    """PyTorch and then `requirements`, unless the same has succeeded since pyproject.toml or a lock last changed."""
    identity = repr((str(ROOT), str(lock), requirements)).encode()
    identity += b"".join(path.read_bytes() for path in (ROOT / "pyproject.toml", *sorted(FOLDER.glob("*.txt"))))
    stamp, python = folder / f"installed-{hashlib.sha256(identity).hexdigest()[:16]}", _python_in(folder)
    if stamp.exists():
        return
    if gone := superseded(packages_of(folder)):
        run(
            python,
            "-m",
            "pip",
            "uninstall",
            "--quiet",
            "--yes",
            *gone,
            failure="pip failed. Delete .venv and try again.",
        )
    own_build = pytorch.install(python, machine, lock)
    print(f"Installing {' '.join(requirements)}", flush=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        if own_build:
            (others := Path(scratch, "versions.txt")).write_text(
                pins_beside_torch(lock, packages_of(folder)), encoding="utf-8"
            )
            lock = others
        options = ("--disable-pip-version-check", "--quiet", *(("--constraint", lock) if lock else ()))
        failure = "pip failed. Check the network and the free disk space, then run this again."
        run(python, "-m", "pip", "install", *options, *requirements, failure=failure)
    stamp.touch()


def backend(extras: str = "") -> Path:
    """The Python of .venv, with the checkout installed in it. PyTorch makes the first time take some minutes."""
    python, machine = _create(ROOT / ".venv", sys.executable), finish(detect())
    lock = lock_for(machine.system, machine.processor, sys.version_info[:2])
    install(ROOT / ".venv", machine, lock, "--editable", f".[{extras}]" if extras else ".")
    return python


def named_by(variable: str) -> Path | None:
    """The Python that the user has chosen in place of one of ours."""
    if not (name := os.environ.get(variable)):
        return None
    if not (found := shutil.which(name)):
        sys.exit(f"Error: {variable} is {name}, which is no program. Correct it, or unset it.")
    return Path(found).absolute()


def _find_python(version: str) -> str | None:
    if version == _RUNNING:
        return sys.executable
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv", "versions")
    commands = [
        [f"python{version}"],
        ["py", f"-{version}"],
        *([str(path)] for path in pyenv.glob(f"{version}.*/bin/python")),
    ]
    for command in commands:
        if _try(*command, "-c", _VERSION_OF).stdout.strip() == version:
            return _try(*command, "-c", "import sys; print(sys.executable)").stdout.strip()
    return None


def default_blender() -> str:
    """The version that fits the running Python, or else one that fits another Python on this machine."""
    for version in sorted(BLENDERS, key=lambda version: BLENDERS[version] != _RUNNING):
        if _find_python(BLENDERS[version]):
            return version
    raise NoBlender(
        f"Blender's wheel needs Python {' or '.join(sorted(set(BLENDERS.values())))}, and this is {_RUNNING}."
    )


def check_bpy(python: Path) -> None:
    libraries = (ROOT / "scripts" / "blender-libraries.txt").read_text().split()
    imported = _try(python, "-c", "import bpy")
    lacks_library = "cannot open shared object file" in imported.stderr
    if lacks_library and shutil.which("apt-get") and getattr(os, "geteuid", lambda: 1)() == 0:
        print("Installing the system libraries that Blender needs", flush=True)
        _try("apt-get", "update")
        _try("apt-get", "install", "--yes", "--no-install-recommends", *libraries)
        imported = _try(python, "-c", "import bpy")
    if imported.returncode:
        reason = (imported.stderr.strip().splitlines() or ["no reason given"])[-1]
        remedy = f" On Debian or Ubuntu: sudo apt-get install {' '.join(libraries)}" if lacks_library else ""
        raise NoBlender(f"Blender's wheel does not load ({reason}).{remedy}")


def blender(version: str) -> Path:
    """The Python of an environment that has this version of the bpy wheel, and pytest."""
    folder = ROOT / ".blender-envs" / version
    python = _python_in(folder)
    if _try(python, "-c", "import importlib.metadata as m; m.version('bpy'); m.version('pytest')").returncode:
        base = _find_python(BLENDERS[version])
        if base is None:
            raise NoBlender(f"Blender {version}'s wheel needs Python {BLENDERS[version]}, which is not installed.")
        _create(folder, base)
        print(f"Installing Blender {version} (about 1 GB)", flush=True)
        installed = _try(python, "-m", "pip", "install", f"bpy=={version}.*", "pytest")
        if "No matching distribution found for bpy" in installed.stderr:
            raise NoBlender(f"pip finds no wheel of Blender {version} for this system.")
        if installed.returncode:
            sys.exit(f"{installed.stderr}Error: pip failed. Check the network and the free disk space.")
    check_bpy(python)
    return python
