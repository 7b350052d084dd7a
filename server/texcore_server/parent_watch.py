"""Noticing that the process which started this one has gone, however it went."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import psutil


def take_stdin() -> int:
    """Move standard input to a private descriptor.

    On Windows, loading a DLL hangs while another thread waits on the real standard input.
    """
    private = os.dup(0)
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return private


def when_stdin_closes(leave: Callable[[], None]) -> None:
    descriptor = take_stdin()

    def watch() -> None:
        with suppress(OSError):
            while os.read(descriptor, 4096):
                pass
        leave()

    threading.Thread(target=watch, daemon=True).start()


def when_process_ends(pid: int, leave: Callable[[], None]) -> None:
    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(pid)
            # is_running() knows a reused number from the original, but takes a zombie for alive.
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        leave()

    threading.Thread(target=watch, daemon=True).start()
