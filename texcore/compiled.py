"""Compiling kernels with numba, cached wherever a cache can be written."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from platformdirs import user_cache_path

from texcore.files import is_writable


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
            return numba.njit(**{"nogil": True, **options, "cache": setting is not None})(function)
        finally:
            config.CACHE_DIR = before

    return decorate
