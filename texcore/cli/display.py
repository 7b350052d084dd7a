"""Progress and notes on standard error: a bar in a terminal, an occasional line in a log."""

import time
from typing import Self

from rich import progress as bars
from rich.console import Console

from texcore.progress import Note, Progress

_LOG_SECONDS = 10
"""The least time between two lines about one stage, where there is no terminal to draw a bar in."""
_STYLES = {"routine": "dim", "notice": None, "warning": "bold yellow"}


def _left(seconds: float | None) -> str:
    if seconds is None:
        return ""
    minutes, rest = divmod(max(0, round(seconds)), 60)
    return f"{minutes} min {rest:02} s left" if minutes else f"{rest} s left"


class Display:
    def __init__(self, quiet: bool = False, console: Console | None = None) -> None:
        self._quiet = quiet
        self._console = console or Console(stderr=True)
        self._animated = self._console.is_interactive and not quiet
        self._bar = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TextColumn("{task.fields[left]}", markup=False),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
        )
        self._task = self._bar.add_task("Starting", total=None, left="")
        self._logged: dict[str, float] = {}

    def __enter__(self) -> Self:
        if self._animated:
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._animated:
            self._bar.stop()

    def show(self, progress: Progress) -> None:
        left = _left(progress.seconds_left)
        if self._animated:
            self._bar.update(self._task, description=progress.stage, total=1, completed=progress.fraction, left=left)
        elif (now := time.monotonic()) - self._logged.get(progress.stage, -_LOG_SECONDS) >= _LOG_SECONDS:
            self._logged[progress.stage] = now
            self.say(f"{progress.stage}: {progress.fraction:.0%}" + (f", {left}" if left else ""))

    def say(self, text: str) -> None:
        """A warning is named as one, since a log has no colours."""
        if not self._quiet:
            kind = Note(text).kind
            line = f"Warning: {text}" if kind == "warning" else str(text)
            self._console.print(line, style=_STYLES[kind], markup=False, emoji=False, highlight=False, soft_wrap=True)
