"""Runs the listed jobs, one at a time, on a worker that may die at any moment.

Routes, the worker's reports and the clock all act under one lock, and each ends by calling `_advance`.
"""

import logging
import threading
import time
from pathlib import Path
from typing import Any, Literal

from texcore.errors import DeviceError
from texcore.jobs.failure import INTERNAL, Failure
from texcore.jobs.fallback import WENT_ON
from texcore_server.job_list import CANCELLED, Job, JobList
from texcore_server.process import Message, WorkerProcess
from texcore_server.protocol import Refusal
from texcore_server.scratch import remove_partial_files

START_SECONDS = 300.0
CANCEL_SECONDS = 10.0

log = logging.getLogger(__name__)


def _death(status: int) -> Failure:
    return Failure(
        "worker",
        f"The worker process died (exit status {status}), perhaps for lack of memory. "
        "Run the job again: training resumes from its last checkpoint.",
    )


class Supervisor:
    def __init__(
        self, scratch: Path, idle_seconds: float, debug: bool = False, cancel_seconds: float = CANCEL_SECONDS
    ) -> None:
        self._scratch, self._debug = scratch, debug
        self._idle_seconds, self._cancel_seconds = idle_seconds, cancel_seconds
        self._jobs = JobList(scratch)
        self._lock = threading.Condition()
        self._worker: WorkerProcess | None = None
        self._phase: Literal["stopped", "starting", "idle", "busy", "dying"] = "stopped"
        self._deadline: float | None = None
        """When the worker is killed unless its phase changes first."""
        self._job: Job | None = None
        """The job that the worker was given."""
        self._pid = 0
        self._device: str | None = None
        self._wanted = self._closed = False
        threading.Thread(target=self._keep_time, daemon=True).start()

    def status(self) -> dict[str, Any]:
        with self._lock:
            worker = "stopped" if self._phase == "dying" else self._phase
            return {"worker": worker, "device": self._device, "queued": self._jobs.queued}

    def jobs(self) -> list[dict[str, Any]]:
        with self._lock:
            return [job.view() for job in self._jobs.jobs.values()]

    def job(self, job_id: str) -> dict[str, Any]:
        with self._lock:
            return self._jobs.find(job_id).view()

    def submit(self, request: dict[str, Any]) -> dict[str, Any]:
        with self._lock:
            if self._closed:
                raise Refusal(503, "stopping", "The server is shutting down. Start it again.")
            job = self._jobs.add(request)
            self._advance()
            return job.view()

    def stop(self, job_id: str) -> dict[str, Any]:
        with self._lock:
            job = self._jobs.find(job_id)
            job.stopping = True
            if job is self._job and self._worker:
                self._worker.send("stop")
            return job.view()

    def cancel(self, job_id: str) -> dict[str, Any]:
        with self._lock:
            job = self._jobs.find(job_id)
            if job is not self._job or not self._worker:
                self._jobs.end(job, CANCELLED)
            elif not job.cancelling:
                job.cancelling = True
                self._worker.send("cancel")
                self._kill_in(self._cancel_seconds)
            return job.view()

    def warm_up(self) -> None:
        with self._lock:
            self._wanted = self._phase in ("stopped", "dying")
            if self._phase == "idle":
                self._kill_in(self._idle_seconds or None)
            self._advance()

    def release(self) -> bool:
        """End the worker unless it has work. On return, its memory is free."""
        with self._lock:
            worker = self._worker
            if worker is None or self._jobs.open:
                return False
            self._wanted = False
            self._kill()
        worker.wait()
        return True

    def close(self) -> None:
        with self._lock:
            self._closed, worker = True, self._worker
            for job in list(self._jobs.open):
                job.cancelling = True
                if job is not self._job:
                    self._jobs.end(job, CANCELLED)
            self._kill()
            self._lock.notify()
        if worker:
            worker.wait()

    def _advance(self) -> None:
        if self._closed:
            return
        if self._phase == "stopped" and (self._jobs.open or self._wanted):
            self._wanted = False
            try:
                self._worker = WorkerProcess(self._scratch, self._debug, self._on_message)
            except OSError as error:
                failure = Failure("worker", f"The worker cannot start ({error}). Repair the backend.")
                while self._jobs.open:
                    self._end(self._jobs.open[0], failure)
                return
            self._phase = "starting"
            self._kill_in(START_SECONDS)
        elif self._phase == "idle" and self._jobs.open and self._worker:
            job = self._job = self._jobs.open[0]
            self._phase = "busy"
            self._kill_in(None)
            self._worker.send("run", request=job.request, previews=str(job.previews.folder))
            if job.stopping:
                self._worker.send("stop")

    def _on_message(self, message: Message) -> None:
        with self._lock:
            job = self._job
            match message["kind"]:
                case "exited":
                    self._on_exit(message["status"])
                case "ready":
                    self._device = self._device or message["device"]
                    self._rest()
                case "device" if job:
                    job.on_gpu, self._device = message["on_gpu"], message["device"] or self._device
                case "started" if job:
                    job.state, job.stage, self._pid = "running", "Starting", message["pid"]
                case "progress" if job:
                    job.stage, job.fraction = message["stage"], message["fraction"]
                    job.seconds_left = message["seconds_left"]
                    job.previews.add(message["preview"], message["live"])
                case "note" if job:
                    job.notes[message["text"]] = message["note_kind"]
                case "done" if job:
                    result = message["result"]
                    job.notes |= zip(result["notes"], result["note_kinds"], strict=True)
                    self._end(job, result | job.listed_notes())
                    if any(note.endswith(WENT_ON) for note in result["notes"]):
                        self._kill()  # A new process may find the GPU well again.
                    self._rest()
                case "failed":
                    # With no job, the worker could not load, and the job that waits for it takes the blame.
                    if blamed := job or next(iter(self._jobs.open), None):
                        self._end(blamed, Failure(message["code"], message["message"]))
                    # After a fault of the GPU, every later call in the same process fails too.
                    if job is None or message["code"] in (INTERNAL, DeviceError.code):
                        self._kill()
                    self._rest()
            self._advance()

    def _on_exit(self, status: int) -> None:
        job, expected = self._job, self._phase == "dying"
        self._worker, self._job, self._phase, self._deadline = None, None, "stopped", None
        if job and job.state == "running":
            remove_partial_files(job.request, self._pid)
        if job and not expected and job.moves_to_cpu():
            log.info("%s %s: the worker died with status %s", job.task, job.id, status)
        elif job and (job.cancelling or job.state == "running"):
            self._end(job, CANCELLED if job.cancelling else _death(status))
        elif self._jobs.open and not expected:
            # A job that had not begun gets one more worker, so a worker that cannot start is not retried for ever.
            waiting = self._jobs.open[0]
            waiting.false_starts += 1
            if waiting.false_starts > 1:
                self._end(
                    waiting, Failure("worker", f"The worker cannot start (exit status {status}). Repair the backend.")
                )

    def _end(self, job: Job, outcome: dict[str, Any] | Failure) -> None:
        self._jobs.end(job, outcome)
        self._job = None
        log.info("%s %s: %s", job.task, job.id, job.error.message if job.error else job.state)

    def _rest(self) -> None:
        if self._phase != "dying":
            self._phase = "idle"
            self._kill_in(self._idle_seconds or None)

    def _kill(self) -> None:
        self._deadline = None
        if self._worker:
            self._phase = "dying"
            self._worker.kill()

    def _kill_in(self, seconds: float | None) -> None:
        self._deadline = None if seconds is None else time.monotonic() + seconds
        self._lock.notify()

    def _keep_time(self) -> None:
        with self._lock:
            while not self._closed:
                left = 3600.0 if self._deadline is None else self._deadline - time.monotonic()
                if left > 0:
                    self._lock.wait(min(left, 3600.0))
                    continue
                if self._phase == "starting" and self._jobs.open:
                    slow = f"The worker did not start within {START_SECONDS:.0f} s. Try again, or repair the backend."
                    self._end(self._jobs.open[0], Failure("worker", slow))
                self._kill()
