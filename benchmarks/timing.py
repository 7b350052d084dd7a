"""Timing warm work, on any device."""

import statistics
import time
from collections.abc import Callable

import torch

from texcore.compute.device import synchronise


def timed(work: Callable[[], object], device: torch.device, repeats: int = 5) -> float:
    """The median of `repeats` runs, after one to warm up."""
    times = []
    for _ in range(repeats + 1):
        began = time.perf_counter()
        work()
        synchronise(device)
        times.append(time.perf_counter() - began)
    return statistics.median(times[1:])
