"""The one process that imports torch. It reads orders from its standard input and reports on its standard output.

Orders, as lines of JSON: run (request, previews), stop, cancel. Reports: ready (device), started, device (on_gpu,
device), progress, note, done (result), failed (code, message). The end of the orders means that the server has gone.
"""

import json
import os
import queue
import shutil
import signal
import sys
import threading
import traceback
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from texcore.files import stop_writing
from texcore.jobs.failure import Failure
from texcore.jobs.fallback import could_move_to_cpu
from texcore.jobs.requests import parse_request
from texcore.progress import Monitor, Note, Progress
from texcore.settings import DeviceSettings
from texcore_server.parent_watch import take_stdin
from texcore_server.scratch import remove_partial_files

_AHEAD = ("run", "tasks.material", "tasks.stylize", "inputs.texture_training")


@dataclass
class _Order:
    request: dict[str, Any]
    previews: Path
    stop: threading.Event = field(default_factory=threading.Event)
    cancel: threading.Event = field(default_factory=threading.Event)


class _Worker:
    def __init__(self, scratch: Path, debug: bool) -> None:
        self._scratch = scratch
        self._debug = debug
        self._orders: queue.SimpleQueue[_Order] = queue.SimpleQueue()
        self._input = os.fdopen(take_stdin(), "rb")
        self._output = os.fdopen(os.dup(1), "wb")
        self._writing = threading.Lock()
        os.dup2(2, 1)  # Whatever a library prints goes to the log, not among the reports.

    def serve(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        try:
            from texcore.compute.device import expected_device

            # No GPU is looked for yet: the jobs may all ask for the CPU, perhaps because the GPU crashes.
            self._report("ready", device=expected_device())
        except Exception as error:
            self._fail(error)
        self._load_ahead()
        while True:
            self._run(self._orders.get())

    def _load_ahead(self) -> None:
        """Until the first order comes, load what it would wait for. A job says so if any of it fails."""
        with suppress(Exception):
            for name in _AHEAD:
                if self._orders.empty():
                    import_module(f"texcore.jobs.{name}")

    def _listen(self) -> None:
        order = _Order({}, self._scratch)
        try:
            for message in map(json.loads, self._input):
                if message["kind"] == "run":
                    order = _Order(message["request"], Path(message["previews"]))
                    self._orders.put(order)
                else:
                    (order.stop if message["kind"] == "stop" else order.cancel).set()
        finally:
            # Not a cancel, which would replace an earlier model with this one. The checkpoint stays.
            stop_writing()
            remove_partial_files(order.request, os.getpid())
            shutil.rmtree(self._scratch, ignore_errors=True)
            os._exit(0)

    def _run(self, order: _Order) -> None:
        self._report("started", pid=os.getpid())
        monitor = Monitor(self._progress, self._note, order.stop.is_set, order.cancel.is_set)
        with suppress(OSError):  # A job can do without previews.
            order.previews.mkdir(parents=True, exist_ok=True)
            monitor.preview_folder = order.previews
        try:
            from texcore.jobs.run import run

            monitor.check()
            request = parse_request(order.request)
            if isinstance(request, DeviceSettings) and could_move_to_cpu(request):
                self._report_device(request.device)
            result = run(request, monitor)
            self._report("done", result=result.model_dump(mode="json"))
        except Exception as error:
            self._fail(error)

    def _note(self, text: str) -> None:
        self._report("note", text=text, note_kind=Note(text).kind)

    def _report_device(self, wanted: str) -> None:
        """If this process dies while it looks for a GPU or works on one, the server gives the job to the CPU."""
        from texcore.compute.device import choose_device, describe_device, device_name, remember_device

        self._report("device", on_gpu=True, device=None)
        name = device_name(wanted, lambda text: None)  # The job itself warns of a GPU that is passed over.
        if wanted == "auto":
            remember_device(choose_device(name))
        self._report("device", on_gpu=name != "cpu", device=describe_device(choose_device(name)))

    def _progress(self, progress: Progress) -> None:
        self._report(
            "progress",
            stage=progress.stage,
            fraction=float(progress.fraction),
            seconds_left=None if progress.seconds_left is None else float(progress.seconds_left),
            preview=progress.preview,
            live=progress.live,
        )

    def _fail(self, error: Exception) -> None:
        if self._debug:
            traceback.print_exception(error)
        self._report("failed", **asdict(Failure.of(error)))

    def _report(self, kind: str, **values: Any) -> None:
        # If the server has gone, the listening thread is about to end this process.
        with self._writing, suppress(OSError):
            self._output.write(json.dumps({"kind": kind, **values}, default=str).encode() + b"\n")
            self._output.flush()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C in the server's terminal is the server's to handle.
    _Worker(Path(sys.argv[1]), debug="--debug" in sys.argv[2:]).serve()
