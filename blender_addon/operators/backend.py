# ruff: noqa: RUF012
# mypy: disable-error-code="valid-type"
"""Setting the backend up, and the buttons that every task has."""

import platform
import sys
from pathlib import Path

import bpy
from bpy.props import BoolProperty

from .. import places, preferences, tasks, watch
from ..core import diagnostics, hardware, setup
from ..core.builds import choose_build
from ..core.environment import State, read_json
from ..core.errors import AddonError
from ..core.locked import lock_for
from ..core.steps import Activity, Steps
from .base import Button, Job, argument, idle


def _own_backend(context: bpy.types.Context) -> str | None:
    return "An existing Python is in use. Clear that in the preferences first" if places.existing_python() else None


def _carry_out(activity: Activity, plan: setup.Plan) -> Steps[None]:
    yield from tasks.backend.close_and_wait()
    try:
        yield from setup.carry_out(plan, Path(sys.executable), activity)
    finally:
        tasks.backend.device, watch.panel_state.ready_styles = "", []
        watch.panel_state.problem = watch.panel_state.failed_launch = None
        watch.panel_state.state_time = float("-inf")


def _set_up(activity: Activity, repair: bool) -> Steps[str]:
    if (wheel := places.wheel()) is None:
        raise AddonError("This copy of the add-on has no backend in it. Install the zip that build_addon.py makes.")
    settings = preferences.get()
    machine = watch.panel_state.machine or (yield from hardware.detect())
    build = choose_build(machine, settings.build)
    if build.note:
        activity.note(build.note)
    plan = setup.Plan(
        "repair" if repair else "install",
        str(places.environment().root),
        str(wheel),
        bpy.app.online_access,
        str(places.absolute(settings.wheels)) if settings.wheels else "",
        list(build.indexes),
        build.gigabytes,
        build.title != "CPU",
        str(lock_for(machine.system, machine.processor, sys.version_info[:2]) or ""),
    )
    yield from _carry_out(activity, plan)
    return "The backend is ready."


class TEXCORE_OT_set_up_backend(Job, bpy.types.Operator):
    bl_idname = "texcore.set_up_backend"
    bl_label = "Set Up Backend"
    bl_description = "Install PyTorch and Texcore's backend in a folder of their own. Blender itself is not changed"
    needs = (_own_backend, idle)
    section = "backend"

    repair: argument(BoolProperty, "Repair", "Install everything afresh")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if not self.repair:
            return self.execute(context)
        message = "The backend is downloaded and installed afresh. The one that you have stays until that works."
        return context.window_manager.invoke_confirm(self, event, title="Repair?", message=message)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        return _set_up(activity, self.repair)


def _remove(activity: Activity) -> Steps[str]:
    yield from _carry_out(activity, setup.Plan("remove", str(places.environment().root)))
    return "The backend is removed. Your library and results are still there."


def _installed(context: bpy.types.Context) -> str | None:
    return "The backend is not set up" if watch.state() is State.MISSING else None


class TEXCORE_OT_remove_backend(Job, bpy.types.Operator):
    bl_idname = "texcore.remove_backend"
    bl_label = "Uninstall Backend"
    bl_description = "Delete the backend and free its disk space. Your library and results stay"
    needs = (_own_backend, _installed, idle)
    section = "backend"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return context.window_manager.invoke_confirm(self, event)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        return _remove(activity)


def _training(context: bpy.types.Context) -> str | None:
    if tasks.current is None or not tasks.current.activity.can_stop:
        return "Training has not begun"
    return "Finishing with what was learnt" if tasks.current.activity.stop else None


class TEXCORE_OT_stop(Button, bpy.types.Operator):
    bl_idname = "texcore.stop"
    bl_label = "Stop"
    bl_description = "End the training now, and finish with the best so far"
    needs = (_training,)

    def act(self, context: bpy.types.Context) -> None:
        assert tasks.current
        tasks.current.activity.stop = True


class TEXCORE_OT_cancel(Button, bpy.types.Operator):
    bl_idname = "texcore.cancel"
    bl_label = "Cancel"
    bl_description = "Give up the task. What was trained or rendered so far is kept. To break off a render, press Esc"
    needs = (lambda context: None if tasks.current else "Nothing is running",)

    def act(self, context: bpy.types.Context) -> None:
        assert tasks.current
        tasks.current.activity.cancel = True


class TEXCORE_OT_dismiss(Button, bpy.types.Operator):
    bl_idname = "texcore.dismiss"
    bl_label = "Dismiss"
    bl_description = "Close this message"
    bl_options = {"INTERNAL"}

    def act(self, context: bpy.types.Context) -> None:
        tasks.outcome = watch.panel_state.problem = watch.panel_state.failed_launch = None


def report() -> str:
    server, environment = tasks.backend.server, places.environment()
    facts = {
        "Add-on": places.wheel() and places.wheel().name,  # type: ignore[union-attr]
        "Blender": bpy.app.version_string,
        "Python": f"{platform.python_version()} at {sys.executable}",
        "System": f"{platform.system()} {platform.release()}, {watch.panel_state.machine or platform.machine()}",
        "Online access": bpy.app.online_access,
        "Backend": f"{watch.state().value}, at {places.launch().python}",
        "Installed": read_json(environment.install_record),
        "Server": tasks.backend.status or watch.panel_state.problem or "not running",
        "Device": f"{tasks.backend.device or 'unknown'} (asked for {preferences.get().device})",
        "Last message": tasks.outcome and "\n".join([tasks.outcome.message, *tasks.outcome.notes, tasks.outcome.trace]),
    }
    token = server.client.token if server and server.client else ""
    return diagnostics.compose(facts, [places.server_log(), environment.log], [token])


class TEXCORE_OT_copy_diagnostics(Button, bpy.types.Operator):
    bl_idname = "texcore.copy_diagnostics"
    bl_label = "Copy Diagnostics"
    bl_description = "Copy versions, the backend's state and its log, to paste in a bug report. No token is included"
    section = "backend"

    def act(self, context: bpy.types.Context) -> str:
        context.window_manager.clipboard = report()
        return "Diagnostics copied."


CLASSES = (
    TEXCORE_OT_set_up_backend,
    TEXCORE_OT_remove_backend,
    TEXCORE_OT_stop,
    TEXCORE_OT_cancel,
    TEXCORE_OT_dismiss,
    TEXCORE_OT_copy_diagnostics,
)
