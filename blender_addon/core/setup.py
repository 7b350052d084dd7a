"""Blender's side of installing, repairing and removing the backend."""

import json
import subprocess
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from .environment import Environment, read_json
from .errors import AddonError, Cancelled
from .lock import is_held
from .process import spawn, tail
from .steps import Activity, Steps, notes_in, pause

OFFLINE = (
    "Set-up has to download, and Blender's online access is off. Allow it under Preferences > System > Network, "
    "or choose a Wheels Folder in the add-on's preferences."
)


@dataclass(frozen=True)
class Plan:
    action: Literal["install", "repair", "remove"]
    root: str
    wheel: str = ""
    online: bool = False
    wheels: str = ""
    """A folder to install from, in place of any index."""
    indexes: list[str] = field(default_factory=list)
    gigabytes: float = 0.4
    gpu: bool = False
    lock: str = ""
    """The file of locked versions, if there is one for this machine."""


def _check(plan: Plan, environment: Environment) -> None:
    if is_held(environment.lock):
        raise AddonError("Another Blender is setting the backend up. Wait for it to finish.")
    if plan.action == "remove":
        return
    if plan.wheels and not any(Path(plan.wheels).glob("*.whl")):
        raise AddonError(f"There are no wheels in {plan.wheels}. Choose another Wheels Folder, or clear it.")
    if not (plan.online or plan.wheels or (plan.action == "install" and environment.is_whole())):
        raise AddonError(OFFLINE, "offline")


def carry_out(plan: Plan, python: Path, activity: Activity) -> Steps[None]:
    """Run the installer with `python`, which is Blender's own. Nothing is installed into it."""
    environment = Environment(Path(plan.root))
    _check(plan, environment)
    environment.root.mkdir(parents=True, exist_ok=True)
    environment.progress.unlink(missing_ok=True)
    with environment.log.open("wb") as log:
        # The add-on's folder may be read-only, hence -B.
        child = spawn(
            [python, "-s", "-B", "-m", "core.installer", json.dumps(asdict(plan))],
            {"PYTHONPATH": str(Path(__file__).parents[1])},
            stdout=log,
            stderr=subprocess.STDOUT,
            cwd=environment.root,
        )
    assert child.stdin
    with child.stdin:
        while child.poll() is None:
            if activity.cancel:
                child.stdin.close()
            if progress := read_json(environment.progress):
                activity.show(progress["stage"], progress["fraction"])
            yield from pause(0.1)
    progress = read_json(environment.progress)
    for note in notes_in(progress):
        activity.note(note)
    if child.returncode and activity.cancel:
        raise Cancelled("Set-up was cancelled. What it downloaded is kept for the next try.")
    if child.returncode:
        last = (tail(environment.log).splitlines() or ["no output"])[-1]
        raise AddonError(progress.get("error") or f"Set-up ended early ({last}). Start it again.", "install")
