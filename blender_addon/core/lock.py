"""A lock between Blenders. The system frees it when its holder dies, so none is ever stale."""

import os
import sys
from pathlib import Path
from typing import Self

if sys.platform == "win32":
    import msvcrt

    def _take(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _take(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class Held(Exception):
    """Someone else has the lock."""


class Lock:
    """Taken at once or not at all."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _take(self._descriptor)
        except (BlockingIOError, PermissionError):
            os.close(self._descriptor)
            raise Held from None
        except OSError:
            pass  # Some network drives have no locks. Working there unlocked beats not working.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.release()

    def release(self) -> None:
        os.close(self._descriptor)


def is_held(path: Path) -> bool:
    try:
        if path.exists():
            with Lock(path):
                pass
    except Held:
        return True
    except OSError:
        pass
    return False
