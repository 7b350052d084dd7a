"""The `texcore` command as a process of its own. It is tuned for short jobs, which mostly wait for imports."""

import atexit
import gc
import os
import sys
from contextlib import suppress


def _leave(statuses: list[int]) -> None:
    """The last exit handler. Freeing every module one by one would take up to half a second more."""
    with suppress(OSError, ValueError, AttributeError):  # Python's own end reports a stream that failed.
        sys.stdout.flush()
        sys.stderr.flush()
        if statuses:
            os._exit(statuses[0])


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Jobs use no more, and idle ones spin while the rest loads.
    sys.setswitchinterval(0.0005)  # Or a thread in NumPy waits 5 ms after each call for one that is importing.
    gc.set_threshold(50_000)  # Imports make many objects and no garbage.
    statuses: list[int] = []
    atexit.register(_leave, statuses)
    from texcore.cli import main as command

    try:
        command.main()
    except SystemExit as end:
        statuses += [end.code] if isinstance(end.code, int) else []
        raise
