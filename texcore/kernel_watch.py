"""Getting numba ready beside a job's first steps, and saying so whenever the user waits for its compiler."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from numba.core import event

from texcore.compiled import compiled
from texcore.progress import COMPILING, Monitor, Progress


@compiled()
def start_numba() -> None:
    """The first kernel that a process calls takes a third of a second, whichever it is."""


class _Announcer(event.Listener):
    """numba has no such event for a kernel that it finds in its cache."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor

    def on_start(self, started: event.Event) -> None:
        kernel = started.data["dispatcher"]
        if kernel is not start_numba and kernel.py_func.__module__.startswith("texcore."):
            self.monitor.on_progress(Progress(COMPILING, 0))

    def on_end(self, ended: event.Event) -> None:
        pass


@contextmanager
def watching_kernels(monitor: Monitor) -> Iterator[None]:
    with event.install_listener("numba:compile", _Announcer(monitor)), ThreadPoolExecutor(1) as pool:
        if not start_numba.signatures:
            pool.submit(start_numba)
        yield
