"""Where things are on this computer, and how the open .blend refers to them."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import bpy

from . import preferences
from .core import folders
from .core.environment import Environment
from .core.errors import AddonError
from .core.files import new_folder
from .core.launcher import Launch
from .core.library import Library

RESULTS = "texcore"
"""The folder beside a .blend."""
MARK = ".texcore-results"
"""An empty file in each job's folder. Only such folders are ever copied with a project."""


def absolute(text: str, library: bpy.types.Library | None = None) -> Path:
    # Blender collapses ".." without following links, so we must too.
    return Path(os.path.abspath(os.path.expanduser(bpy.path.abspath(text, library=library))))  # noqa: PTH100, PTH111


def relative(path: Path, blend: str | None = None) -> str:
    """`path` as a .blend stores it: from the .blend's folder, if it is saved and on the same drive."""
    blend = bpy.data.filepath if blend is None else blend
    try:
        return "//" + os.path.relpath(path, Path(blend).parent) if blend else str(path)
    except ValueError:
        return str(path)


def existing(text: str, what: str) -> Path:
    if not text:
        raise AddonError(f"Choose {what} first.")
    if not os.path.exists(path := absolute(text)):  # noqa: PTH110  Path.exists raises for a long name
        raise AddonError(f"{path} does not exist. Choose {what} again.")
    return path


@cache
def own_folder() -> Path:
    """For what can be made again. The add-on's own folder may be read-only."""
    return Path(bpy.utils.extension_path_user(__package__))


def shared_folder() -> Path:
    return folders.shared_folder(sys.platform, os.environ, Path.home())


def unsaved_folder() -> Path:
    """Results wait here until their .blend is saved. Unlike a temporary folder, it outlives a crash."""
    return shared_folder() / "unsaved"


def new_results(name: str) -> Path:
    folder = new_folder(Path(bpy.data.filepath).parent / RESULTS if bpy.data.filepath else unsaved_folder(), name)
    (folder / MARK).touch()
    return folder


@contextmanager
def results(name: str) -> Iterator[Path]:
    """A new folder for one job's files. If the job leaves none, it goes again."""
    folder = new_results(name)
    try:
        yield folder
    finally:
        with suppress(OSError):
            if [path.name for path in folder.iterdir()] == [MARK]:
                (folder / MARK).unlink()
                folder.rmdir()


_library = cache(Library)


def library() -> Library:
    chosen = preferences.get().library_folder
    return _library(absolute(chosen) if chosen else shared_folder() / "library")


def environment() -> Environment:
    if chosen := preferences.get().backend_folder:
        return Environment(absolute(chosen) / "texcore-backend")
    return Environment(folders.backend_folder(sys.platform, own_folder(), shared_folder(), bpy.app.version))


def wheel() -> Path | None:
    return next(Path(__file__).with_name("backend").glob("texcore-*.whl"), None)


def existing_python() -> Path | None:
    chosen = os.environ.get("TEXCORE_PYTHON") or preferences.get().python
    if chosen and not set(chosen) & {"/", "\\"}:
        return Path(chosen)  # A command on the PATH.
    return absolute(chosen) if chosen else None


def server_log() -> Path:
    return own_folder() / "logs" / "server.log"


def launch() -> Launch:
    python = existing_python() or environment().python
    return Launch(python, server_log(), bpy.app.online_access, preferences.get().idle_seconds)
