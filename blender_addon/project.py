"""Keeping results beside the .blend, under relative paths."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from . import images, places
from .core.files import link_or_copy, new_folder
from .core.steps import Steps, finish
from .render.results import strips


@dataclass
class Reference:
    """A property that holds a path."""

    owner: Any
    name: str
    remapped: bool
    """Whether Blender itself rewrites it on Save As."""

    @property
    def text(self) -> str:
        return getattr(self.owner, self.name)

    @property
    def path(self) -> Path:
        return places.absolute(self.text)

    def point_at(self, path: Path, blend: str) -> None:
        setattr(self.owner, self.name, places.relative(path, blend) + (os.sep if self.name == "directory" else ""))


def _references() -> Iterator[Reference]:
    for image in bpy.data.images:
        if image.get(images.OURS) and not image.library:
            yield Reference(image, "filepath_raw", True)
    for material in bpy.data.materials:
        for name in ("source", "mix"):
            if getattr(material.texcore, name) and not material.library:
                yield Reference(material.texcore, name, False)
    for scene in bpy.data.scenes:
        if scene.library:
            continue
        for name in ("animation", "keyframes", "painting"):
            if getattr(scene.texcore.stylize, name):
                yield Reference(scene.texcore.stylize, name, False)
        for strip in strips(scene) if scene.sequence_editor else ():
            if strip.get(images.OURS):
                yield Reference(strip, "directory", True)


def _results_folder(path: Path) -> Path | None:
    """The folder that one job wrote `path` into."""
    return next((folder for folder in (path, *path.parents[:3]) if os.path.exists(folder / places.MARK)), None)  # noqa: PTH110


def _copy(folders: set[Path], blend: str) -> Steps[dict[Path, Path]]:
    """The originals stay, because Undo steps and auto-saves still refer to them."""
    moved = {}
    for folder in sorted(folders):
        moved[folder] = new_folder(Path(blend).parent / places.RESULTS, folder.name)
        for path in sorted(folder.rglob("*")):
            if path.is_file() and (path.name == places.MARK or not path.name.startswith(".")):
                yield from link_or_copy(path, moved[folder] / path.relative_to(folder))
    return moved


def _folders() -> set[Path]:
    return {folder for reference in _references() if (folder := _results_folder(reference.path))}


def _repoint(moved: dict[Path, Path], blend: str) -> list[tuple[Reference, str]]:
    changes = []
    for reference in _references():
        path, before = reference.path, reference.text
        if (folder := _results_folder(path)) in moved:
            path = moved[folder] / path.relative_to(folder)  # type: ignore[arg-type, index]
        elif reference.remapped:
            continue
        reference.point_at(path, (reference.remapped and bpy.data.filepath) or blend)
        changes.append((reference, before))
    return changes


def collect() -> Steps[int]:
    """Copy every result that is elsewhere to the .blend's side. Returns the number of folders."""
    blend = bpy.data.filepath
    moved = yield from _copy({f for f in _folders() if f.parent != Path(blend).parent / places.RESULTS}, blend)
    _repoint(moved, blend)
    return len(moved)


_before_save: list[tuple[Reference, str]] = []


def before_save(blend: str) -> None:
    """Results that were made before the file had a place move in with it."""
    _before_save.clear()
    if blend:  # It is empty for the startup file.
        waiting = {folder for folder in _folders() if folder.parent == places.unsaved_folder()}
        _before_save.extend(_repoint(finish(_copy(waiting, blend)), blend))


def after_save(blend: str, worked: bool) -> None:
    """After Save Copy or a failure, the open file is still where it was."""
    if not worked or Path(bpy.data.filepath) != Path(blend):
        for reference, text in _before_save:
            setattr(reference.owner, reference.name, text)
    _before_save.clear()
