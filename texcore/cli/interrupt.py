"""What Ctrl-C means: stop training and finish, then cancel, then leave at once."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from texcore.cli.display import Display
from texcore.progress import TRAINING, Monitor, Progress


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
