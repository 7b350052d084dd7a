"""Compiling kernels with numba, cached wherever a cache can be written, and saying so while the user waits."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from platformdirs import user_cache_path

from texcore.files import is_writable
from texcore.progress import COMPILING, Monitor, Progress

_KNOWN_NUMBA = "0.68."
"""The series with which `_load_lightly` is tested. It uses numba's private names."""


def _load_lightly(kernel: Any) -> None:
    """Before it looks in its cache, numba spends a third of a second on imports that only compiling needs."""
    from numba.core.runtime import rtsys

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache = kernel._cache
    cache.load_overload = load


def _cache_setting(source: Path) -> str | None:
    """numba's CACHE_DIR for the kernels of `source`: empty for beside the file, and None if nowhere will do.

    numba's own search raises at the end of its list, and hangs on Windows at a folder without write access. The
    temporary folder is not tried: the cache holds code, and other users can write there.
    """
    if (chosen := numba.config.CACHE_DIR) and is_writable(Path(chosen)):  # type: ignore[attr-defined]
        return str(chosen)
    if is_writable(source.parent / "__pycache__"):
        return ""
    own = user_cache_path("texcore", appauthor=False) / "kernels"
    return str(own) if is_writable(own) else None


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like `numba.njit(cache=True, nogil=True, **options)`, which also works in a read-only install."""

    def decorate(function: Callable[..., Any]) -> Any:
        config: Any = numba.config
        before, setting = config.CACHE_DIR, _cache_setting(Path(function.__code__.co_filename))
        config.CACHE_DIR = setting or ""
        try:
            kernel = numba.njit(**{"nogil": True, **options, "cache": setting is not None})(function)
        finally:
            config.CACHE_DIR = before
        if setting is not None and numba.__version__.startswith(_KNOWN_NUMBA) and not config.DISABLE_JIT:
            _load_lightly(kernel)
        return kernel

    return decorate


kernel = compiled(fastmath=True, error_model="numpy")
"""The usual options. Write kernels as plain loops: NumPy's array expressions take several times as long to compile."""


class _Announcer(event.Listener):
    """Reports each compilation of one of our kernels. numba sends no event for a kernel that it finds in its cache."""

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
