"""The installer's own process. It takes a `Plan` as its argument, and reports through the environment's progress file.

It stops when its standard input closes: when the user cancels, and when Blender ends in any way.
"""

import json
import os
import re
import shutil
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from .environment import Environment, is_in_use, packages_of, python_of, read_json, wheel_identity, write_json
from .errors import AddonError, explain
from .files import patiently
from .lock import Held, Lock
from .locked import pins_beside_torch, superseded, torch_pins
from .pip_output import found_nothing, is_not_offered, is_refused
from .setup import Plan
from .setup_commands import Commands, Outcome, Part
from .steps import Note

_ON_THE_CPU = f"so the CPU does the work. Update {'macOS' if sys.platform == 'darwin' else 'the driver'}, then Repair."
_UNLOCKED = "The tested versions of {} are not to be had here, so others are used."


class Installer:
    """It builds a new environment beside the one in use, and changes over once that has passed its checks."""

    def __init__(self, commands: Commands) -> None:
        self.commands, self.plan, self.environment = commands, commands.plan, commands.environment
        self.lock = Path(self.plan.lock) if self.plan.lock else None
        self.venv = self.environment.venv

    def _pip(self, part: Part, *arguments: object) -> Outcome:
        return self.commands.pip(python_of(self.venv), part, *arguments)

    def _make_environment(self) -> None:
        needed = 3 * self.plan.gigabytes + 1
        if (free := shutil.disk_usage(self.environment.root).free / 1e9) < needed:
            raise AddonError(
                f"Set-up needs about {needed:.0f} GB of disk and {free:.1f} GB is free. Free some space, or choose "
                "another Backend Folder in the add-on's preferences.",
                "install",
            )
        self.commands.require(self.commands.run(sys.executable, "-I", "-m", "venv", self.venv))
        # From 25.2, pip takes up a download where it broke off, and can report how far it is.
        if not self.plan.wheels and self._pip(Part("pip", 0.03, 0.05, 0.002), "pip>=25.2").worked:
            self.commands.pip_options = ["--progress-bar", "raw", "--resume-retries", "100"]

    def _copy_environment(self, base: str) -> None:
        """By hard links, which take no space. pip replaces files and never writes into one."""

        def link(source: str, target: str) -> None:
            self.commands.check()
            try:
                os.link(source, target)
            except OSError:
                shutil.copy2(source, target)

        self.commands.require(self.commands.run(base, "-I", "-m", "venv", "--without-pip", self.venv))
        old = packages_of(self.environment.venv)
        shutil.copytree(old, packages_of(self.venv), copy_function=link, dirs_exist_ok=True)

    def _torch_from(self, *index: str) -> Outcome:
        part = Part("PyTorch", 0.05, 0.65, self.plan.gigabytes)
        if self.lock:
            outcome = self._pip(part, *torch_pins(self.lock), *index)
            if outcome.worked or not is_not_offered(outcome.output):
                return outcome
        outcome = self._pip(part, "torch", "torchvision", *index)
        if outcome.worked and self.lock:
            self.commands.notes.append(_UNLOCKED.format("PyTorch"))
        return outcome

    def _install_torch(self) -> None:
        """A lost connection or a full disk is no reason to settle for another build, and none is taken silently."""
        indexes = [] if self.plan.wheels else self.plan.indexes
        for index in indexes:
            outcome = self._torch_from("--index-url", index)
            if outcome.worked:
                if index != indexes[0]:
                    wanted, taken = (url.rpartition("/")[2] for url in (indexes[0], index))
                    self.commands.notes.append(f"PyTorch's {wanted} build was not to be had, so {taken} is used.")
                return
            if self.plan.gpu and (
                index == indexes[-1] or not (is_not_offered(outcome.output) or is_refused(outcome.output))
            ):
                remedy = "To do without the GPU, choose CPU under Set Up For in the add-on's preferences."
                raise AddonError(
                    f"PyTorch for your GPU was not installed. {self.commands.error(outcome)} {remedy}", "install"
                )
            if not found_nothing(outcome.output):
                self.commands.require(outcome)
        if indexes:
            self.commands.notes.append("PyTorch's own server had no build to give, so the standard one is used.")
        self.commands.require(self._torch_from())

    def _install_backend(self) -> None:
        part = Part("the backend", 0.65, 0.9, 0.2)
        pins = self.environment.cache / "versions.txt"
        for lock in dict.fromkeys((self.lock, None)):
            pins.write_text(pins_beside_torch(lock, packages_of(self.venv)), encoding="utf-8")
            outcome = self._pip(part, "--constraint", pins, self.plan.wheel)
            if outcome.worked or not is_not_offered(outcome.output):
                break
        if not outcome.worked and re.search(r"\(constraint\) torch(vision)?==", outcome.output):
            raise AddonError(
                "This version of the backend cannot use the PyTorch that was installed. Press Repair, which takes a "
                "newer one. If that fails too, update the GPU's driver or choose CPU under Set Up For.",
                "install",
            )
        self.commands.require(outcome)
        if lock is None:
            self.commands.notes.append(_UNLOCKED.format("the libraries"))

    def _doctor(self, *options: str) -> tuple[dict[str, Any], Outcome]:
        outcome = self.commands.run(python_of(self.venv), "-m", "texcore", "doctor", "--json", *options)
        answers = [line for line in outcome.output.splitlines() if line.startswith('{"')]
        return json.loads(answers[-1]) if answers else {}, outcome

    def _check(self) -> str:
        """Run the backend's self-check, which also compiles its kernels. Returns the device that jobs will use."""
        self.commands.report("Checking the device", 0.9)
        result, outcome = self._doctor()
        notes = self.commands.notes
        if not outcome.worked and not result.get("device", "").startswith("CPU"):
            # The backend remembers a GPU that failed or crashed its check, and leaves it out from then on.
            result, outcome = self._doctor("--device", "cpu")
            if outcome.worked:
                notes.append(Note(f"The GPU failed its check, {_ON_THE_CPU}", "warning"))
        elif self.plan.gpu and result["device"].startswith("CPU"):
            notes.append(Note(f"PyTorch cannot use the GPU, {_ON_THE_CPU}", "warning"))
        if "device" not in result:
            raise self.commands.error(outcome)
        failed = [f"Check failed: {each['name']}. {each['detail']}" for each in result["checks"] if not each["passed"]]
        if failed and self.environment.is_whole():
            raise AddonError(f"{failed[0].rstrip('.')}. The backend that you had is left as it was.", "install")
        notes += [Note(text, "warning") for text in failed]
        return result["device"]

    def install(self) -> None:
        """An update keeps PyTorch. Anything else starts afresh, because a killed pip leaves half a package."""
        environment, wheel, base = self.environment, Path(self.plan.wheel), sys.executable
        self.commands.report("Making an environment", 0.01)
        self._remove_spare()
        self.venv = environment.free_venv()
        try:
            if self.plan.action == "install" and environment.is_whole():
                self._copy_environment(base := read_json(environment.install_record)["base"])
                if gone := superseded(packages_of(self.venv)):
                    uninstall = (python_of(self.venv), "-I", "-m", "pip", "uninstall", "--yes", *gone)
                    self.commands.require(self.commands.run(*uninstall))
                part = Part("the backend", 0.1, 0.6, 0.2)
                self.commands.require(self._pip(part, "--force-reinstall", "--no-deps", wheel))
            else:
                self._make_environment()
                self._install_torch()
            self._install_backend()
            record = {"base": base, "env": self.venv.name, "device": self._check(), "wheel": wheel_identity(wheel)}
            write_json(environment.install_record, record)
            shutil.rmtree(environment.cache, ignore_errors=True)
        finally:
            if environment.is_whole():
                self._remove_spare()

    def _remove_spare(self) -> None:
        """One that another Blender still runs from stays until the next set-up."""
        current = self.environment.venv if self.environment.is_whole() else None
        for venv in self.environment.venvs():
            if venv != current and not is_in_use(venv):
                shutil.rmtree(venv, ignore_errors=True)

    def remove(self) -> None:
        self.commands.report("Removing the backend", 0.5)
        if any(map(is_in_use, self.environment.venvs())):
            raise AddonError("Another Blender is using the backend. Close it, and try again.", "install")
        self.environment.install_record.unlink(missing_ok=True)
        for folder in filter(Path.exists, (*self.environment.venvs(), self.environment.cache)):
            patiently(shutil.rmtree, folder)


def _watch_parent(commands: Commands) -> None:
    while os.read(0, 1024):
        pass
    commands.interrupt()


def _lock(environment: Environment) -> Lock:
    # A panel that asks whether the lock is held takes it for an instant.
    for _ in range(10):
        with suppress(Held):
            return Lock(environment.lock)
        time.sleep(0.05)
    raise Held


def main() -> None:
    commands = Commands(Plan(**json.loads(sys.argv[1])))
    threading.Thread(target=_watch_parent, args=(commands,), daemon=True).start()
    try:
        with _lock(commands.environment):
            installer = Installer(commands)
            installer.remove() if commands.plan.action == "remove" else installer.install()
            commands.report("Done", 1.0)
    except Held:
        sys.exit("Another Blender is setting the backend up. Wait for it to finish.")
    except Exception as error:
        commands.report("Failed", 0.0, error=str(explain(error)))
        sys.exit(str(explain(error)))


if __name__ == "__main__":
    main()
