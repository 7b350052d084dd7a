"""A batch's jobs on the workers of a Dask scheduler. Every machine sees the same files under the same paths."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from pathlib import Path

import texcore
from texcore.errors import InputError, TexcoreError
from texcore.jobs.batches.item import Outcome, run_item
from texcore.jobs.batches.plan import Item
from texcore.jobs.failure import Failure
from texcore.progress import Monitor, Progress

CONNECT_SECONDS = 10

# A worker may have many threads, but a job uses all the cores and seeds the process's one random generator.
_one_at_a_time = threading.Lock()


def _on_worker(item: Item, records: Path, threads: int | None, version: str) -> Outcome:
    if version != texcore.__version__:
        message = f"A worker has texcore {texcore.__version__}, not {version}. Install one version everywhere."
    elif not records.is_dir():
        message = f"A worker cannot see {records.parent}. Mount it under the same path on every machine."
    else:
        with _one_at_a_time:
            outcome = run_item(item, records, threads, Monitor())
        # Finished work here is that of a worker that died before it could say so.
        return outcome.model_copy(update={"state": "done"}) if outcome.state == "skipped" else outcome
    return Outcome.failed(item, Failure("cluster", message))


def run_on_cluster(
    items: list[Item], records: Path, threads: int | None, address: str, monitor: Monitor
) -> Iterator[tuple[Item, Outcome]]:
    """Outcomes in the order that they end. Dask gives the jobs of a worker that dies to another."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address, such as tcp://farm:8786."
        ) from None
    with client:
        if not client.nthreads():
            monitor.note("The scheduler has no workers yet. The jobs wait for one.")
        waiting = {
            client.submit(_on_worker, item, records, threads, texcore.__version__, pure=False): item for item in items
        }
        ended = distributed.as_completed(waiting, loop=client.loop)
        began = time.monotonic()
        monitor.report(Progress("On the cluster", 0.0))
        while waiting:
            monitor.check()
            if not ended.has_ready():
                time.sleep(0.1)
                continue
            future = next(ended)
            item = waiting.pop(future)
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                message = "Several workers died while running this job, perhaps for lack of memory. Try a smaller size."
                outcome = Outcome.failed(item, Failure("worker", message))
            except CancelledError:
                raise TexcoreError(
                    f"The scheduler at {address} has gone. Run the batch again to do the rest."
                ) from None
            except Exception as error:
                outcome = Outcome.failed(item, Failure.of(error))
            future.release()  # Or Dask would run the job again if its worker died later.
            yield item, outcome
            done = len(items) - len(waiting)
            monitor.on_progress(
                Progress("On the cluster", done / len(items), (time.monotonic() - began) * len(waiting) / done)
            )
