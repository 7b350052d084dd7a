"""Starting and ending a spell of painting. Its state is `scene.texcore.easel`, so it follows Undo and saving."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from .. import canvases, images, tasks
from ..core import corners
from ..core.errors import AddonError
from ..material import prepared, shading
from . import brush, editor, palette, tile_uv

CORNERS = "corners"
OF_PHOTO = (CORNERS, "ignore")
LINE, LINE_ON_TILE = "line", "line on tile"
_UNPAINTED = (CORNERS, LINE, LINE_ON_TILE)
_TRIES = 20


def _own(holder: Any, name: str, kind: str, title: str, aspect: float) -> bpy.types.Image:
    """The canvas in `holder.name`. One that another material has too is copied first."""
    image = getattr(holder, name)
    others = (material.texcore for material in bpy.data.materials if material != holder.id_data)
    if image is None:
        image = canvases.new(f"{title[:30]} {canvases.KINDS[kind].title}", aspect)
    elif any(getattr(record, kind) == image for record in others):
        image = canvases.copy(image)
    setattr(holder, name, image)
    return image


def _forget_if_unused(holder: Any, name: str) -> None:
    if (image := getattr(holder, name)) and image.source == "GENERATED" and not image.is_dirty:
        setattr(holder, name, None)


def _take_brush(scene: bpy.types.Scene) -> bool:
    if (kind := canvases.KINDS.get(scene.texcore.easel.kind)) is None:
        return True
    colours = getattr(scene.tool_settings.image_paint.palette, "colors", ())
    return brush.take(scene, "image_paint", kind.colour or next(iter(colours), (0.5, 0.5, 0.5)))


def shown_corners(scene: bpy.types.Scene) -> list[corners.Point]:
    easel = scene.texcore.easel
    return corners.parse(scene.texcore.material.corners or easel.corners, easel.image.size)


def _settle(uid: int, tries: list[int]) -> float | None:
    scene = tasks.find(bpy.data.scenes, uid)
    if scene is None or scene.texcore.easel.image is None or not tries:
        return None
    tries.pop()
    image = scene.texcore.easel.image
    room = corners.room(shown_corners(scene), image.size) if scene.texcore.easel.kind == CORNERS else image.size
    return None if all([editor.settle(image, room), _take_brush(scene)]) else 0.1


def _begin(scene: bpy.types.Scene, kind: str, image: bpy.types.Image, **paint_settings: Any) -> None:
    easel, paint = scene.texcore.easel, scene.tool_settings.image_paint
    before = {name: getattr(paint, name) for name in paint_settings}
    easel.canvas_before, easel.palette_before = paint.canvas, paint.palette
    easel.kind, easel.image, easel.before = kind, image, json.dumps(before)
    for name, value in paint_settings.items():
        setattr(paint, name, value)


def _ready(scene: bpy.types.Scene) -> None:
    _take_brush(scene)
    if not bpy.app.background:
        bpy.app.timers.register(partial(_settle, scene.session_uid, [0] * _TRIES), first_interval=0.1)


def _paint_on(target: bpy.types.Object, material: bpy.types.Material, image: bpy.types.Image) -> str:
    """Returns the name of the UV map that was active."""
    bpy.ops.object.mode_set(mode="OBJECT")
    active = getattr(target.data.uv_layers.active, "name", "")
    tile_uv.add(target, material)
    material.texcore.canvas = image
    try:
        shading.refresh(material)
    except AddonError:
        material.texcore.canvas = None
        tile_uv.remove(target.data, active)
        raise
    return active


def open_tile(context: bpy.types.Context, kind: str, on_object: bool) -> None:
    scene, target, material = context.scene, context.object, context.object.active_material
    easel, record = scene.texcore.easel, material.texcore
    if kind == "sketch" and not (record.palette and record.palette.colors):
        record.palette = palette.of_material(record)
    backdrop = None if on_object or kind == "sketch" else images.load(record.current.paths()["basecolor"])
    if kind == "reroll" and record.rerolled != record.current.seed:
        record.reroll, record.rerolled = None, record.current.seed  # It was painted for another variant.
    image = _own(record, kind, kind, record.title, record.current.aspect)
    if on_object:
        try:
            easel.uv_before = _paint_on(target, material, image)
        except AddonError:
            _forget_if_unused(record, kind)
            raise
    easel.target, easel.backdrop = target if on_object else None, backdrop
    # A stroke that leaves the tile comes in at the other side.
    _begin(scene, kind, image, **({"mode": "IMAGE"} if on_object else {"tile_x": True, "tile_y": True}))
    easel.material, paint = material, scene.tool_settings.image_paint
    if kind == "sketch":
        paint.palette = record.palette
    if on_object:
        paint.canvas = image
        bpy.ops.object.mode_set(mode="TEXTURE_PAINT")
        brush.supply(scene, "image_paint")
        shading.reveal()
    else:
        editor.show(image, paint=True)
    _ready(scene)


def open_photo(scene: bpy.types.Scene, kind: str, upright: Path, found: prepared.Prepared | None) -> None:
    """Corners are counted in the pixels of `upright`, the example as read. Marks start from what was `found`."""
    photo = bpy.data.images.load(str(upright))
    scene.texcore.easel.backdrop = photo
    if kind == CORNERS:
        scene.texcore.easel.corners = ",".join(map(str, found.corners)) if found and found.corners else ""
        _begin(scene, kind, photo)
    else:
        is_new = scene.texcore.material.ignore_image is None
        image = _own(scene.texcore.material, "ignore_image", kind, upright.stem, photo.size[0] / photo.size[1])
        if is_new and found:
            canvases.start_from(image, found.mask)
        _begin(scene, kind, image, tile_x=False, tile_y=False)
    editor.show(scene.texcore.easel.image, paint=kind != CORNERS)
    _ready(scene)


def open_to_measure(scene: bpy.types.Scene, material: bpy.types.Material, picture: Path, kind: str) -> None:
    easel = scene.texcore.easel
    _begin(scene, kind, bpy.data.images.load(str(picture)))
    easel.backdrop, easel.material = easel.image, material
    editor.show(easel.image, paint=False)
    _ready(scene)


def close(scene: bpy.types.Scene) -> None:
    """The paint stays. All else is as it was."""
    easel, paint = scene.texcore.easel, scene.tool_settings.image_paint
    kind, image, backdrop, material, target = easel.kind, easel.image, easel.backdrop, easel.material, easel.target
    brush.give_back(scene)
    if target and target == bpy.context.view_layer.objects.active and target.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    if target:
        tile_uv.remove(target.data, easel.uv_before)
    paint.canvas, paint.palette = easel.canvas_before, easel.palette_before
    for name, value in json.loads(easel.before).items():
        setattr(paint, name, value)
    if image:
        editor.release(image)
        canvases.keep(image)
    editor.give_back()
    easel.kind = ""
    easel.image = easel.backdrop = easel.material = easel.target = easel.canvas_before = easel.palette_before = None
    if kind == "ignore":
        prepared.forget()
        if image and image.size[0] and canvases.is_blank(image, kind):
            scene.texcore.material.ignore_image = None
    elif material and kind in canvases.KINDS:
        _forget_if_unused(material.texcore, kind)
    if backdrop and kind in (*OF_PHOTO, *_UNPAINTED):
        bpy.data.images.remove(backdrop)
    if material and material.texcore.canvas:
        material.texcore.canvas = None
        shading.refresh(material)


def after_undo() -> None:
    """Undo leaves the editors as they are."""
    easel = bpy.context.scene.texcore.easel
    if not easel.kind:
        editor.give_back()
    elif easel.image and not easel.target and not editor.is_showing(easel.image):
        editor.show(easel.image, paint=easel.kind not in _UNPAINTED)
        _ready(bpy.context.scene)


def after_load() -> None:
    """A photo's upright copy was a temporary file."""
    for scene in bpy.data.scenes:
        if not scene.library and scene.texcore.easel.kind in (*OF_PHOTO, *_UNPAINTED):
            close(scene)
