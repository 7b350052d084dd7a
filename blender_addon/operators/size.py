# ruff: noqa: RUF012
# mypy: disable-error-code="valid-type"
"""A material's real size, and fitting it to an object."""

import os
import tempfile
from pathlib import Path

import bpy
from bpy.props import FloatProperty, FloatVectorProperty

from .. import places, tasks
from ..core import fields
from ..core.errors import AddonError
from ..core.library import SUFFIX
from ..core.steps import Activity, Steps
from ..easel import ruler, session
from ..material import assigning, displacing, fitting, following, listing, record
from ..material.delivery import Delivery
from .base import Button, Job, argument, backend, idle, own_material, surface
from .easel import not_painting


def has_photo(made: record.TexcoreRecord) -> bool:
    """Whether a line on the material's source can be carried to its tile."""
    source = made.source or str(made.bundled.get("source", ""))
    return bool(made.span and source) and not source.lower().endswith(SUFFIX)


def _upright_photo(delivery: Delivery) -> Steps[Path | None]:
    """As the backend reads it. Blender would not turn a phone's photo upright, and cannot read a zip or HEIC."""
    if delivery.source is None or not os.path.exists(delivery.source):  # noqa: PTH110
        return None
    upright = Path(tempfile.mkdtemp(dir=bpy.app.tempdir or None)) / f"{delivery.title}.png"
    request = {"task": "inspect", "source": str(delivery.source), "srgb": str(upright)}
    if listing.is_set(delivery.source):
        request |= {
            name: delivery.photo[name] for name in (field.name for field in fields.SET) if name in delivery.photo
        }
    try:
        yield from tasks.backend.run(places.launch(), request, delivery.activity, None)
    except AddonError as error:
        if error.code != "input":
            raise
    delivery.activity.notes.clear()  # They were given when the material was made.
    return upright if upright.exists() else None


def _measure(delivery: Delivery, scene_uid: int, given: dict) -> Steps[str]:
    photo = (yield from _upright_photo(delivery)) if has_photo(delivery.material().texcore) else None  # type: ignore[union-attr]
    scene, material = tasks.find(bpy.data.scenes, scene_uid), delivery.material()
    if not (scene and material):
        return ""
    tile = material.texcore.shown[0].paths()["basecolor"]
    ruler.open_on(scene, material, photo or places.existing(str(tile), "the variant"), is_tile=photo is None)
    for name, value in given.items():
        setattr(scene.texcore.easel, name, value)
    if len(given) < 2:
        tasks.push_undo("Texcore Measure")
        return ""
    try:
        return _sized(ruler.apply(scene))
    finally:
        if ruler.is_open(scene):
            session.close(scene)
        tasks.push_undo("Texcore Measure")


def _sized(made: record.TexcoreRecord) -> str:
    system = bpy.context.scene.unit_settings.system
    width = bpy.utils.units.to_string(system if system != "NONE" else "METRIC", "LENGTH", made.tile_size)
    return f"One tile of {made.id_data.name} is {width} wide."


class TEXCORE_OT_measure(Job, bpy.types.Operator):
    bl_idname = "texcore.measure"
    bl_label = "Measure"
    bl_description = (
        "Drag a line along something on the photo whose length you know, to give the material its true size"
    )
    section = "size"
    needs = (backend, idle, own_material, not_painting)

    line: argument(FloatVectorProperty, "Line", "x, y, x, y in pixels from the upright photo's top left", size=4)
    length: argument(FloatProperty, "Length", "The line's. With both given, nothing is opened", subtype="DISTANCE")

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        given = self.given("length") | {name: list(line) for name, line in self.given("line").items()}
        return _measure(
            Delivery.to_material(activity, context.object.active_material), context.scene.session_uid, given
        )


class TEXCORE_OT_apply_measure(Button, bpy.types.Operator):
    bl_idname = "texcore.apply_measure"
    bl_label = "Set the Size"
    bl_description = "Go back, and give the material the size that this line says"
    bl_options = {"UNDO"}
    section = "size"
    needs = (lambda context: None if ruler.is_open(context.scene) else "Press Measure first",)

    def act(self, context: bpy.types.Context) -> str:
        tasks.outcome = None
        return _sized(ruler.apply(context.scene))


class TEXCORE_OT_fit(Button, bpy.types.Operator):
    bl_idname = "texcore.fit"
    bl_label = "Fit to This Object"
    bl_description = "Choose the mapping that suits this object. If others have the material too, this one gets a copy"
    bl_options = {"UNDO"}
    section = "size"
    needs = (surface, own_material)

    def act(self, context: bpy.types.Context) -> str:
        target, material = context.object, context.object.active_material
        fit = fitting.measure(target, material)
        if fit.mapping != material.texcore.mapping and len(following.users_of(material)) > 1:
            material = material.copy()
            material.asset_clear()
            assigning.assign(target, material, target.active_material_index, Activity(), alone=True)
        made = material.texcore
        made.uv_length = fit.uv_length or made.uv_length
        made.blended, made.mapping = True, fit.mapping
        return f"{material.name} is mapped by {fit.mapping.title().replace('Uv', 'UV')}."


class TEXCORE_OT_subdivide(Button, bpy.types.Operator):
    bl_idname = "texcore.subdivide"
    bl_label = "Add Subdivision"
    bl_description = "Add a modifier that gives the mesh enough faces for displacement, without rounding it"
    bl_options = {"UNDO"}
    section = "look"
    needs = (surface, lambda context: None if context.object.type == "MESH" else "Only a mesh can be subdivided")

    def _outcome(self, context: bpy.types.Context) -> tasks.Outcome:
        message = displacing.subdivide(context.object, record.of_object(context.object), context.scene)
        following.measure([context.object])
        tasks.outcome = tasks.Outcome(self.section, message)
        return tasks.outcome


CLASSES = (TEXCORE_OT_measure, TEXCORE_OT_apply_measure, TEXCORE_OT_fit, TEXCORE_OT_subdivide)
