# ruff: noqa: RUF012
"""The pieces that the panels are made of. They are meant for a sidebar of the default, narrow width."""

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import bpy

from .. import icons, places, tasks, watch
from ..core.environment import State
from ..core.fields import Field
from ..core.steps import Note

Layout = Any
_MOST_NOTES = 12


class Sidebar:
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Texcore"
    layout: Layout


class WhenReady(Sidebar):
    """Before set-up, the sidebar has one button."""

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return watch.state() is State.READY


class Folded(WhenReady):
    bl_options = {"DEFAULT_CLOSED"}


def paragraph(layout: Layout, context: bpy.types.Context, text: str, icon: str = "NONE", margin: int = 0) -> None:
    """Blender's labels do not wrap. `margin` is the width, in pixels, that boxes and buttons take from the line."""
    scale = context.preferences.system.ui_scale or 1.0
    width = (context.region.width / scale if context.region else 280) - 60 - margin - 22 * (icon != "NONE")
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, max(12, int(width / 6.1)))):
        column.label(text=line, icon=icon if not number or icon == "NONE" else "BLANK1", translate=False)


def hint(layout: Layout, context: bpy.types.Context, text: str) -> None:
    column = layout.column()
    column.active = False
    paragraph(column, context, text)


def main_button(layout: Layout, context: bpy.types.Context, operator: Any, icon: str, text: str | None = None) -> Any:
    """A large button. When it is disabled, the reason is under it."""
    row = layout.row()
    row.scale_y = 1.6
    button = row.operator(operator.bl_idname, text=text or operator.bl_label, icon=icon)
    if reason := operator.obstacle(context):
        hint(layout, context, f"{reason}.")
    return button


def settings(layout: Layout, group: bpy.types.PropertyGroup, fields: Iterable[Field]) -> None:
    column = layout.column()
    for field in fields:
        if isinstance(field.default, str):
            split = column.split(factor=0.45, align=True)
            split.label(text=field.label)
            split.prop(group, field.name, text="")
            continue
        is_pair = isinstance(field.default, tuple)
        place = column.column(align=True) if is_pair else column.row(align=True)
        if field.optional:
            place.prop(group, f"use_{field.name}", text=field.label if is_pair else "")
        elif is_pair:
            place.label(text=field.label)
        row = place.row(align=True)
        row.active = not field.optional or getattr(group, f"use_{field.name}")
        row.prop(group, field.name, text="" if is_pair else field.label, toggle=field.optional)


def picture(layout: Layout, icon: int, size: float = 6) -> None:
    if icon:
        layout.template_icon(icon_value=icon, scale=size)


def time_left(seconds: float) -> str:
    return f"{max(1, round(seconds))} s left" if seconds < 100 else f"{seconds / 60:.0f} min left"


def progress(layout: Layout, context: bpy.types.Context, section: str) -> bool:
    """Draw the running task if it is this section's."""
    if tasks.current is None or tasks.current.section != section:
        return False
    activity, box = tasks.current.activity, layout.box()
    if activity.preview and section not in ("material", "variants"):
        picture(box, icons.of_file(Path(activity.preview)))
    text = activity.stage if activity.seconds_left is None else f"{activity.stage}, {time_left(activity.seconds_left)}"
    box.progress(factor=activity.fraction, text="Cancelling" if activity.cancel else text)
    row = box.row(align=True)
    if activity.can_stop:
        row.operator("texcore.stop", icon="CHECKMARK")
    row.operator("texcore.cancel", icon="X")
    return True


def allow_online(layout: Layout, context: bpy.types.Context) -> None:
    if bpy.app.online_access_override:
        hint(layout, context, "Blender was started in offline mode. Start it normally to allow downloads.")
    else:
        layout.prop(context.preferences.system, "use_online_access", text="Allow Online Access")


def message(layout: Layout, context: bpy.types.Context, outcome: tasks.Outcome) -> None:
    """How a task ended. A failure comes with its way out."""
    box = layout.box()
    row = box.row()
    icon = "ERROR" if outcome.failed else "INFO" if outcome.code else "CHECKMARK"
    paragraph(row, context, outcome.message, icon, margin=35)
    row.operator("texcore.dismiss", text="", icon="X", emboss=False)
    routine, notices, warnings = (
        [note for note in outcome.notes if Note(note).kind == kind] for kind in ("routine", "notice", "warning")
    )
    for note in warnings[:_MOST_NOTES]:
        paragraph(box, context, note, "ERROR", margin=10)
    quiet = box.column()
    quiet.active = False
    for note in notices[-_MOST_NOTES:]:
        paragraph(quiet, context, note, margin=10)
    if outcome.code in ("download", "offline") and not bpy.app.online_access:
        allow_online(box, context)
    if outcome.code == "download" and outcome.section == "material":
        box.operator("texcore.material_from_image", text="Make a Draft Instead").draft = True
    if outcome.code in ("setup", "protocol") and not places.existing_python():
        box.operator("texcore.set_up_backend", text="Repair Backend").repair = True
    in_preferences = context.area and context.area.type == "PREFERENCES"
    if outcome.code in ("setup", "protocol", "install", "device", "worker") and not in_preferences:
        box.operator("preferences.addon_show", text="Preferences").module = __package__.rpartition(".")[0]
    if outcome.code in ("setup", "protocol", "install", "lost", "bug", "failed", "worker", "internal"):
        box.operator("texcore.copy_diagnostics", icon="COPYDOWN")
    if routine:
        header, body = layout.panel("texcore_routine_notes", default_closed=True)
        header.label(text="How It Was Made")
        for note in routine if body else ():
            hint(body, context, note)


def last_message(layout: Layout, context: bpy.types.Context, section: str) -> None:
    if tasks.outcome and tasks.outcome.section == section and tasks.outcome.message:
        message(layout, context, tasks.outcome)
