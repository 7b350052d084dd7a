"""Small renders of the user's scene from several sides, for a style to be trained on."""

import math
from pathlib import Path

import bpy
from mathutils import Matrix, Vector

from .. import tasks
from ..core.steps import Activity, Steps
from ..overrides import when_idle
from . import capture
from .capture import TEMPORARY

_VIEWS = ((0, 1.0), (-15, 1.3), (15, 1.0), (-30, 1.0), (30, 1.6), (0, 2.0))
"""Degrees round what the camera looks at, and zoom. Wider turns would leave a room through its wall."""


def _pivot(scene: bpy.types.Scene, camera: Matrix) -> Vector:
    origin, forward = camera.translation, camera.to_quaternion() @ Vector((0, 0, -1))
    graph = scene.view_layers[0].depsgraph
    hit, point, *_ = scene.ray_cast(graph, origin, forward) if graph else (False, None)
    return point if hit else origin + forward * max(origin.length, 1.0)


def remove_leftovers() -> None:
    for collection in (bpy.data.scenes, bpy.data.objects, bpy.data.cameras):
        for block in [block for block in collection if block.get(TEMPORARY)]:
            collection.remove(block)


def _stage(scene: bpy.types.Scene) -> bpy.types.Scene:
    """A second scene with the same objects and a camera of its own, so that the user's is not touched."""
    stage = scene.copy()
    lens = scene.camera.data.copy() if scene.camera.type == "CAMERA" else bpy.data.cameras.new("Texcore")
    lens.animation_data_clear()
    stage.name, stage.camera = "Texcore Views", bpy.data.objects.new("Texcore View", lens)
    stage.collection.objects.link(stage.camera)
    stage[TEMPORARY] = stage.camera[TEMPORARY] = lens[TEMPORARY] = True
    stage.timeline_markers.clear()
    stage.render.use_compositing = stage.render.use_border = stage.render.film_transparent = False
    return stage


def render_views(activity: Activity, scene: bpy.types.Scene, folder: Path) -> Steps[None]:
    camera = scene.camera.matrix_world.copy()
    pivot = Matrix.Translation(_pivot(scene, camera))
    try:
        stage = _stage(scene)
        uid, lens, width = stage.session_uid, stage.camera.data.lens, stage.camera.data.ortho_scale
        for number, (degrees, zoom) in enumerate(_VIEWS):
            activity.check()
            activity.show(f"Rendering view {number + 1} of {len(_VIEWS)}", number / len(_VIEWS))
            view = capture.scene_of(uid).camera
            view.matrix_world = pivot @ Matrix.Rotation(math.radians(degrees), 4, "Z") @ pivot.inverted() @ camera
            view.data.lens, view.data.ortho_scale = lens * zoom, width / zoom
            yield from capture.render(uid, capture.Shot(small=True, file_format="PNG"), folder / f"{number}.png")
    finally:
        when_idle(remove_leftovers)
    tasks.push_undo("Texcore Views")
