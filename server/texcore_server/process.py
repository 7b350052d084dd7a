"""The server's handle on a worker process. No method but `wait` blocks, whatever state the worker is in."""

import json
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

Message = dict[str, Any]


class WorkerProcess:
    def __init__(self, scratch: Path, debug: bool, on_message: Callable[[Message], None]) -> None:
        """`on_message` gets each report from another thread, and last of all one of kind `exited` with the status."""
        # -P keeps a stray torch.py in the current folder from being imported.
        command = [sys.executable, "-P", "-m", "texcore_server.worker", str(scratch), *(["--debug"] if debug else [])]
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._outbox: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self._on_message = on_message
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        threading.Thread(target=self._write, daemon=True).start()

    def send(self, kind: str, **values: Any) -> None:
        self._outbox.put({"kind": kind, **values})

    def kill(self) -> None:
        self._process.kill()

    def wait(self) -> None:
        """Until the process has gone and that has been reported."""
        self._reader.join(timeout=30)

    def _write(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:
            while message := self._outbox.get():
                pipe.write(json.dumps(message).encode() + b"\n")
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout
        try:
            with self._process.stdout as pipe:
                for line in pipe:
                    # A start-up hook may print before the worker takes over its output, and a kill may cut a line.
                    if line.startswith(b'{"kind"') and line.endswith(b"\n"):
                        self._on_message(json.loads(line, parse_constant=lambda name: None))
        finally:
            self.kill()
            self._outbox.put(None)
            self._on_message({"kind": "exited", "status": self._process.wait()})
