"""The timer. It advances the task, and keeps fresh what the panels show."""

import os
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import bpy

from . import places, tasks
from .core import hardware
from .core.environment import State, read_json
from .core.errors import AddonError, explain
from .core.launcher import Launch
from .core.library import Entry, read_entry
from .core.steps import Steps, advance, pause

_PROGRESS_SECONDS = 0.7
"""Between drawings of a progress bar. Without a graphics card, each takes a fifth of a second from the backend."""


@dataclass
class Style:
    key: str
    """A ready style's name, or library:NAME."""
    title: str
    credit: str
    entry: Entry | None


@dataclass
class PanelState:
    seen: bool = False
    """Until a panel is drawn, the add-on starts no process and reads no folder."""
    warm_up: bool = False
    machine: hardware.Machine | None = None
    entries: list[Entry] = field(default_factory=list)
    ready_styles: list[Style] = field(default_factory=list)
    problem: AddonError | None = None
    """Why the server would not start."""
    failed_launch: Launch | None = None
    state: State = State.MISSING
    state_time: float = float("-inf")
    redrawn: float = 0.0
    chores: Steps[None] | None = None


panel_state = PanelState()


def state(fresh: bool = False) -> State:
    if places.existing_python():
        return State.READY
    if fresh or tasks.blocking or time.monotonic() - panel_state.state_time > 1:
        environment = places.environment()
        panel_state.state, panel_state.state_time = environment.state(places.wheel()), time.monotonic()
        if panel_state.state is State.READY and not tasks.backend.device:
            tasks.backend.device = read_json(environment.install_record).get("device", "")
    return panel_state.state


def styles() -> list[Style]:
    trained = [entry for entry in panel_state.entries if entry.kind == "style"]
    return panel_state.ready_styles + [Style(f"library:{e.name}", e.name, "From your library", e) for e in trained]


def read_library() -> Steps[None]:
    with suppress(OSError):
        panel_state.entries = yield from places.library().scan()


def _ready_style(listed: dict[str, str]) -> Style:
    try:
        entry = read_entry(Path(listed["path"]))
    except (OSError, AddonError):
        entry = None
    return Style(listed["name"], listed["title"], listed["credit"], entry)


def _ask_server() -> Steps[None]:
    backend, launch = tasks.backend, places.launch()
    if backend.server and backend.server.client and backend.server.is_alive():
        panel_state.problem = panel_state.failed_launch = None
    # A task has the server to itself, and one that would not start is not tried over and over.
    if tasks.current or state() is not State.READY or launch == panel_state.failed_launch:
        return
    try:
        connecting = backend.connect(launch)
        try:
            while not tasks.current:
                yield next(connecting)
            return
        except StopIteration as end:
            client = end.value
        warm, panel_state.warm_up = panel_state.warm_up or not backend.device, False
        yield from backend.call(client, *(("POST", "/worker/start") if warm else ("GET", "/status")))
        if not panel_state.ready_styles:
            panel_state.ready_styles = [
                _ready_style(one) for one in (yield from backend.call(client, "GET", "/styles"))
            ]
    except (AddonError, OSError) as error:
        if explain(error).code != "lost":
            panel_state.problem, panel_state.failed_launch = explain(error), launch


def _chores() -> Steps[None]:
    with suppress(OSError):
        if places.server_log().stat().st_size > 1 << 20:
            os.truncate(places.server_log(), 0)
    panel_state.machine = panel_state.machine or (yield from hardware.detect())
    shown = None
    while True:
        yield from read_library()
        yield from _ask_server()
        now = (
            state(),
            tasks.backend.status,
            tasks.backend.device,
            panel_state.problem,
            panel_state.entries,
            panel_state.ready_styles,
        )
        if now != shown:
            shown = now
            redraw()
        yield from pause(1)


def redraw() -> None:
    panel_state.redrawn = time.monotonic()
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if (area.type, region.type) in (("VIEW_3D", "UI"), ("IMAGE_EDITOR", "UI"), ("PREFERENCES", "WINDOW")):
                    region.tag_redraw()


def beat() -> float:
    """One turn of the timer. Returns the seconds until the next."""
    tasks.start_waiting()
    busy = tasks.current is not None
    more = tasks.step()
    if busy and (tasks.current is None or time.monotonic() - panel_state.redrawn > _PROGRESS_SECONDS):
        redraw()
    if panel_state.seen:
        # If the chores fail, the next turn starts them afresh.
        chores, panel_state.chores = panel_state.chores or _chores(), None
        more = advance(chores, 0.005) or more
        panel_state.chores = chores
    return 0.001 if more else 0.03 if tasks.current else 0.1 if panel_state.seen else 0.5


def _timer() -> float:
    try:
        return beat()
    except Exception as error:  # Blender would drop the timer, and with it every later task.
        tasks.outcome = tasks.failure("backend", error)
        return 1.0


def register() -> None:
    bpy.app.timers.register(_timer, persistent=True)


def unregister() -> None:
    if bpy.app.timers.is_registered(_timer):
        bpy.app.timers.unregister(_timer)
    if panel_state.chores:
        panel_state.chores.close()
    vars(panel_state).update(vars(PanelState()))
