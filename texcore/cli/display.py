"""A job in a terminal: its progress and notes on standard error, and what Ctrl-C does to it.

Ctrl-C first stops training and finishes, then cancels, then leaves at once.
"""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from rich import progress as bars
from rich.console import Console

from texcore.progress import TRAINING, Monitor, Note, Progress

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


class Interrupts:
    """Counts the presses. The job polls it, so no press lands in the middle of saving a model."""

    def __init__(self, display: Display, may_stop: bool = True) -> None:
        self._display = display
        self._may_stop = may_stop
        self._stage = ""
        self._stopping = self._cancelling = False
        self._unsaid = ""

    def press(self, *signal_and_frame: object) -> None:
        if self._cancelling:
            raise KeyboardInterrupt
        if self._may_stop and self._stage == TRAINING and not self._stopping:
            self._stopping = True
            self._unsaid = "Stopping training, and finishing with what was learnt. Press Ctrl-C again to cancel."
        else:
            self._cancelling = True

    def monitor(self) -> Monitor:
        return Monitor(self._on_progress, self._display.say, lambda: self._stopping, lambda: self._cancelling)

    def _on_progress(self, progress: Progress) -> None:
        self._stage = progress.stage
        # Said here because a signal handler may interrupt another write to the same stream.
        if self._unsaid:
            self._display.say(self._unsaid)
            self._unsaid = ""
        self._display.show(progress)


@contextmanager
def watching(quiet: bool, may_stop: bool = True) -> Iterator[Monitor]:
    """The monitor of a job that runs in a terminal."""
    with Display(quiet) as display:
        interrupts = Interrupts(display, may_stop)
        on_interrupt = signal.signal(signal.SIGINT, interrupts.press)
        # Unwinding removes the file being written, and leaves the checkpoint for the next run.
        on_terminate = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
        try:
            yield interrupts.monitor()
        finally:
            signal.signal(signal.SIGINT, on_interrupt)
            signal.signal(signal.SIGTERM, on_terminate)
