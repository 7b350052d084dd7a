"""Work that is begun on another thread before it is known to be needed."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Generic, Self, TypeVar

from texcore.errors import Cancelled
from texcore.progress import Report

Value = TypeVar("Value")


class Errand(Generic[Value]):
    """`work` is given a function to report its share to, which raises once the errand is given up."""

    def __init__(self, work: Callable[[Report], Value]) -> None:
        self._share, self._wanted, self._pool = 0.0, True, ThreadPoolExecutor(1)
        self._future = self._pool.submit(work, self._report)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.give_up()
        self._pool.shutdown()

    def _report(self, share: float) -> None:
        if not self._wanted:
            raise Cancelled("Given up.")
        self._share = share

    def give_up(self) -> None:
        self._wanted = False

    def result(self, report: Report) -> Value | None:
        """Waits, and passes the progress on meanwhile. None if it was given up."""
        while self._wanted and wait([self._future], 0.1).not_done:
            report(self._share)
        return self._future.result() if self._wanted else None
