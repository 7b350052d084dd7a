"""Run by gallery.py in the bpy wheel: render each folder's maps on a floor, under a low sun."""

import math
import sys
from pathlib import Path

import bpy


def main(side: int, folders: list[Path]) -> None:
    scene = bpy.context.scene
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    bpy.ops.mesh.primitive_plane_add(size=8)
    floor = bpy.context.object
    for corner in floor.data.uv_layers.active.data:
        corner.uv *= 4
    scene.camera.location, scene.camera.rotation_euler = (0.9, -2.2, 2.3), (math.radians(45), 0, math.radians(22))
    lamp = bpy.data.objects["Light"]
    lamp.data.type, lamp.rotation_euler = "SUN", (math.radians(58), 0, math.radians(-110))
    lamp.data.energy = 5
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 12, False
    scene.view_settings.view_transform = "Standard"
    scene.render.resolution_x = scene.render.resolution_y = side

    floor.data.materials.append(material := bpy.data.materials["Material"])
    nodes, link = material.node_tree.nodes, material.node_tree.links.new
    surface, bumps = nodes["Principled BSDF"].inputs, nodes.new("ShaderNodeNormalMap")
    link(bumps.outputs[0], surface["Normal"])
    sockets = {"basecolor": surface["Base Color"], "roughness": surface["Roughness"], "normal": bumps.inputs["Color"]}
    for folder in folders:
        for name, socket in sockets.items():
            node = nodes.new("ShaderNodeTexImage")
            node.image = bpy.data.images.load(str(next(folder.glob(f"*_{name}.png"))))
            node.image.colorspace_settings.is_data = name != "basecolor"
            link(node.outputs["Color"], socket)
        scene.render.filepath = str(folder / "render.png")
        bpy.ops.render.render(write_still=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), [Path(folder) for folder in sys.argv[2:]])
