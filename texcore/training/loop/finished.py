"""The models that the running job has finished, so that a second try of it does not train them again."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_paths: ContextVar[set[Path]] = ContextVar("finished models")


@contextmanager
def training_once() -> Iterator[None]:
    token = _paths.set(set())
    try:
        yield
    finally:
        _paths.reset(token)


def finished_models() -> set[Path]:
    """Outside `training_once`, nothing is remembered."""
    return _paths.get(set())
