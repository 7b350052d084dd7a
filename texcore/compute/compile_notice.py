"""Saying so whenever the user waits for numba's compiler."""

from contextlib import AbstractContextManager

from numba.core import event

from texcore.progress import COMPILING, Monitor, Progress


class _Announcer(event.Listener):
    """numba has no such event for a kernel that it finds in its cache."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor

    def on_start(self, started: event.Event) -> None:
        kernel = started.data["dispatcher"]
        if kernel.py_func.__module__.startswith("texcore."):
            self.monitor.on_progress(Progress(COMPILING, 0))

    def on_end(self, ended: event.Event) -> None:
        pass


def announcing_compiles(monitor: Monitor) -> AbstractContextManager[object]:
    return event.install_listener("numba:compile", _Announcer(monitor))
