# ruff: noqa: RUF012
"""The backend's state, at the top of the sidebar and in the preferences."""

from typing import Any

import bpy

from .. import places, preferences, tasks, watch
from ..core.builds import choose_build
from ..core.environment import State
from ..core.errors import AddonError
from ..operators.backend import TEXCORE_OT_set_up_backend
from . import widgets
from .widgets import Layout

_BUTTONS = {
    State.MISSING: "Set Up Backend",
    State.INCOMPLETE: "Continue Set-Up",
    State.BROKEN: "Repair Backend",
    State.OUTDATED: "Update Backend",
}
_WORKER = {"stopped": "Ready, memory free", "starting": "Warming up", "idle": "Ready", "busy": "Finishing a job"}


def _status() -> tuple[str, str]:
    if tasks.current:
        return f"Working: {tasks.current.activity.title}", "SORTTIME"
    if (state := watch.state()) is not State.READY:
        return state.value, "INFO"
    if watch.panel_state.problem:
        return "Not running", "ERROR"
    return _WORKER.get(tasks.backend.status.get("worker", ""), "Starting"), "CHECKMARK"


def _offer_set_up(layout: Layout, context: bpy.types.Context, state: State) -> None:
    settings = preferences.get()
    if state is State.OUTDATED:
        widgets.paragraph(layout, context, "The add-on has changed. The update keeps PyTorch, and is quick.")
    elif settings.wheels:
        widgets.paragraph(layout, context, "It installs from your Wheels Folder, and downloads nothing.")
    elif watch.panel_state.machine is None:
        widgets.paragraph(layout, context, "Looking at this computer.")
        return
    else:
        try:
            build = choose_build(watch.panel_state.machine, settings.build)
        except AddonError as error:
            widgets.paragraph(layout, context, str(error), "ERROR")
            return
        what = f"Texcore runs on this computer's {build.title}, and needs a one-time set-up."
        widgets.paragraph(layout, context, f"{what} {build.describe_download()} {build.note}")
        if not bpy.app.online_access:
            widgets.paragraph(layout, context, "Blender's online access is off.", "INTERNET_OFFLINE")
            widgets.allow_online(layout, context)
    widgets.main_button(layout, context, TEXCORE_OT_set_up_backend, "IMPORT", _BUTTONS[state])


def draw_state(layout: Layout, context: bpy.types.Context) -> None:
    watch.panel_state.seen = True
    state, (text, icon) = watch.state(), _status()
    column = layout.box().column(align=True)  # A panel without a header has no background of its own.
    row = column.row()
    row.label(text=text, icon=icon)
    row.operator("texcore.copy_diagnostics", text="", icon="COPYDOWN", emboss=False)
    if state is State.READY:
        chosen = preferences.get().device
        device = tasks.backend.device if chosen in ("", "auto") else f"{chosen}, as set in the preferences"
        widgets.hint(column, context, device or "Finding the device")
    if not widgets.progress(layout, context, "backend"):
        if state is State.INSTALLING:
            widgets.hint(layout, context, "Another Blender is setting the backend up.")
        elif state is not State.READY:
            _offer_set_up(layout, context, state)
    if (problem := watch.panel_state.problem) and state is State.READY:
        widgets.message(layout, context, tasks.Outcome("backend", str(problem), code=problem.code))
    widgets.last_message(layout, context, "backend")


def draw_preferences(layout: Layout, context: bpy.types.Context, settings: Any) -> None:
    layout.label(text="The tools are in the 3D Viewport: press N, and open the Texcore tab.")
    draw_state(layout.box(), context)
    row = layout.row()
    row.operator("texcore.set_up_backend", text="Repair", icon="FILE_REFRESH").repair = True
    row.operator("texcore.remove_backend", icon="TRASH")
    row.operator("wm.path_open", text="Open Data Folder", icon="FILE_FOLDER").filepath = str(places.shared_folder())
    column = layout.column()
    column.use_property_split = True
    for names in (
        ("device", "idle_seconds", "switch_shading", "library_folder"),
        ("build", "backend_folder", "wheels", "python"),
    ):
        column.separator()
        for name in names:
            column.prop(settings, name)


class TEXCORE_PT_backend(widgets.Sidebar, bpy.types.Panel):
    bl_label = "Backend"
    bl_options = {"HIDE_HEADER"}

    def draw(self, context: bpy.types.Context) -> None:
        draw_state(self.layout, context)


CLASSES = (TEXCORE_PT_backend,)
