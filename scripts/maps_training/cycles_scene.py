"""Run in the bpy wheel: render height fields from above, as real geometry under a sun and an even sky.

Each argument is an .npz with `height` in pixels, linear `albedo`, and the light's `turn`, `rise`, `share` and
`softness`. The linear render is written beside it as .npy.
"""

import sys
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector

_MARGIN = 8


def _ground(height: np.ndarray, albedo: np.ndarray) -> "bpy.types.Mesh":
    """A vertex at each pixel's centre."""
    height, albedo = np.pad(height, _MARGIN, "wrap"), np.pad(albedo, ((_MARGIN,) * 2, (_MARGIN,) * 2, (0, 0)), "wrap")
    side = len(height)
    y, x = np.indices(height.shape) - (side - 1) / 2
    corners = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1) + np.array([0, side, side + 1, 1])
    mesh = bpy.data.meshes.new("Ground")
    mesh.from_pydata(np.dstack([x, -y, height]).reshape(-1, 3).tolist(), [], corners.tolist())
    mesh.shade_smooth()
    colours = mesh.color_attributes.new("Albedo", "FLOAT_COLOR", "POINT")
    colours.data.foreach_set("color", np.dstack([albedo, np.ones_like(height)]).ravel())
    mesh.materials.append(bpy.data.materials["Material"])
    return mesh


def main(paths: list[Path]) -> None:
    scene, lamp, tree = bpy.context.scene, bpy.data.objects["Light"], bpy.data.materials["Material"].node_tree
    colour, diffuse = tree.nodes.new("ShaderNodeVertexColor"), tree.nodes.new("ShaderNodeBsdfDiffuse")
    colour.layer_name = "Albedo"
    tree.links.new(colour.outputs["Color"], diffuse.inputs["Color"])
    tree.links.new(diffuse.outputs[0], tree.nodes["Material Output"].inputs["Surface"])
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 48, False
    scene.cycles.filter_width, scene.render.image_settings.file_format = 1, "OPEN_EXR"
    scene.camera.location, scene.camera.rotation_euler = (0, 0, 200), (0, 0, 0)
    scene.camera.data.type, scene.camera.data.clip_end, lamp.data.type = "ORTHO", 1000, "SUN"
    for path in paths:
        given = np.load(path)
        side, (turn, rise, share) = len(given["height"]), (float(given[key]) for key in ("turn", "rise", "share"))
        bpy.data.objects["Cube"].data = _ground(given["height"], given["albedo"])
        scene.camera.data.ortho_scale = scene.render.resolution_x = scene.render.resolution_y = side
        towards = Vector((np.cos(turn) * np.cos(rise), np.sin(turn) * np.cos(rise), np.sin(rise)))
        lamp.rotation_euler = towards.to_track_quat("Z", "Y").to_euler()
        lamp.data.energy, lamp.data.angle = np.pi * share / np.sin(rise), 2 * float(given["softness"])
        scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (*[1 - share] * 3, 1)
        scene.render.filepath = str(path.with_suffix(".exr"))
        bpy.ops.render.render(write_still=True)
        pixels = np.array(bpy.data.images.load(scene.render.filepath).pixels, np.float32)
        np.save(path.with_suffix(".npy"), pixels.reshape(side, side, 4)[::-1, :, :3])


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
