"""Long work without threads, which can crash Blender.

Work is a generator that does a few milliseconds' worth and yields. A timer advances it, or `finish` does in a script.
"""

import time
from collections.abc import Generator
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, TypeVar

from .errors import Cancelled

T = TypeVar("T")
Steps = Generator[bool | None, None, T]
"""A bare `yield` waits for something else. `yield MORE` could go on at once."""
MORE = True


class Note(str):
    """A note's text, with the kind that the backend's notes have too: routine, notice or warning."""

    kind: str

    def __new__(cls, text: str, kind: str | None = None) -> "Note":
        """Without a kind, a `Note` keeps its own, and any other text is a notice."""
        note = super().__new__(cls, text)
        note.kind = kind or (text.kind if isinstance(text, Note) else "notice")
        return note


def notes_in(report: dict[str, Any]) -> list[Note]:
    """Those of a job, a result or the installer's progress. A backend older than 0.3.0 gives no kinds."""
    return [Note(*pair) for pair in zip_longest(report.get("notes", []), report.get("note_kinds", []))]


@dataclass
class Activity:
    """What the panel shows of running work, and what its buttons ask of it."""

    title: str = ""
    stage: str = "Starting"
    fraction: float = 0.0
    seconds_left: float | None = None
    preview: str | None = None
    notes: list[str] = field(default_factory=list)
    can_stop: bool = False
    stop: bool = False
    cancel: bool = False

    def show(self, stage: str, fraction: float = 0.0, seconds_left: float | None = None) -> None:
        self.stage, self.fraction, self.seconds_left = stage, fraction, seconds_left

    def note(self, text: str, kind: str | None = None) -> None:
        if text not in self.notes:
            self.notes.append(Note(text, kind))

    def check(self) -> None:
        if self.cancel:
            raise Cancelled


class Timeout:
    """A time limit that leaves out the time in which Blender was busy, or the computer asleep."""

    def __init__(self, seconds: float) -> None:
        self._left, self._last = seconds, time.monotonic()

    def is_over(self) -> bool:
        now = time.monotonic()
        self._left -= min(now - self._last, 1.0)
        self._last = now
        return self._left < 0


def pause(seconds: float) -> Steps[None]:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        yield None


def finish(steps: Steps[T], seconds: float | None = None) -> T:
    """Block until `steps` ends. Past `seconds` it is abandoned, with a TimeoutError."""
    start = time.monotonic()
    try:
        while seconds is None or time.monotonic() - start < seconds:
            if not next(steps):
                time.sleep(0.002)
    except StopIteration as end:
        return end.value
    finally:
        steps.close()
    raise TimeoutError


def advance(steps: Steps[Any], seconds: float = 0.01) -> bool:
    """Run `steps` until it waits or `seconds` pass. True if it could go on. Raises StopIteration at its end."""
    end = time.monotonic() + seconds
    while next(steps):
        if time.monotonic() > end:
            return True
    return False
