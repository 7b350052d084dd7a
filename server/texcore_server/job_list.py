"""The jobs that the server knows: waiting, running and a bounded number of ended ones. Not thread-safe."""

import secrets
from collections import deque
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from texcore import limits
from texcore.errors import Cancelled
from texcore.jobs.failure import Failure
from texcore.jobs.fallback import WENT_ON
from texcore.progress import NoteKind
from texcore_server.protocol import Refusal
from texcore_server.scratch import Previews

MAX_ENDED_JOBS = 512
CANCELLED = Failure(Cancelled.code, "Cancelled.")


@dataclass(eq=False)
class Job:
    id: str
    task: str
    request: dict[str, Any]
    previews: Previews
    state: Literal["queued", "running", "done", "failed", "cancelled"] = "queued"
    stage: str = "Waiting"
    fraction: float = 0.0
    seconds_left: float | None = None
    notes: dict[str, NoteKind] = field(default_factory=dict)
    """Each note's text and kind, in the order they were given."""
    result: dict[str, Any] | None = None
    error: Failure | None = None
    stopping: bool = False
    cancelling: bool = False
    on_gpu: bool = False
    """Whether its worker is looking for a GPU, or working on one."""
    false_starts: int = 0
    """Workers that died before they could begin it."""

    @property
    def ended(self) -> bool:
        return self.state not in ("queued", "running")

    def moves_to_cpu(self) -> bool:
        """Queue the job again for the CPU, if its worker died on a GPU. A driver can end a process without a word."""
        if self.state != "running" or self.cancelling or not self.on_gpu:
            return False
        self.state, self.request, self.on_gpu = "queued", self.request | {"device": "cpu"}, False
        self.notes[f"The backend crashed on the GPU, {WENT_ON}"] = "warning"
        return True

    def listed_notes(self) -> dict[str, list[str]]:
        return {"notes": list(self.notes), "note_kinds": list(self.notes.values())}

    def view(self) -> dict[str, Any]:
        """The Job of the protocol."""
        return {
            "id": self.id,
            "task": self.task,
            "state": self.state,
            "stage": self.stage,
            "fraction": self.fraction,
            "seconds_left": self.seconds_left,
            "preview": self.previews.picture,
            "live": self.previews.material,
            **self.listed_notes(),
            "result": self.result,
            "error": asdict(self.error) if self.error else None,
        }


class JobList:
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._ended: deque[Job] = deque()
        self.jobs: dict[str, Job] = {}
        self.open: deque[Job] = deque()
        """The jobs that have not ended, oldest first. Only the first can be running."""

    @property
    def queued(self) -> int:
        return sum(job.state == "queued" for job in self.open)

    def add(self, request: dict[str, Any]) -> Job:
        if self.queued >= limits.MAX_QUEUED_JOBS:
            raise Refusal(
                429, "queue_full", f"{limits.MAX_QUEUED_JOBS} jobs are waiting. Let some finish, or cancel some."
            )
        job_id = secrets.token_hex(8)
        job = self.jobs[job_id] = Job(job_id, request["task"], request, Previews(self._scratch / job_id))
        self.open.append(job)
        return job

    def find(self, job_id: str) -> Job:
        if job_id not in self.jobs:
            raise Refusal(404, "not_found", f"There is no such job. The last {MAX_ENDED_JOBS} that ended are kept.")
        return self.jobs[job_id]

    def end(self, job: Job, outcome: dict[str, Any] | Failure) -> None:
        """Give `job` its final state, from its result or its failure. The first call alone counts."""
        if job.ended:
            return
        if not isinstance(outcome, Failure):
            job.state, job.result, job.fraction = "done", outcome, 1.0
        elif outcome.code == Cancelled.code:
            job.state = "cancelled"
        else:
            job.state, job.error = "failed", outcome
        job.stage, job.seconds_left, job.request = job.state.capitalize(), None, {}
        self.open.remove(job)
        if self._ended:
            self._ended[-1].previews.trim(keep=1)
        self._ended.append(job)
        if len(self._ended) > MAX_ENDED_JOBS:
            self.jobs.pop(self._ended.popleft().id).previews.remove()
