"""Run by maps_renders.py in the bpy wheel: render each folder's maps from above, under a sun 22° high."""

import math
import sys
from pathlib import Path

import bpy


def main(side: int, folders: list[Path]) -> None:
    scene, lamp = bpy.context.scene, bpy.data.objects["Light"]
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    bpy.ops.mesh.primitive_plane_add(size=2)
    scene.camera.location, scene.camera.rotation_euler = (0, 0, 3), (0, 0, 0)
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 2
    lamp.data.type, lamp.rotation_euler = "SUN", (math.radians(68), 0, math.radians(-135))
    lamp.data.energy, lamp.data.angle = 8, 0.02
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (0.1, 0.11, 0.13, 1)
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 4, False
    scene.view_settings.view_transform, scene.cycles.filter_width = "Standard", 1
    scene.render.resolution_x = scene.render.resolution_y = side

    bpy.context.object.data.materials.append(material := bpy.data.materials["Material"])
    nodes, link = material.node_tree.nodes, material.node_tree.links.new
    surface, bumps = nodes["Principled BSDF"].inputs, nodes.new("ShaderNodeNormalMap")
    link(bumps.outputs[0], surface["Normal"])
    sockets = {"basecolor": surface["Base Color"], "roughness": surface["Roughness"], "normal": bumps.inputs["Color"]}
    for folder in folders:
        for name, socket in sockets.items():
            node = nodes.new("ShaderNodeTexImage")
            node.image = bpy.data.images.load(str(folder / f"tile_{name}.png"))
            node.image.colorspace_settings.is_data = name != "basecolor"
            link(node.outputs["Color"], socket)
        scene.render.filepath = str(folder / "render.png")
        bpy.ops.render.render(write_still=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), [Path(folder) for folder in sys.argv[2:]])
