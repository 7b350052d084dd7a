"""The installer's own process. It takes a `Plan` as its argument, and reports through the environment's progress file.

It stops when its standard input closes: when the user cancels, and when Blender ends in any way.
"""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .environment import Environment, read_json, wheel_identity, write_json
from .errors import AddonError, Cancelled, explain
from .lock import Held, Lock
from .pip_output import Downloads, diagnose
from .process import spawn
from .setup import Plan


class Installer:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.environment = Environment(Path(plan.root))
        self.notes: list[str] = []
        self._downloads = Downloads()
        self._pip_options: list[str] = []
        self._child: subprocess.Popen[bytes] | None = None
        self._interrupted = False

    def interrupt(self) -> None:
        self._interrupted = True
        if self._child:
            self._child.kill()

    def report(self, stage: str, fraction: float, **more: Any) -> None:
        # On Windows this fails while Blender reads the file. The next report will do.
        with suppress(PermissionError):
            write_json(self.environment.progress, {"stage": stage, "fraction": fraction, "notes": self.notes, **more})

    def _run(self, *command: object, on_line: Callable[[str], None] = lambda line: None) -> tuple[bool, str]:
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
        if self._interrupted:
            raise Cancelled("Set-up was interrupted. Start it again to go on.")
        return child.returncode == 0, "\n".join(lines)

    def _require(self, outcome: tuple[bool, str]) -> None:
        if not outcome[0]:
            raise diagnose(outcome[1], platform.python_version(), bool(self.plan.wheels))

    def _pip(self, what: str, span: tuple[float, float], gigabytes: float, *arguments: object) -> tuple[bool, str]:
        before = self._downloads.bytes

        def follow(line: str) -> None:
            self._downloads.read(line)
            done = self._downloads.bytes - before
            if line.startswith("Installing collected"):
                self.report(f"Unpacking {what}", span[0] + 0.8 * (span[1] - span[0]))
            elif done and line.lstrip().startswith(("Progress", "Downloading")):
                share = 0.8 * min(1, done / (gigabytes * 1e9))
                self.report(
                    f"Downloading, {self._downloads.bytes / 1e6:,.0f} MB", span[0] + share * (span[1] - span[0])
                )

        self.report(f"Finding {what}", span[0])
        # Only wheels, so that no compiler is ever needed.
        options = ["--only-binary", ":all:", "--no-input", "--disable-pip-version-check", "--no-warn-script-location"]
        options += ["--no-user", "--retries", "2", "--timeout", "30", "--cache-dir", str(self.environment.cache)]
        if self.plan.wheels or not self.plan.online:
            options += ["--no-index"]
        if self.plan.wheels:
            options += ["--find-links", Path(self.plan.wheels).as_uri()]
        command = [self.environment.python, "-I", "-X", "utf8", "-u", "-m", "pip", "install", *options]
        return self._run(*command, *self._pip_options, *arguments, on_line=follow)

    def _make_environment(self) -> None:
        self.report("Making an environment", 0.01)
        self.remove(self.environment.venv)
        needed = 3 * self.plan.gigabytes + 1
        if (free := shutil.disk_usage(self.environment.root).free / 1e9) < needed:
            raise AddonError(
                f"Set-up needs about {needed:.0f} GB of disk and {free:.1f} GB is free. Free some space, or choose "
                "another Backend Folder in the add-on's preferences.",
                "install",
            )
        self._require(self._run(sys.executable, "-I", "-m", "venv", self.environment.venv))
        # From 24.1, pip can report how far a download is.
        if not self.plan.wheels and self._pip("pip", (0.03, 0.05), 0.002, "pip>=24.1")[0]:
            self._pip_options = ["--progress-bar", "raw"]

    def _install_torch(self) -> None:
        arguments = ("PyTorch", (0.05, 0.65), self.plan.gigabytes, "torch", "torchvision")
        indexes = [] if self.plan.wheels else self.plan.indexes
        for index in indexes:
            worked, output = self._pip(*arguments, "--index-url", index)
            if worked:
                return
            # A broken download or a full disk is no reason to settle for another build.
            if not re.search(r"No matching distribution|ResolutionImpossible", output):
                self._require((worked, output))
        if indexes:
            self.notes.append("PyTorch's own server had no build to give, so the standard one is used.")
        self._require(self._pip(*arguments))

    def _check(self) -> str:
        """Run the backend's self-check, which also compiles its kernels. Returns the device."""
        self.report("Checking the device", 0.9)
        worked, output = self._run(self.environment.python, "-m", "texcore", "doctor", "--json")
        answers = [line for line in output.splitlines() if line.startswith('{"')]
        result = json.loads(answers[-1]) if answers else {}
        if "device" not in result:
            self._require((False, output))
        if not worked:
            self.notes += [f"Check failed: {c['name']}. {c['detail']}" for c in result["checks"] if not c["passed"]]
        if self.plan.gpu and result["device"].startswith("CPU"):
            self.notes.append("PyTorch cannot use the GPU, so the CPU does the work. Update the driver, then Repair.")
        return result["device"]

    def install(self) -> None:
        """An update keeps PyTorch. Anything else starts afresh, because a killed pip leaves half a package."""
        wheel = Path(self.plan.wheel)
        update = self.plan.action == "install" and self.environment.is_whole()
        if update:
            base = read_json(self.environment.install_record)["base"]
            write_json(self.environment.install_record, {"base": base})
            self._require(self._pip("the backend", (0.1, 0.6), 0.2, "--force-reinstall", "--no-deps", wheel))
        else:
            base = sys.executable
            self._make_environment()
            self._install_torch()
        self._require(self._pip("the backend", (0.65, 0.9), 0.2, wheel))
        write_json(
            self.environment.install_record, {"base": base, "device": self._check(), "wheel": wheel_identity(wheel)}
        )
        shutil.rmtree(self.environment.cache, ignore_errors=True)

    def remove(self, *folders: Path) -> None:
        self.environment.install_record.unlink(missing_ok=True)
        for folder in folders:
            if folder.exists():
                shutil.rmtree(folder)


def _watch_parent(installer: Installer) -> None:
    while os.read(0, 1024):
        pass
    installer.interrupt()


def _lock(environment: Environment) -> Lock:
    # A panel that asks whether the lock is held takes it for an instant.
    for _ in range(10):
        with suppress(Held):
            return Lock(environment.lock)
        time.sleep(0.05)
    raise Held


def main() -> None:
    installer = Installer(Plan(**json.loads(sys.argv[1])))
    environment = installer.environment
    threading.Thread(target=_watch_parent, args=(installer,), daemon=True).start()
    try:
        with _lock(environment):
            if installer.plan.action == "remove":
                installer.report("Removing the backend", 0.5)
                installer.remove(environment.venv, environment.cache)
            else:
                installer.install()
            installer.report("Done", 1.0)
    except Held:
        sys.exit("Another Blender is setting the backend up. Wait for it to finish.")
    except Exception as error:
        installer.report("Failed", 0.0, error=str(explain(error)))
        sys.exit(str(explain(error)))


if __name__ == "__main__":
    main()
