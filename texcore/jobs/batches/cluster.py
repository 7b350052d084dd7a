"""A batch's jobs on the workers of a Dask scheduler. Every machine sees the same files under the same paths."""

import operator
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from pathlib import Path
from typing import Any

import texcore
from texcore.errors import InputError, TexcoreError, first_line
from texcore.jobs.batches.farm import UNFIT, Farm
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
    return Outcome.failed(item, Failure(UNFIT, message))


def _result(future: Any, item: Item) -> Outcome:
    try:
        return future.result()
    except CancelledError:
        raise
    except Exception as error:  # A job never raises, so the worker could not load texcore.
        message = f"A worker cannot run texcore ({first_line(error)}). Install one version everywhere."
        return Outcome.failed(item, Failure(UNFIT, message))


def _outcomes(
    client: Any, farm: Farm, submit: Callable[[str, Item], Any], monitor: Monitor
) -> Iterator[tuple[Item, Outcome]]:
    """Each job goes to one named worker, since Dask cannot be told to leave a worker out."""
    futures: dict[str, Any] = {}
    while farm.waiting or farm.running:
        monitor.check()
        workers = client.nthreads()
        for worker, item in list(farm.running.items()):
            future = futures[worker]
            if worker not in workers or future.done():
                outcome = farm.ended(worker, _result(future, item)) if worker in workers else farm.died(worker)
                futures.pop(worker).release()
                if outcome:
                    yield item, outcome
        yield from farm.hopeless(workers)
        futures |= {worker: submit(worker, item) for worker, item in farm.assign(workers)}
        time.sleep(0.1)


def run_on_cluster(
    items: list[Item], records: Path, threads: int | None, address: str, monitor: Monitor
) -> Iterator[tuple[Item, Outcome]]:
    """Outcomes in the order that they end. The jobs of a worker that dies, or cannot run them, go to the others."""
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

    def submit(worker: str, item: Item) -> Any:
        # Unpickled as a task of its own: a worker that meets an ImportError in a message dies of it.
        call = pickle.dumps(partial(_on_worker, item, records, threads, texcore.__version__))
        there = partial(client.submit, workers=[worker], pure=False)
        return there(operator.call, there(pickle.loads, call))

    with client:
        if not client.nthreads():
            monitor.note("The scheduler has no workers yet. The jobs wait for one.")
        began = time.monotonic()
        monitor.report(Progress("On the cluster", 0.0))
        try:
            for done, ended in enumerate(_outcomes(client, Farm(items, monitor.note), submit, monitor), 1):
                yield ended
                left = (time.monotonic() - began) * (len(items) - done) / done
                monitor.on_progress(Progress("On the cluster", done / len(items), left))
        except Exception as error:
            # The client raises whatever the call in hand happens to meet.
            if client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise TexcoreError(f"The scheduler at {address} has gone. Run the batch again to do the rest.") from None
