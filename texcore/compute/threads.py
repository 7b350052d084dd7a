"""Sharing the cores between texcore's own threads, NumPy's and PyTorch's."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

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
def _helpers(process: int) -> ThreadPoolExecutor:
    """They last, since a new thread starts on its parent's core. A forked process gets its own."""
    return ThreadPoolExecutor(os.cpu_count(), "texcore")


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

    helping = [_helpers(os.getpid()).submit(take) for _ in range(min(thread_count(), len(waiting)) - 1)]
    try:
        take()
    finally:
        wait(started := [future for future in helping if not future.cancel()])
    for future in started:
        future.result()
    return [done[index] for index in range(len(done))]


def both(one: Callable[[], Item], other: Callable[[], Done]) -> tuple[Item, Done]:
    """The two, side by side."""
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
