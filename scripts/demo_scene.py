"""Run by demo.py in the bpy wheel: install the add-on's zip, put its material on a floor and a ball, and render."""

import math
import sys
from pathlib import Path
from typing import Any

import bpy


def _repeat(thing: Any, across: float, down: float) -> None:
    for corner in thing.data.uv_layers.active.data:
        corner.uv = corner.uv[0] * across, corner.uv[1] * down


def _add(kind: Any, location: tuple[float, float, float], degrees: tuple[float, float, float]) -> Any:
    thing = bpy.data.objects.new(kind.name, kind)
    thing.location, thing.rotation_euler = location, [math.radians(angle) for angle in degrees]
    bpy.context.scene.collection.objects.link(thing)
    return thing


def _light(scene: Any) -> None:
    sun = bpy.data.lights.new("Sun", "SUN")
    sun.energy, sun.color, sun.angle = 4.5, (1.0, 0.9, 0.76), math.radians(3)
    _add(sun, (0, 0, 5), (62, 0, -65))
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (0.16, 0.21, 0.32, 1)


def main(addon: str, model: str, out: Path) -> None:
    bpy.ops.extensions.package_install_files(filepath=addon, repo="user_default", enable_on_install=True)
    scene = bpy.context.scene
    bpy.data.batch_remove(list(bpy.data.objects))

    bpy.ops.mesh.primitive_plane_add(size=16)
    floor = bpy.context.object
    _repeat(floor, 6, 6)
    bpy.ops.mesh.primitive_uv_sphere_add(segments=96, ring_count=48, location=(0, 0, 1))
    ball = bpy.context.object
    bpy.ops.object.shade_smooth()
    _repeat(ball, 2, 1)
    scene.camera = _add(bpy.data.cameras.new("Camera"), (0, -5.4, 3.7), (62, 0, 0))
    _light(scene)
    scene.render.engine, scene.cycles.samples = "CYCLES", 24
    scene.render.resolution_x, scene.render.resolution_y = 960, 640
    scene.render.filepath = "//render.png"
    bpy.context.preferences.filepaths.save_version = 0
    # Saved first, so that the add-on puts the maps beside the scene.
    bpy.ops.wm.save_as_mainfile(filepath=str(out / "demo.blend"))

    if bpy.ops.texcore.material_from_image(filepath=model, width=1024, height=1024) != {"FINISHED"}:
        sys.exit("The add-on made no material.")
    floor.data.materials.append(ball.active_material)
    bpy.ops.wm.save_mainfile()
    bpy.ops.render.render(write_still=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
