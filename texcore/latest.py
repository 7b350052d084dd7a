"""Keeping the latest results of slow work, with what it told the user."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Generic, TypeVar

from texcore.progress import Monitor

Value = TypeVar("Value")


class Latest(Generic[Value]):
    def __init__(self, count: int = 1, is_small: Callable[[Value], bool] = lambda value: True) -> None:
        self._count, self._is_small = count, is_small
        self._kept: dict[Hashable, tuple[Value, list[str]]] = {}

    def get(self, key: Hashable, work: Callable[[Monitor], Value], monitor: Monitor) -> Value:
        """What `work` gives, or gave for `key`. Either way, `monitor` gets its notes."""
        if (known := self._kept.pop(key, None)) is None:
            for old in list(self._kept)[: max(0, len(self._kept) + 1 - self._count)]:
                self._kept.pop(old, None)
            own = replace(monitor, notes=[], on_note=monitor.note)
            known = work(own), own.notes
        if self._is_small(known[0]):
            self._kept[key] = known
        for note in known[1]:
            monitor.note(note)
        return known[0]
