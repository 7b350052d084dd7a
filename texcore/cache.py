"""All that a process keeps from one job for the next. An artist goes from a photo to its model, and through seeds."""

import zlib
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from texcore.progress import Monitor

if TYPE_CHECKING:
    import numpy as np

Value = TypeVar("Value")
_MOST_BYTES = 1 << 29
"""A larger example is not kept. A phone's photo fits, and so does a 2K set."""


class Cache:
    """The latest `count` results of some slow work, each with the notes that it made."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.entries: dict[Hashable, tuple[Any, list[str]]] = {}

    def get(
        self,
        key: Hashable,
        work: Callable[[Monitor], Value],
        monitor: Monitor | None = None,
        keep: Callable[[Value], bool] = lambda value: True,
    ) -> Value:
        """What `work` gives, or gave for `key`. Either way, `monitor` gets its notes."""
        monitor = monitor or Monitor()
        if (entry := self.entries.pop(key, None)) is None:
            for oldest in list(self.entries)[: max(0, len(self.entries) + 1 - self.count)]:
                self.entries.pop(oldest, None)  # Before the work, so that both are never in memory at once.
            own = replace(monitor, notes=[], on_note=monitor.note)
            entry = work(own), own.notes
        if keep(entry[0]):
            self.entries[key] = entry
        for note in entry[1]:
            monitor.note(note)
        return entry[0]


PREPARED = Cache(1)
"""A source as it was read and prepared. The panel shows that first, and then makes a material of it."""
EXAMPLES = Cache(1)
"""The surveys of a job's sources, by their files and the settings that prepare them."""
SCANS = Cache(1)
"""The maps that were measured from a folder of photos, by its files."""
TEXTURES, STYLES = Cache(1), Cache(4)
"""Opened models and paintings, by their file and device."""
ROUTES = Cache(2)
"""Prepared routes, by the example's content, the size and the scale. A mix has two."""
PREDICTIONS = Cache(1)
"""What the maps network read from a picture, by its content. Moving a map's slider does not run it again."""
MAPS = Cache(2)
"""Examples with their derived maps, by their content and the maps' settings. A mix has two."""
LISTINGS = Cache(4)
"""The files of large folders, for the length of one batch."""


def clear(*caches: Cache) -> None:
    """Empty these, or all."""
    for cache in caches or (PREPARED, EXAMPLES, SCANS, TEXTURES, STYLES, ROUTES, PREDICTIONS, MAPS, LISTINGS):
        cache.entries.clear()


def checksum(arrays: Iterable["np.ndarray"]) -> tuple[Hashable, ...]:
    """A key for the content of these arrays."""
    return tuple((array.shape, zlib.crc32(array.ravel().data)) for array in arrays)


def fits(arrays: Iterable["np.ndarray"]) -> bool:
    return sum(array.nbytes for array in arrays) <= _MOST_BYTES
