"""The commands that the installer runs: how they report, and how they are interrupted."""

import platform
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from .environment import Environment, write_json
from .errors import AddonError, Cancelled
from .pip_output import Downloads, broke_off, diagnose, index_errors
from .process import spawn
from .setup import Plan
from .steps import Note

_RETRY_SECONDS = (1, 5, 20)


class Outcome(NamedTuple):
    worked: bool
    output: str


class Part(NamedTuple):
    """What pip installs, its span of the progress bar, and the size of its download."""

    title: str
    start: float
    end: float
    gigabytes: float


class Commands:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.environment = plan, Environment(Path(plan.root))
        self.notes: list[str] = []
        self.pip_options: list[str] = []
        self._downloads = Downloads()
        self._child: subprocess.Popen[bytes] | None = None
        self._interrupted = False

    def interrupt(self) -> None:
        self._interrupted = True
        if self._child:
            self._child.kill()

    def check(self) -> None:
        if self._interrupted:
            raise Cancelled("Set-up was interrupted. Start it again to go on.")

    def report(self, stage: str, fraction: float, **more: Any) -> None:
        notes = {"notes": self.notes, "note_kinds": [Note(note).kind for note in self.notes]}
        # On Windows this fails while another program holds the file. The next report will do.
        with suppress(PermissionError):
            write_json(self.environment.progress, {"stage": stage, "fraction": fraction, **notes, **more})

    def run(self, *command: object, on_line: Callable[[str], None] = lambda line: None) -> Outcome:
        # Wheels are unpacked on the environment's disk, because the system's temporary folder is often small.
        scratch = self.environment.cache / "tmp"
        scratch.mkdir(parents=True, exist_ok=True)
        extra = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch))
        extra |= {} if self.plan.online else {"HF_HUB_OFFLINE": "1"}
        lines = []
        with spawn(command, extra, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as child:
            self._child = child
            if self._interrupted:
                child.kill()
            for raw in child.stdout or ():
                line = raw.decode(errors="replace").rstrip()
                on_line(line)
                if not line.startswith("Progress "):
                    lines.append(line)
                    print(line, flush=True)
        self.check()
        return Outcome(child.returncode == 0, "\n".join(lines))

    def error(self, outcome: Outcome) -> AddonError:
        return diagnose(outcome.output, platform.python_version(), bool(self.plan.wheels))

    def require(self, outcome: Outcome) -> None:
        if not outcome.worked:
            raise self.error(outcome)

    def pip(self, python: Path, part: Part, *arguments: object) -> Outcome:
        """`pip install`. A download that breaks off is tried again, and finished files come from the cache."""
        for seconds in _RETRY_SECONDS:
            outcome = self._pip_once(python, part, *arguments)
            if outcome.worked or not broke_off(outcome.output):
                return outcome
            self.report("Waiting for the connection", part.start)
            for _ in range(10 * seconds):
                time.sleep(0.1)
                self.check()
        return self._pip_once(python, part, *arguments)

    def _pip_once(self, python: Path, part: Part, *arguments: object) -> Outcome:
        before, span = self._downloads.bytes, 0.8 * (part.end - part.start)

        def follow(line: str) -> None:
            self._downloads.read(line)
            done = self._downloads.bytes - before
            if line.startswith("Installing collected"):
                self.report(f"Unpacking {part.title}", part.start + span)
            elif done and line.lstrip().startswith(("Progress", "Downloading")):
                share = min(1, done / (part.gigabytes * 1e9))
                self.report(f"Downloading, {self._downloads.bytes / 1e6:,.0f} MB", part.start + share * span)

        self.report(f"Finding {part.title}", part.start)
        # pip says only in its log why it could not read an index.
        log = self.environment.cache / "pip.log"
        log.unlink(missing_ok=True)
        # Only wheels, so that no compiler is ever needed.
        options = ["--only-binary", ":all:", "--no-input", "--disable-pip-version-check", "--no-warn-script-location"]
        options += ["--no-user", "--retries", "2", "--timeout", "30", "--cache-dir", str(self.environment.cache)]
        options += ["--no-compile", "--log", str(log), *self.pip_options]
        if self.plan.wheels or not self.plan.online:
            options += ["--no-index"]
        if self.plan.wheels:
            options += ["--find-links", Path(self.plan.wheels).as_uri()]
        command = [python, "-I", "-X", "utf8", "-u", "-m", "pip", "install", *options, *arguments]
        worked, output = self.run(*command, on_line=follow)
        if not worked and log.exists() and (hidden := index_errors(log.read_text("utf-8", "replace"), output)):
            print(hidden, flush=True)
            output = f"{hidden}\n{output}"
        return Outcome(worked, output)
