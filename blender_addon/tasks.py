"""The one task that runs at a time, and how the last one ended."""

import logging
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import bpy

from . import places, preferences
from .core.backend import Backend, Json, OnLive
from .core.errors import explain
from .core.steps import Activity, Steps, advance, finish

Work = Callable[[Activity], Steps[str]]
"""It returns the line that tells the user what was done."""


@dataclass
class Task:
    section: str
    """The panel that shows it."""
    activity: Activity
    steps: Steps[str]


@dataclass
class Outcome:
    section: str
    message: str
    notes: list[str] = field(default_factory=list)
    code: str | None = None
    """None for a success."""
    trace: str = ""

    @property
    def failed(self) -> bool:
        return self.code not in (None, "cancelled")


backend = Backend()
current: Task | None = None
outcome: Outcome | None = None
blocking: bool = bpy.app.background
"""Without a window there is no timer, and a script wants the result on its next line."""
_waiting: dict[object, tuple[float, str, str, Work]] = {}
_REST = 0.4


def failure(section: str, error: Exception, notes: list[str] | None = None) -> Outcome:
    explained = explain(error)
    if explained.code == "bug":
        logging.getLogger(__package__).error("Texcore failed", exc_info=error)
    trace = "".join(traceback.format_exception(error))
    return Outcome(section, str(explained), notes or [], explained.code, trace)


def start(section: str, title: str, work: Work) -> Outcome | None:
    """The outcome, if the task is over by the time this returns."""
    global current, outcome
    activity = Activity(title)
    current, outcome = Task(section, activity, work(activity)), None
    step()
    return outcome


def later(key: object, section: str, title: str, work: Work) -> None:
    """Start `work` when no task runs and `key` has not been asked for again for a moment."""
    _waiting[key] = (time.monotonic() + _REST, section, title, work)
    if blocking:
        start_waiting()


def start_waiting() -> None:
    global outcome
    for key, (due, *task) in list(_waiting.items()):
        if current is None and (blocking or due <= time.monotonic()):
            del _waiting[key]
            shown = outcome
            if (ended := start(*task)) and not ended.message:  # type: ignore[arg-type]
                outcome = shown


def step() -> bool:
    """Advance the task. True if it has more to do at once."""
    global current, outcome
    if (task := current) is None or task.steps.gi_running:  # type: ignore[attr-defined]
        return False
    try:
        if not blocking:
            return advance(task.steps)
        outcome = Outcome(task.section, finish(task.steps), task.activity.notes)
    except StopIteration as end:
        outcome = Outcome(task.section, end.value, task.activity.notes)
    except Exception as error:
        outcome = failure(task.section, error, task.activity.notes)
    except KeyboardInterrupt:
        current = None
        raise
    current = None
    return False


def abandon() -> None:
    """End the task now. Its job is cancelled, and what it changed for its own use is put back."""
    global current, outcome
    task, current, outcome = current, None, None
    _waiting.clear()
    if task:
        task.steps.close()


def run_job(request: Json, activity: Activity, on_live: OnLive | None = None) -> Steps[Json]:
    values = {"device": preferences.get().device or "auto", **request}
    return backend.run(places.launch(), values, activity, on_live)


def push_undo(message: str) -> None:
    """A timer's changes need a step of their own: Undo after unrecorded changes can crash Blender."""
    if not blocking:
        windows = bpy.context.window_manager.windows
        with suppress(RuntimeError), bpy.context.temp_override(**({"window": windows[0]} if windows else {})):
            bpy.ops.ed.undo_push(message=message)


def find(collection: Any, uid: int | None) -> Any:
    """A task keeps session_uids across its waits. A reference would dangle after Undo or a deletion."""
    return next((block for block in collection if block.session_uid == uid), None)
