"""Packing plain maps as an engine wants them."""

from pathlib import Path

from .. import places, tasks
from ..core.files import copy_file
from ..core.steps import Activity, Steps


def for_engine(activity: Activity, paths: list[Path], folder: Path, title: str, preset: str) -> Steps[None]:
    """`paths` are all the maps in their folder. No preset has a place for an emission map, which is copied."""
    for path in paths:
        places.existing(str(path), "the variant")
    before = list(activity.notes)
    request = {"task": "export", "source": str(paths[0].parent), "output": str(folder), "name": title}
    yield from tasks.backend.run(
        places.launch(), request | {"preset": preset, "normal_format": "opengl"}, activity, None
    )
    activity.notes[:] = before  # The backend's tell how our own files were read.
    for path in (path for path in paths if path.stem.endswith("_emission")):
        yield from copy_file(path, folder / path.name)
