"""Which worker gets which job, and whether a failure is the job's or the worker's."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator

from texcore.jobs.batches.item import Outcome
from texcore.jobs.batches.plan import Item
from texcore.jobs.failure import Failure
from texcore.progress import Note

UNFIT = "cluster"
"""The code of a failure that can only be the worker's."""
_JOB_FAULTS = ("model", "training")
"""The codes of failures that would be the same on every worker."""
_MOST_DEATHS = 3
"""The workers that one job may take down before it is given up."""
_MOST_BLAME = 3
"""The failures that a worker is allowed once it has finished a job, since it may only lack memory for large ones."""


class Farm:
    """A job that fails is tried on another worker. If it succeeds there, the first worker was to blame."""

    def __init__(self, items: list[Item], note: Callable[[str], None]) -> None:
        self.waiting, self.note = list(items), note
        self.running: dict[str, Item] = {}
        self.set_aside: dict[str, Failure] = {}
        self._proven: set[str] = set()
        self._failures: dict[str, dict[str, Failure]] = defaultdict(dict)
        """Job -> worker -> why it failed there."""
        self._blame: Counter[str] = Counter()
        self._deaths: Counter[str] = Counter()

    def assign(self, workers: Collection[str]) -> Iterator[tuple[str, Item]]:
        for worker in workers:
            if worker not in self.running and worker not in self.set_aside:
                item = next((each for each in self.waiting if worker not in self._failures[each.label]), None)
                if item:
                    self.waiting.remove(item)
                    self.running[worker] = item
                    yield worker, item

    def hopeless(self, workers: Collection[str]) -> Iterator[tuple[Item, Outcome]]:
        """The jobs that no worker is left to try. With no workers at all, they wait for one."""
        fit = {worker for worker in workers if worker not in self.set_aside}
        for item in [each for each in self.waiting if workers and fit <= self._failures[each.label].keys()]:
            self.waiting.remove(item)
            reasons = [*self.set_aside.values(), *self._failures[item.label].values()]
            yield item, Outcome.failed(item, reasons[-1])

    def _put_aside(self, worker: str, failure: Failure) -> None:
        if worker not in self.set_aside:
            self.set_aside[worker] = failure
            text = f"The worker {worker} is set aside, and its jobs go to the others. {failure.message}"
            self.note(Note(text, "warning"))

    def ended(self, worker: str, outcome: Outcome) -> Outcome | None:
        """The outcome, if it is the job's last."""
        item = self.running.pop(worker)
        failures = self._failures[item.label]
        if outcome.error is None:
            self._proven.add(worker)
            for other, failure in failures.items():
                self._blame[other] += 1
                if other not in self._proven or self._blame[other] >= _MOST_BLAME:
                    self._put_aside(other, failure)
            return outcome
        if outcome.error.code == UNFIT:
            self._put_aside(worker, outcome.error)
        else:
            failures[worker] = outcome.error
            if outcome.error.code in _JOB_FAULTS or (len(failures) > 1 and failures.keys() & self._proven):
                return outcome
        self.waiting.insert(0, item)
        return None

    def died(self, worker: str) -> Outcome | None:
        item = self.running.pop(worker)
        self._deaths[item.label] += 1
        if self._deaths[item.label] > _MOST_DEATHS:
            message = "Several workers died while running this job, perhaps for lack of memory. Try a smaller size."
            return Outcome.failed(item, Failure("worker", message))
        self.waiting.insert(0, item)
        return None
