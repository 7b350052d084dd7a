"""The server's process."""

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

from .client import PROTOCOL, Client, mismatch
from .environment import mark_in_use
from .errors import AddonError
from .process import read_available, spawn, tail
from .steps import Timeout


@dataclass(frozen=True)
class Launch:
    """All that a server is started with. When it changes, the next job gets a new server."""

    python: Path
    log: Path
    online: bool = True
    idle_seconds: float = 300


class Server:
    def __init__(self, launch: Launch) -> None:
        self.launch = launch
        self.client: Client | None = None
        self._greeting = b""
        self._patience = Timeout(120)
        command = [launch.python, "-m", "texcore_server", "--port", 0, "--exit-with-stdin", "--parent-pid", os.getpid()]
        launch.log.parent.mkdir(parents=True, exist_ok=True)
        with launch.log.open("ab") as log:
            self._log_start = log.tell()
            try:
                self.process = spawn(
                    [*command, "--idle-seconds", launch.idle_seconds],
                    {} if launch.online else {"HF_HUB_OFFLINE": "1"},
                    stdout=subprocess.PIPE,
                    stderr=log,
                    cwd=launch.log.parent,
                )
            except OSError as error:
                raise AddonError(
                    f"Cannot run {launch.python}: {error.strerror}. Choose another Python, or repair the backend.",
                    "setup",
                ) from error
        self._in_use = mark_in_use(launch.python)

    def is_alive(self) -> bool:
        return self.process.poll() is None

    def greet(self) -> Client | None:
        """The client, once the server has printed its address."""
        if self.client:
            return self.client
        assert self.process.stdout
        alive = self.is_alive()
        self._greeting += read_available(self.process.stdout)
        for line in self._greeting.split(b"\n")[:-1]:
            try:
                greeting = json.loads(line)
                if greeting["protocol"] != PROTOCOL:
                    raise mismatch(greeting["protocol"])
                self.client = Client(int(greeting["url"].rpartition(":")[2]), greeting["token"])
            except (ValueError, LookupError, TypeError):
                continue  # A studio's wrapper script may print lines of its own.
            return self.client
        if not alive or self._patience.is_over():
            said = tail(self.launch.log, self.launch.log.stat().st_size - self._log_start).splitlines()
            reason = said[-1].rstrip(".") if said else "it gave no reason"
            raise AddonError(f"The backend did not start: {reason}. Repair it, or choose another Python.", "setup")
        return None

    def close(self, force: bool = False) -> None:
        """Let the server go, without waiting. Its worker follows it, even when it is killed."""
        if force:
            self.process.kill()
        if self._in_use:
            self._in_use.release()
            self._in_use = None
        for pipe in (self.process.stdin, self.process.stdout):
            if pipe:
                pipe.close()
