# ruff: noqa: RUF012
# mypy: disable-error-code="valid-type"
"""Painting a mask or a sketch, and marking a photo."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty

from .. import canvases, images, places, tasks
from ..core import corners
from ..core.errors import AddonError
from ..core.files import safe_name
from ..core.steps import Activity, Steps
from ..easel import session
from ..material import listing, prepared, redrawing
from .base import Button, Job, argument, backend, browse, file_argument, idle, own_material, surface
from .material import panel_example

_OF_TILE = [
    ("sketch", "Sketch", "Paint where the example's parts go, in its own colours"),
    ("mix_mask", "Mix Mask", "Paint where the second material grows, in place of one amount for the whole tile"),
    ("reroll", "Re-roll", "Brush over a part of the tile, to have only that made anew"),
]
_OF_PHOTO = [
    (session.CORNERS, "Corners", "Drag four corners onto a surface that was photographed at an angle"),
    ("ignore", "Brush Out", "Brush over whatever must never appear, or erase to bring back what was left out"),
]


def _kind(items: list[tuple[str, str, str]]) -> Any:
    return argument(EnumProperty, "Kind", "What is painted or marked", items=items)


def _tip(items: list[tuple[str, str, str]], kind: str) -> str:
    return next(tip for name, _, tip in items if name == kind)


def not_painting(context: bpy.types.Context) -> str | None:
    return "Apply or close what you are painting first" if context.scene.texcore.easel.kind else None


def _painting(context: bpy.types.Context) -> str | None:
    return None if context.scene.texcore.easel.kind else "Nothing is being painted"


def obstacle(record: Any, kind: str) -> str | None:
    if kind == "mix_mask" and not record.mixed:
        return "This material is not a mix. Mix a second one in first."
    if kind == "reroll" and record.no_repeat:
        return "No Repeat shows several tiles at once. Turn it off to re-roll a part of one."
    if kind == "reroll" and record.current.seed < 0:
        return "This draft has no seed to keep. Press Generate first."
    return None


def _record_for(context: bpy.types.Context, kind: str) -> Any:
    record = context.object.active_material.texcore
    if reason := obstacle(record, kind):
        raise AddonError(reason)
    return record


def _section(kind: str) -> str:
    return "mix" if kind == "mix_mask" else "paint"


class OfTile(Button):
    kind: _kind(_OF_TILE)

    def execute(self, context: bpy.types.Context) -> set[str]:
        self.section = _section(self.kind)
        return super().execute(context)


class TEXCORE_OT_paint(OfTile, bpy.types.Operator):
    bl_idname = "texcore.paint"
    bl_label = "Paint"
    bl_description = "Paint a sketch or a mask for this material's tile"
    bl_options = {"UNDO"}
    needs = (own_material, idle, not_painting)

    on_object: argument(BoolProperty, "On the Object", "Paint in the 3D view, and not in the Image Editor")

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        place = "on the object. Each stroke repeats with the tile" if properties.on_object else "on the flat tile"
        return f"{_tip(_OF_TILE, properties.kind)}.\nYou paint {place}"

    def act(self, context: bpy.types.Context) -> None:
        _record_for(context, self.kind)
        if self.on_object and (context.object.type != "MESH" or context.object.data.library):
            raise AddonError("Blender paints only on a mesh of this file. Paint on the flat tile instead.")
        tasks.outcome = None
        session.open_tile(context, self.kind, self.on_object)


class TEXCORE_OT_open_paint(OfTile, Job, bpy.types.Operator):
    bl_idname = "texcore.open_paint"
    bl_label = "Open Picture"
    bl_description = "Use a picture that you have painted in another program"
    needs = (backend, idle, own_material, not_painting)

    filepath: file_argument("The picture")
    filter_image: argument(BoolProperty, "Pictures", "List pictures", default=True)
    filter_folder: argument(BoolProperty, "Folders", "List folders", default=True)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return browse(self, context)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        record = _record_for(context, self.kind)
        image = canvases.load(places.existing(self.filepath, "a picture"), record.current.aspect)
        if canvases.is_blank(image, self.kind):
            bpy.data.images.remove(image)
            raise AddonError(f"{Path(self.filepath).name} is all black or transparent. Paint on it, or choose another.")
        setattr(record, self.kind, image)
        if self.kind == "reroll":
            record.rerolled = record.current.seed
        return redrawing.redraw(activity, context.scene, record.id_data)


class TEXCORE_OT_clear_paint(OfTile, Job, bpy.types.Operator):
    bl_idname = "texcore.clear_paint"
    bl_label = "Remove Paint"
    bl_description = "Draw the tile without what you have painted"
    needs = (backend, idle, own_material, not_painting)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        setattr(context.object.active_material.texcore, self.kind, None)
        return redrawing.redraw(activity, context.scene, context.object.active_material)


class TEXCORE_OT_roll_again(Job, bpy.types.Operator):
    bl_idname = "texcore.roll_again"
    bl_label = "Roll Again"
    bl_description = "Try another filling for the part that you have brushed over"
    section = "paint"
    needs = (backend, idle, own_material, not_painting)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        record = _record_for(context, "reroll")
        if not record.is_rerolled:
            raise AddonError("No part of this variant is brushed over. Press Re-roll a Part first.")
        record.reroll_seed += 1
        return redrawing.redraw(activity, context.scene, record.id_data)


def _panel_photo(context: bpy.types.Context) -> Path | bpy.types.Image:
    if context.scene.texcore.material.source == "MATERIAL":
        raise AddonError("A material has no one photo to mark. Choose its colour texture under Photo.")
    return panel_example(context)


def _open_photo(activity: Activity, scene: bpy.types.Scene, example: Path | bpy.types.Image, kind: str) -> Steps[str]:
    """The backend reads the photo. Blender would not turn a phone's upright, and cannot read a zip or HEIC."""
    uid, folder = scene.session_uid, Path(tempfile.mkdtemp(dir=bpy.app.tempdir or None))
    source = example if isinstance(example, Path) else (yield from images.as_file(example, scene, folder))
    if (scene := tasks.find(bpy.data.scenes, uid)) is None:
        return ""
    upright = folder / "upright" / f"{safe_name(source.stem)}.png"
    request = {"task": "inspect", "source": str(source), "srgb": str(upright)}
    request |= listing.set_settings(scene.texcore.material) if listing.is_set(source) else {}
    result = yield from tasks.backend.run(places.launch(), request, activity, None)
    if result["facts"]["kind"] not in ("image", "map set"):
        raise AddonError(f"{source.name} is a trained model, which keeps its photo as it was. Choose the photo.")
    found = None
    if scene := tasks.find(bpy.data.scenes, uid):
        with suppress(AddonError):  # Marks that cannot be applied must still open, to be put right.
            found = yield from prepared.refresh(activity, scene, source)
    if scene := tasks.find(bpy.data.scenes, uid):
        session.open_photo(scene, kind, upright, found)
        tasks.push_undo("Texcore Mark Photo")
    return ""


class TEXCORE_OT_mark_photo(Job, bpy.types.Operator):
    bl_idname = "texcore.mark_photo"
    bl_label = "Mark Photo"
    bl_description = "Open the photo, to drag its corners or to brush over what to leave out"
    section = "photo"
    needs = (backend, idle, not_painting)

    kind: _kind(_OF_PHOTO)

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        return _tip(_OF_PHOTO, properties.kind)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        return _open_photo(activity, context.scene, _panel_photo(context), self.kind)


def _show_photo(activity: Activity, scene: bpy.types.Scene, example: Path | bpy.types.Image) -> Steps[str]:
    uid, folder = scene.session_uid, Path(tempfile.mkdtemp(dir=bpy.app.tempdir or None))
    source = example if isinstance(example, Path) else (yield from images.as_file(example, scene, folder))
    if scene := tasks.find(bpy.data.scenes, uid):
        yield from prepared.refresh(activity, scene, source)
    return "Red is left out." if activity.notes else "This photo is used as it is."


class TEXCORE_OT_prepare_photo(Job, bpy.types.Operator):
    bl_idname = "texcore.prepare_photo"
    bl_label = "Show Prepared Photo"
    bl_description = "Show the photo as the material will start from it: flattened, evenly lit, and red where left out"
    section = "photo"
    needs = (backend, idle, not_painting)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        return _show_photo(activity, context.scene, _panel_photo(context))


class TEXCORE_OT_unmark_photo(Button, bpy.types.Operator):
    bl_idname = "texcore.unmark_photo"
    bl_label = "Remove Mark"
    bl_description = "Go back to what Texcore finds by itself, from the next Make Material"
    bl_options = {"UNDO"}
    section = "photo"
    needs = (not_painting,)

    kind: _kind(_OF_PHOTO)

    def act(self, context: bpy.types.Context) -> None:
        if self.kind == session.CORNERS:
            context.scene.texcore.material.corners = ""
        else:
            context.scene.texcore.material.ignore_image = None


class TEXCORE_OT_close_paint(Button, bpy.types.Operator):
    bl_idname = "texcore.close_paint"
    bl_label = "Close"
    bl_description = "Go back without drawing the material now. What you have marked stays, and counts from next time"
    bl_options = {"UNDO"}
    section = "paint"
    needs = (_painting,)

    def act(self, context: bpy.types.Context) -> None:
        session.close(context.scene)


class TEXCORE_OT_apply_paint(Button, bpy.types.Operator):
    bl_idname = "texcore.apply_paint"
    bl_label = "Apply"
    bl_description = "Go back, and make the material with what you have marked"
    section = "paint"
    needs = (_painting, backend, idle)

    def _outcome(self, context: bpy.types.Context) -> tasks.Outcome | None:
        scene, easel = context.scene, context.scene.texcore.easel
        kind, material, settings = easel.kind, easel.material, scene.texcore.material
        if kind in (session.LINE, session.LINE_ON_TILE):
            raise AddonError("A line is being measured. Press Set the Size, or Close.")
        if easel.image is None or (kind not in session.OF_PHOTO and material is None):
            raise AddonError("The image or its material has been deleted. Press Close.")
        if kind == session.CORNERS:
            if settings.corners or not easel.corners:  # Left undragged, the found ones also keep the lens's bend.
                settings.corners = settings.dragged = corners.spell(session.shown_corners(scene))
        elif canvases.is_blank(easel.image, kind):
            raise AddonError("Nothing is painted yet. Drag over the picture, or press Close.")
        session.close(scene)
        tasks.push_undo("Texcore Paint")
        if kind not in session.OF_PHOTO:
            return tasks.start(_section(kind), "Apply", lambda activity: redrawing.redraw(activity, scene, material))
        if surface(context):
            return None
        with suppress(RuntimeError):  # Its outcome says the same.
            bpy.ops.texcore.material_from_image()
        return tasks.outcome


CLASSES = (
    TEXCORE_OT_paint,
    TEXCORE_OT_open_paint,
    TEXCORE_OT_clear_paint,
    TEXCORE_OT_roll_again,
    TEXCORE_OT_mark_photo,
    TEXCORE_OT_prepare_photo,
    TEXCORE_OT_unmark_photo,
    TEXCORE_OT_close_paint,
    TEXCORE_OT_apply_paint,
)
