"""The backend's one pool of threads, and how it shares the cores with NumPy's and PyTorch's.

All of them follow OMP_NUM_THREADS. With one thread, all work is done on the caller's.
"""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from typing import Any, Generic, Self, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Done = TypeVar("Done")


@cache
def _cores() -> int:
    import psutil

    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(allowed, psutil.cpu_count(logical=False) or allowed)


def thread_count() -> int:
    """PyTorch's number if it is loaded, and otherwise the one that it would choose."""
    if own := getattr(sys.modules.get("torch"), "get_num_threads", None):  # It may be halfway through its import.
        return int(own())
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return int(asked) if asked.isdecimal() and int(asked) else _cores()


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """Its threads are kept, since a new one starts on its parent's core. A forked process gets a pool of its own."""
    return ThreadPoolExecutor(threads, "texcore")


class Background(Generic[Done]):
    """`work`, begun on the pool while the caller goes on. If no thread has taken it up by then, `result` does it.

    As a context manager, it leaves nothing running: the work is dropped if it has not begun, and else waited for.
    """

    def __init__(self, work: Callable[[], Done]) -> None:
        self._work, threads = cache(work), thread_count()
        self._future = _pool(os.getpid(), threads).submit(self._work) if threads > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.is_running(None)

    def is_running(self, timeout: float | None = 0) -> bool:
        """Whether another thread is still at it after up to `timeout` seconds. Work not yet begun is taken back."""
        return bool(self._future and not self._future.cancel() and wait([self._future], timeout).not_done)

    def result(self) -> Done:
        return self._future.result() if self._future and not self._future.cancel() else self._work()


def on_all_cores(work: Callable[[Item], Done], items: Iterable[Item]) -> list[Done]:
    """`work` for each item, in order. It gains where NumPy or a kernel releases Python's lock, and may be nested."""
    waiting = deque(enumerate(items))
    done: dict[int, Done] = {}

    def take() -> None:
        try:
            while (taken := _next_of(waiting)) is not None:
                done[taken[0]] = work(taken[1])
        finally:
            waiting.clear()

    with ExitStack() as stack:
        helpers = [stack.enter_context(Background(take)) for _ in range(min(thread_count(), len(waiting)) - 1)]
        take()
        for helper in helpers:
            helper.result()
    return [done[index] for index in range(len(done))]


def both(one: Callable[[], Item], other: Callable[[], Done]) -> tuple[Item, Done]:
    """Call the two functions side by side, and return both results."""
    works: list[Callable[[], Any]] = [one, other]
    first, second = on_all_cores(lambda work: work(), works)
    return first, second


def _next_of(waiting: deque[Item]) -> Item | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def in_shares(work: Callable[[slice], object], length: int, least: int = 1) -> None:
    """`work` for each core's share of `length` rows. No share but the last has fewer than `least`."""
    share = max(least, -(-length // thread_count()))
    on_all_cores(work, (slice(start, min(start + share, length)) for start in range(0, length, share)))


@cache
def _private_pools() -> ThreadpoolController:
    """The BLAS libraries with threads of their own. One that uses OpenMP may be PyTorch's, and is left alone."""
    import_module("numpy")
    return ThreadpoolController().select(threading_layer="pthreads")


@contextmanager
def one_thread_pool() -> Iterator[None]:
    """Run NumPy's matrix products on the calling thread alone. It can also decorate a function.

    They are small here, and after each one OpenBLAS's threads spin on the cores that PyTorch's next steps need.
    """
    with _private_pools().limit(limits=1):
        yield
