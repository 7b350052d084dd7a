"""How the library tells its caller what it is doing, and learns that it should stop."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self, get_args

from texcore.errors import Cancelled

Report = Callable[[float], None]
"""Takes the share of some work that is done, from 0 to 1. It raises `Cancelled` to end that work."""
NoteKind = Literal["routine", "notice", "warning"]
"""A routine note tells how the result was made, and asks nothing of the user. A notice names a choice that they may
want to overrule. A warning says that the result is worse than they would expect."""


class Note(str):
    """A note's text, which also carries its kind."""

    kind: NoteKind

    def __new__(cls, text: str, kind: NoteKind | None = None) -> Self:
        """Without a kind, a `Note` keeps its own, and any other text is a notice."""
        note = super().__new__(cls, text)
        note.kind = kind or (text.kind if isinstance(text, Note) else "notice")
        return note

    def prefixed(self, prefix: str) -> "Note":
        return Note(f"{prefix}: {self}", self.kind)


def joined_notes(parts: Iterable[str]) -> Note:
    """Several sentences as one note, which has the most serious of their kinds."""
    notes = [Note(part) for part in parts]
    return Note(" ".join(notes), max((note.kind for note in notes), key=get_args(NoteKind).index))


@dataclass(frozen=True)
class Progress:
    """One report. `fraction` and `seconds_left` are those of the stage, not of the whole job."""

    stage: str
    fraction: float
    seconds_left: float | None = None
    preview: Path | None = None
    """A new PNG of the work so far."""
    live: dict[str, Path] | None = None
    """A new provisional material, as map name -> file."""


TRAINING = "Training"
"""The stage that a request to stop cuts short. Every other stage runs on to its end."""
COMPILING = "Compiling, only this once"
"""The stage of a first run on a computer. It may be reported from another thread."""


@dataclass
class Monitor:
    """The caller's side of a running job. The default one is silent and never stops.

    To stop is to end training early and finish the job with what was learnt. To cancel is to end the job.
    """

    on_progress: Callable[[Progress], None] = lambda progress: None
    on_note: Callable[[str], None] = lambda text: None
    should_stop: Callable[[], bool] = lambda: False
    should_cancel: Callable[[], bool] = lambda: False
    preview_folder: Path | None = None
    """Where previews and provisional materials go. Without it none are made."""
    notes: list[str] = field(default_factory=list)
    """All that were given so far. Each is a `Note`, here and for `on_note`."""

    def report(self, progress: Progress) -> None:
        """Pass a report on, and raise `Cancelled` if the caller has asked for that."""
        self.on_progress(progress)
        self.check()

    def check(self) -> None:
        if self.should_cancel():
            raise Cancelled("Cancelled.")

    def note(self, text: str, kind: NoteKind | None = None) -> None:
        """Tell the user, once, of a choice that was made for them."""
        if text not in self.notes:
            self.notes.append(note := Note(text, kind))
            self.on_note(note)


class Stopwatch:
    """Reports one stage's progress, with the time left if it keeps its pace."""

    def __init__(self, monitor: Monitor, stage: str) -> None:
        self.monitor, self.stage, self.began = monitor, stage, time.perf_counter()

    def report(self, share: float) -> None:
        spent = time.perf_counter() - self.began
        self.monitor.report(Progress(self.stage, share, spent * (1 - share) / share if share > 0.02 else None))

    def part(self, index: int, count: int) -> Report:
        """`report` for one of `count` equal parts."""
        return lambda share: self.report((index + share) / count)
