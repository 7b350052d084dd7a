"""Many jobs: each is skipped if it is finished, and one that fails does not stop the rest."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from texcore.conventions import BATCH_RECORDS
from texcore.files import check_folder
from texcore.jobs.batches.item import Outcome, run_item, settled_outcome
from texcore.jobs.batches.plan import Item
from texcore.progress import Monitor, Progress


def _run_here(
    items: list[Item], records: Path, threads: int | None, monitor: Monitor
) -> Iterator[tuple[Item, Outcome]]:
    for number, item in enumerate(items, 1):
        prefix = f"{number}/{len(items)} {item.label}"

        def on_progress(progress: Progress, prefix: str = prefix) -> None:
            monitor.on_progress(replace(progress, stage=f"{prefix}: {progress.stage}"))

        monitor.check()
        yield item, run_item(item, records, threads, Monitor(on_progress, should_cancel=monitor.should_cancel))


def run_batch(
    items: list[Item],
    output: Path,
    monitor: Monitor,
    on_outcome: Callable[[Outcome], None] = lambda outcome: None,
    scheduler: str | None = None,
    threads: int | None = None,
) -> list[Outcome]:
    """The outcome of each item, in order. `on_outcome` gets each as soon as it is known."""
    records = output.absolute() / BATCH_RECORDS
    check_folder(output)
    check_folder(records)
    outcomes: dict[str, Outcome] = {}
    for item in items:
        if settled := settled_outcome(item, records):
            on_outcome(outcomes.setdefault(item.label, settled))
    left = [item for item in items if item.label not in outcomes]
    if threads is None and os.environ.get("OMP_NUM_THREADS", "").isdecimal():
        threads = int(os.environ["OMP_NUM_THREADS"])
    if scheduler and left:
        from texcore.jobs.batches.cluster import run_on_cluster

        running = run_on_cluster(left, records, threads, scheduler, monitor)
    else:
        running = _run_here(left, records, threads, monitor)
    for item, outcome in running:
        on_outcome(outcomes.setdefault(item.label, outcome))
    return [outcomes[item.label] for item in items]
