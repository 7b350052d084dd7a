"""Run by scan.py in the bpy wheel: photograph a displaced surface under a spot lamp, and render its true maps."""

import json
import math
import sys
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Euler, Vector

_WIDTH = 2.0
"""Of the mesh. The camera sees the middle half of it, which is one length."""
_DISTANCE = 1.1


def _surface(job: dict[str, Any]) -> bpy.types.Material:
    height = np.load(Path(job["truth"], "height.npy"))
    rows, columns = height.shape
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=columns - 1, y_subdivisions=rows - 1, size=_WIDTH)
    mesh = bpy.context.object.data
    points = np.empty(3 * rows * columns, np.float32)
    mesh.vertices.foreach_get("co", points)
    points[1::3] *= rows / columns
    points[2::3] = height[::-1].ravel() * _WIDTH / columns
    mesh.vertices.foreach_set("co", points)
    mesh.shade_smooth()
    mesh.materials.append(material := bpy.data.materials["Material"])
    nodes = material.node_tree.nodes
    for file, socket in (("color.jpg", "Base Color"), ("roughness.jpg", "Roughness")):
        if (path := Path(job["set"], file)).exists():
            node = nodes.new("ShaderNodeTexImage")
            node.name, node.image = socket, bpy.data.images.load(str(path))
            node.image.colorspace_settings.is_data = socket == "Roughness"
            material.node_tree.links.new(node.outputs["Color"], nodes["Principled BSDF"].inputs[socket])
    return material


def _place_camera(tilt: float, turn: float = 0, shift: tuple[float, float] = (0, 0)) -> None:
    camera, rotation = bpy.context.scene.camera, Euler((math.radians(tilt), 0, math.radians(turn)))
    camera.rotation_euler, camera.data.lens = rotation, 36 * _DISTANCE
    camera.location = rotation.to_matrix() @ Vector((shift[0] / 2, shift[1] / 2, _DISTANCE))


def _render(path: Path, file_format: str) -> None:
    render = bpy.context.scene.render
    render.image_settings.file_format, render.image_settings.quality, render.filepath = file_format, 97, str(path)
    bpy.ops.render.render(write_still=True)


def main(job: dict[str, Any]) -> None:
    scene, lamp = bpy.context.scene, bpy.data.objects["Light"]
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    material = _surface(job)
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 24, False
    scene.view_settings.view_transform, scene.cycles.max_bounces, scene.render.use_persistent_data = "Standard", 2, True
    scene.render.resolution_x = scene.render.resolution_y = job["side"]
    lamp.data.type = "SPOT"
    lamp.data.spot_size, lamp.data.spot_blend, lamp.data.shadow_soft_size = math.radians(110), 1, 0.02
    for index, shot in enumerate(job["shots"]):
        azimuth, elevation = math.radians(shot["azimuth"]), math.radians(shot["elevation"])
        lamp.location = (
            Vector((math.cos(azimuth), math.sin(azimuth), math.tan(elevation))).normalized() * shot["distance"]
        )
        lamp.rotation_euler = (lamp.location - Vector((*shot["aim"], 0))).to_track_quat("Z", "Y").to_euler()
        lamp.data.color = [gain / 2 for gain in shot["gains"]]
        lamp.data.energy = 2 * 4 * math.pi**2 * shot["distance"] ** 2 / math.sin(elevation)
        room = [gain * shot["room"] for gain in shot["gains"]]
        scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (*room, 1)
        _place_camera(job["tilt"], shot["turn"], shot["shift"])
        _render(Path(job["photos"], f"IMG_{index + 1:04}.jpg"), "JPEG")

    _place_camera(job["tilt"])
    nodes, link = material.node_tree.nodes, material.node_tree.links.new
    material.cycles.emission_sampling, scene.cycles.samples = "NONE", 12
    link(nodes["Base Color"].outputs["Color"], nodes["Material Output"].inputs["Surface"])
    _render(Path(job["truth"], "color.png"), "PNG")
    encode = nodes.new("ShaderNodeVectorMath")
    encode.operation = "MULTIPLY_ADD"
    encode.inputs[1].default_value = encode.inputs[2].default_value = (0.5, 0.5, 0.5)
    link(nodes.new("ShaderNodeNewGeometry").outputs["Normal"], encode.inputs[0])
    link(encode.outputs[0], nodes["Material Output"].inputs["Surface"])
    scene.view_settings.view_transform = "Raw"
    _render(Path(job["truth"], "normal.png"), "PNG")


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
