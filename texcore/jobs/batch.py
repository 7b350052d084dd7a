"""Many jobs: each is skipped if it is finished, and one that fails does not stop the rest."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal, Self

import psutil
from pydantic import BaseModel

from texcore.errors import Cancelled
from texcore.files import check_folder
from texcore.jobs.failure import Failure
from texcore.jobs.plan import RECEIPTS, Item
from texcore.jobs.receipts import Receipt, fingerprint
from texcore.jobs.requests import MaterialRequest
from texcore.progress import Monitor, Progress


class Outcome(BaseModel):
    label: str
    state: Literal["done", "skipped", "failed"]
    output: Path | None = None
    notes: list[str] = []
    error: Failure | None = None

    @classmethod
    def failed(cls, item: Item, failure: Failure) -> Self:
        return cls(label=item.label, state="failed", error=failure)


def _settled(item: Item, receipts: Path) -> Outcome | None:
    """The outcome of an item that needs no work."""
    request = item.request
    if isinstance(request, Failure):
        return Outcome.failed(item, request)
    receipt = Receipt(receipts, request)
    if isinstance(request, MaterialRequest):
        finished = not receipt.missing_seeds(request)
    else:
        finished = bool(receipt.files("pictures", fingerprint(request)))
    return Outcome(label=item.label, state="skipped", output=request.output) if finished else None


def _cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(psutil.cpu_count(logical=False) or allowed, allowed)


def run_item(item: Item, receipts: Path, threads: int | None, monitor: Monitor) -> Outcome:
    """Do what is left of `item`. Only a cancellation is raised."""
    request = item.request
    try:
        if settled := _settled(item, receipts):
            return settled
        assert not isinstance(request, Failure)
        import torch
        from threadpoolctl import threadpool_limits

        from texcore.jobs.remainder import finish_material, finish_shot

        # Sums round differently on each number of threads, and Dask starts its workers with just one.
        torch.set_num_threads(threads or _cores())
        threadpool_limits(threads or _cores(), user_api="blas")
        if isinstance(request, MaterialRequest):
            finish_material(request, Receipt(receipts, request), monitor)
        else:
            finish_shot(request, Receipt(receipts, request), monitor)
    except Cancelled:
        raise
    except Exception as error:
        return Outcome.failed(item, Failure.of(error))
    return Outcome(label=item.label, state="done", output=request.output, notes=monitor.notes)


def _run_here(
    items: list[Item], receipts: Path, threads: int | None, monitor: Monitor
) -> Iterator[tuple[Item, Outcome]]:
    for number, item in enumerate(items, 1):
        prefix = f"{number}/{len(items)} {item.label}"

        def on_progress(progress: Progress, prefix: str = prefix) -> None:
            monitor.on_progress(replace(progress, stage=f"{prefix}: {progress.stage}"))

        monitor.check()
        yield item, run_item(item, receipts, threads, Monitor(on_progress, should_cancel=monitor.should_cancel))


def run_batch(
    items: list[Item],
    output: Path,
    monitor: Monitor,
    on_outcome: Callable[[Outcome], None] = lambda outcome: None,
    scheduler: str | None = None,
    threads: int | None = None,
) -> list[Outcome]:
    """The outcome of each item, in order. `on_outcome` gets each as soon as it is known."""
    receipts = output.absolute() / RECEIPTS
    check_folder(output)
    check_folder(receipts)
    outcomes: dict[str, Outcome] = {}
    for item in items:
        if settled := _settled(item, receipts):
            on_outcome(outcomes.setdefault(item.label, settled))
    left = [item for item in items if item.label not in outcomes]
    if threads is None and os.environ.get("OMP_NUM_THREADS", "").isdecimal():
        threads = int(os.environ["OMP_NUM_THREADS"])
    if scheduler and left:
        from texcore.jobs.cluster import run_on_cluster

        running = run_on_cluster(left, receipts, threads, scheduler, monitor)
    else:
        running = _run_here(left, receipts, threads, monitor)
    for item, outcome in running:
        on_outcome(outcomes.setdefault(item.label, outcome))
    return [outcomes[item.label] for item in items]
