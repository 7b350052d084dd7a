"""What a process keeps of its latest texture. An artist goes from a photo to its model, and on through seeds."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TYPE_CHECKING

from texcore.progress import Monitor

if TYPE_CHECKING:
    from texcore.synthesis.analysis.survey import Survey
    from texcore.synthesis.prepared import Prepared
    from texcore.synthesis.texture import Texture

_surveys: dict[Hashable, tuple[list["Survey"], list[str]]] = {}
_sources: list["Prepared"] = []


def surveyed_once(key: Hashable, survey: Callable[[Monitor], list["Survey"]], monitor: Monitor) -> list["Survey"]:
    """What `survey` gives, with its notes. It does not run if `key` is the latest one."""
    if (known := _surveys.get(key)) is None:
        _surveys.clear()
        own = replace(monitor, notes=[], on_note=monitor.note)
        known = _surveys[key] = survey(own), own.notes
    for note in known[1]:
        monitor.note(note)
    return known[0]


def warmed(texture: "Texture") -> "Texture":
    """`texture`, with all that the one before it had prepared from the same examples."""
    for source, earlier in zip(texture.sources, list(_sources), strict=False):
        source.take_over(earlier)
    _sources[:] = texture.sources
    return texture
