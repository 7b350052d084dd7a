"""One job of a batch, wherever it runs: skipped if it is finished, and never raising its failure."""

import os
from pathlib import Path
from typing import Literal, Self

import psutil
from pydantic import BaseModel

from texcore.errors import Cancelled
from texcore.jobs.batches.finished import FinishedParts, fingerprint
from texcore.jobs.batches.plan import Item
from texcore.jobs.failure import Failure
from texcore.jobs.requests import MaterialRequest
from texcore.progress import Monitor, Note, NoteKind


class Outcome(BaseModel):
    label: str
    state: Literal["done", "skipped", "failed"]
    output: Path | None = None
    notes: list[str] = []
    note_kinds: list[NoteKind] = []
    error: Failure | None = None

    @classmethod
    def failed(cls, item: Item, failure: Failure) -> Self:
        return cls(label=item.label, state="failed", error=failure)


def settled_outcome(item: Item, records: Path) -> Outcome | None:
    """The outcome of an item that needs no work."""
    request = item.request
    if isinstance(request, Failure):
        return Outcome.failed(item, request)
    from texcore.materials.sets.entries import listing_once

    finished = FinishedParts(records, request)
    with listing_once(item.batch):
        if isinstance(request, MaterialRequest):
            done = not finished.missing_seeds(request)
        else:
            done = bool(finished.files("pictures", fingerprint(request)))
    return Outcome(label=item.label, state="skipped", output=request.output) if done else None


def _cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(psutil.cpu_count(logical=False) or allowed, allowed)


def run_item(item: Item, records: Path, threads: int | None, monitor: Monitor) -> Outcome:
    """Do what is left of `item`. Only a cancellation is raised."""
    request = item.request
    try:
        if settled := settled_outcome(item, records):
            return settled
        assert not isinstance(request, Failure)
        import torch
        from threadpoolctl import threadpool_limits

        from texcore.jobs.batches.unfinished import finish_material, finish_shot
        from texcore.materials.sets.entries import listing_once

        # Sums round differently on each number of threads, and Dask starts its workers with just one.
        torch.set_num_threads(threads or _cores())
        threadpool_limits(threads or _cores(), user_api="blas")
        with listing_once(item.batch):
            if isinstance(request, MaterialRequest):
                finish_material(request, FinishedParts(records, request), monitor)
            else:
                finish_shot(request, FinishedParts(records, request), monitor)
    except Cancelled:
        raise
    except Exception as error:
        return Outcome.failed(item, Failure.of(error))
    kinds = [Note(text).kind for text in monitor.notes]
    return Outcome(label=item.label, state="done", output=request.output, notes=monitor.notes, note_kinds=kinds)
