"""What happens when Blender loads, saves, undoes and renders."""

from typing import Any

import bpy
from bpy.app.handlers import persistent

from . import canvases, overrides, project, tasks
from .baking import workshop
from .easel import session
from .material import following, own_settings, remembering, upgrade
from .render import views


@persistent
def _before_load(*_: Any) -> None:
    # Set-up has nothing to do with the open file. Any other task would deliver into the wrong one.
    if tasks.current is None or tasks.current.section != "backend":
        tasks.abandon()
    overrides.forget()
    remembering.store()
    following.forget()


@persistent
def _after_load(*_: Any) -> None:
    overrides.recover()
    views.remove_leftovers()
    upgrade.upgrade_scenes()
    upgrade.upgrade_materials()
    own_settings.after_load()
    session.after_load()
    workshop.sweep()


@persistent
def _before_undo(*_: Any) -> None:
    if workshop.is_open():  # Undo would free the copies that the bake is working on.
        tasks.abandon()
        tasks.outcome = tasks.Outcome("export", "Undo has cancelled the bake.", code="cancelled")


@persistent
def _after_undo(*_: Any) -> None:
    overrides.recover()
    session.after_undo()
    workshop.sweep()


@persistent
def _before_save(blend: str, *_: Any) -> None:
    upgrade.mark_scenes()
    canvases.keep_all()
    following.catch_up()
    remembering.store()
    try:
        project.before_save(blend)
    except OSError as error:  # The file is still saved, and refers to the results where they are.
        tasks.outcome = tasks.failure("backend", error)


@persistent
def _after_save(blend: str, *_: Any) -> None:
    project.after_save(blend, worked=True)


@persistent
def _after_failed_save(blend: str, *_: Any) -> None:
    project.after_save(blend, worked=False)


@persistent
def _before_render(*_: Any) -> None:
    # With a window this runs on the render's thread, so the wait holds up only the render.
    tasks.backend.free_gpu(5)
    following.catch_up()


@persistent
def _after_change(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    following.notice(depsgraph)


@persistent
def _after_import(*_: Any) -> None:
    upgrade.upgrade_materials()


_HANDLERS = {
    "load_pre": _before_load,
    "load_post": _after_load,
    "undo_pre": _before_undo,
    "redo_pre": _before_undo,
    "undo_post": _after_undo,
    "redo_post": _after_undo,
    "save_pre": _before_save,
    "save_post": _after_save,
    "save_post_fail": _after_failed_save,
    "render_init": _before_render,
    "depsgraph_update_post": _after_change,
    "blend_import_post": _after_import,
}


def register() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event, []).append(handler)  # Blender 4.2 does not tell of imports.


def unregister() -> None:
    for event, handler in _HANDLERS.items():
        if handler in (registered := getattr(bpy.app.handlers, event, [])):
            registered.remove(handler)
    following.forget()
