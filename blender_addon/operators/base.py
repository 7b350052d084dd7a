"""What all buttons share: a reason when they are disabled, and one line when they fail."""

from collections.abc import Callable
from typing import Any, ClassVar

import bpy
from bpy import props

from .. import tasks, watch
from ..core.environment import State
from ..core.steps import Activity, Note, Steps
from ..material import record

Need = Callable[[bpy.types.Context], str | None]
"""It returns what is in the way."""


def idle(context: bpy.types.Context) -> str | None:
    return f"Wait for “{tasks.current.activity.title}” to finish, or cancel it" if tasks.current else None


def backend(context: bpy.types.Context) -> str | None:
    state = watch.state()
    return None if state is State.READY else f"Backend: {state.value.lower()}. See the top of the Texcore sidebar"


def surface(context: bpy.types.Context) -> str | None:
    target = context.object
    if target is None or target.type not in ("MESH", "CURVE", "SURFACE", "FONT", "META"):
        return "Select a mesh, or another object with a surface"
    return "The object is linked from another file. Make it local first" if target.library else None


def own_material(context: bpy.types.Context) -> str | None:
    if record.of_object(context.object) is None:
        return "Select an object whose material was made by Texcore"
    return "The material is linked from another file" if context.object.active_material.library else None


def argument(kind: Any, name: str, description: str, **more: Any) -> Any:
    """An operator's property that is not remembered from call to call."""
    return kind(name=name, description=description, options={"SKIP_SAVE", "HIDDEN"}, **more)


def file_argument(description: str) -> Any:
    return argument(props.StringProperty, "File", description, subtype="FILE_PATH")


def seconds_argument() -> Any:
    return argument(props.FloatProperty, "Seconds", "How long to train. By default the panel's setting", min=0)


class Button:
    """Subclasses give `act`, which is over at once."""

    needs: ClassVar[tuple[Need, ...]] = ()
    section = "material"
    report: Any
    properties: Any

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return next((reason for need in cls.needs if (reason := need(context))), None)

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        if reason := cls.obstacle(context):
            cls.poll_message_set(reason)  # type: ignore[attr-defined]
        return reason is None

    def given(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if self.properties.is_property_set(name)}

    def act(self, context: bpy.types.Context) -> str | None:
        raise NotImplementedError

    def _outcome(self, context: bpy.types.Context) -> tasks.Outcome | None:
        if message := self.act(context):
            self.report({"INFO"}, message)
        return None

    def execute(self, context: bpy.types.Context) -> set[str]:
        try:
            outcome = self._outcome(context)
        except Exception as error:
            outcome = tasks.outcome = tasks.failure(self.section, error)
        watch.redraw()
        if outcome:
            for note in outcome.notes:
                self.report({"WARNING" if Note(note).kind == "warning" else "INFO"}, note)
            if outcome.message:
                self.report({"ERROR" if outcome.failed else "INFO"}, outcome.message)
        return {"CANCELLED" if outcome and outcome.code else "FINISHED"}


class Job(Button):
    """Subclasses give `work`, which outlives the operator and its context, and so uses them only before it yields."""

    bl_label: ClassVar[str]
    needs: ClassVar[tuple[Need, ...]] = (backend, idle)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        raise NotImplementedError

    def _outcome(self, context: bpy.types.Context) -> tasks.Outcome | None:
        return tasks.start(self.section, self.bl_label, lambda activity: self.work(context, activity))


def browse(operator: Any, context: bpy.types.Context) -> set[str]:
    context.window_manager.fileselect_add(operator)
    return {"RUNNING_MODAL"}
