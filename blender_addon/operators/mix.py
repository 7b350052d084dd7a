# ruff: noqa: RUF012
# mypy: disable-error-code="valid-type"
"""Mixing a second material in, and painting it across an object."""

import bpy
from bpy.props import BoolProperty

from .. import places
from ..core.steps import Activity, Steps
from ..easel import vertices
from ..material import making
from .base import Button, Job, argument, backend, browse, file_argument, idle, own_material, seconds_argument


def own_mesh(context: bpy.types.Context) -> str | None:
    if context.object is None or context.object.type != "MESH":
        return "Only a mesh has vertices to paint. Convert the object to one, or choose On Top or In Corners"
    return "The mesh is linked from another file. Make it local first" if context.object.data.library else None


class TEXCORE_OT_mix(Job, bpy.types.Operator):
    bl_idname = "texcore.mix"
    bl_label = "Mix In"
    bl_description = (
        "Let a second material grow over this one from its hollows up, as moss, sand or rust does. "
        "The unmixed material stays in the file"
    )
    section = "mix"
    needs = (backend, idle, own_material)

    filepath: file_argument("The second photo, or a folder or zip of maps. By default the panel's")
    seconds: seconds_argument()
    draft: argument(BoolProperty, "Draft", "Skip training. By default the panel's setting")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return self.execute(context) if self.filepath or context.scene.texcore.material.mix else browse(self, context)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        settings = context.scene.texcore.material
        second = places.existing(self.filepath or settings.mix, "a second photo")
        settings.mix = settings.mix or self.filepath
        draft = self.given("draft").get("draft", settings.draft)
        return making.mix_in(activity, context, second, draft, self.given("seconds"))


class TEXCORE_OT_paint_vertices(Button, bpy.types.Operator):
    bl_idname = "texcore.paint_vertices"
    bl_label = "Paint on the Object"
    bl_description = "Start or stop painting where the second material grows. It shows at once, and never repeats"
    bl_options = {"UNDO"}
    section = "mix"
    needs = (own_material, own_mesh)

    def act(self, context: bpy.types.Context) -> None:
        (vertices.stop if vertices.is_painting(context) else vertices.start)(context)


class TEXCORE_OT_add_vertices(Button, bpy.types.Operator):
    bl_idname = "texcore.add_vertices"
    bl_label = "Add Vertices"
    bl_description = "Cut the mesh's faces up, so that it can hold finer paint. The faces stay where they are"
    bl_options = {"UNDO"}
    section = "mix"
    needs = (own_mesh,)

    def act(self, context: bpy.types.Context) -> None:
        vertices.add(context)


CLASSES = (TEXCORE_OT_mix, TEXCORE_OT_paint_vertices, TEXCORE_OT_add_vertices)
