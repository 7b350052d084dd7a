"""Run by flicker.py with a Python that has bpy: CLIP FOLDER FRAMES renders the frames that the folder lacks."""

import math
import sys
from pathlib import Path
from typing import Any

import bpy


def dress(name: str, colour: tuple[float, float, float], texture: str | None = None, scale: float = 1.0) -> Any:
    """Give the newest object a matt material, flat or with a procedural texture."""
    thing, material = bpy.context.object, bpy.data.materials.new(name)
    thing.name, material.use_nodes = name, True
    thing.data.materials.append(material)
    nodes, links = material.node_tree.nodes, material.node_tree.links
    surface = nodes.new("ShaderNodeBsdfDiffuse")
    surface.inputs["Color"].default_value = (*colour, 1)
    links.new(surface.outputs[0], nodes["Material Output"].inputs["Surface"])
    if texture:
        place, pattern, ramp = (nodes.new(f"ShaderNode{kind}") for kind in ("TexCoord", texture, "ValToRGB"))
        pattern.inputs["Scale"].default_value = scale
        dark, light = ramp.color_ramp.elements
        dark.position, dark.color = 0.3, (*(0.25 * value for value in colour), 1)
        light.position, light.color = 0.7, (*colour, 1)
        links.new(place.outputs["Object"], pattern.inputs["Vector"])
        links.new(pattern.outputs[0], ramp.inputs[0])
        links.new(ramp.outputs[0], surface.inputs["Color"])
    return thing


def paint_surfaces() -> None:
    """Lay streaks of other colours on every surface: the truth for a keyframe of the plain scene."""
    for material in bpy.data.materials:
        nodes, links = material.node_tree.nodes, material.node_tree.links
        surface = next(node for node in nodes if node.type == "BSDF_DIFFUSE")
        place, streaks, ramp = (nodes.new(f"ShaderNode{kind}") for kind in ("TexCoord", "TexNoise", "ValToRGB"))
        streaks.texture_mapping.scale, streaks.inputs["Scale"].default_value = (0.3, 0.8, 1.5), 4
        red, green, blue, _ = surface.inputs["Color"].default_value
        dark, light = ramp.color_ramp.elements
        dark.position, dark.color = 0.42, (0.3 * blue, 0.2 * red, 0.6 * green, 1)
        light.position, light.color = 0.58, (blue, red, green, 1)
        links.new(place.outputs["Object"], streaks.inputs["Vector"])
        links.new(streaks.outputs[0], ramp.inputs[0])
        links.new(ramp.outputs[0], surface.inputs["Color"])


def build(clip: str) -> Any:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene, add = bpy.context.scene, bpy.ops.mesh
    add.primitive_plane_add(size=80)
    dress("Ground", (0.35, 0.42, 0.18), "TexNoise", 0.8)
    add.primitive_cylinder_add(vertices=128, radius=16, depth=9, location=(0, 0, 4), end_fill_type="NOTHING")
    wall = dress("Wall", (0.45, 0.6, 0.85))
    wall.visible_shadow = False
    bpy.ops.object.shade_smooth()
    add.primitive_cube_add(size=2, location=(2.4, 2.2, 1), rotation=(0, 0, 0.5))
    dress("Crate", (0.8, 0.55, 0.25), "TexChecker", 1.7)
    add.primitive_cone_add(radius1=1, depth=3, location=(-3, 2.5, 1.5))
    dress("Cone", (0.8, 0.75, 0.6))
    add.primitive_monkey_add(size=2, location=(0, 0.6, 1.3))
    monkey = dress("Monkey", (0.8, 0.35, 0.1))
    add.primitive_uv_sphere_add(radius=0.8, location=(-1.8, -1.6, 0.8))
    ball = dress("Ball", (0.2, 0.3, 0.9), "TexVoronoi", 3.0)
    bpy.ops.object.shade_smooth()
    bpy.ops.object.light_add(type="SUN", rotation=(0.9, 0.2, -0.6))
    bpy.context.object.data.energy = 2.5
    bpy.ops.object.camera_add()
    camera = scene.camera = bpy.context.object
    camera.data.lens = 40
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.use_nodes = True
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (0.4, 0.4, 0.45, 1)

    for frame in range(102):
        along = frame / 100 - 0.5
        angle = 1.1 * along if clip == "orbit" else 0.0
        camera.location = (9 * math.sin(angle) + (2 * along if clip == "pan" else 0), -9 * math.cos(angle), 2.8)
        camera.rotation_euler = (1.4, 0, angle - (0.4 * along if clip == "pan" else 0))
        if clip == "orthographic":
            camera.data.type, camera.data.ortho_scale = "ORTHO", 9
            camera.location, camera.rotation_euler = (4 * along, -8, 6), (1.02, 0, 0)
        if clip == "crossing":
            ball.location.x, monkey.location.x = 6 * along, -4 * along
        for thing in (camera, ball, monkey):
            for path in ("location", "rotation_euler"):
                thing.keyframe_insert(path, frame=frame)

    scene.render.engine, scene.render.use_persistent_data = "CYCLES", True
    scene.render.resolution_x, scene.render.resolution_y = 320, 240
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.max_bounces = 12, False, 0
    layer = scene.view_layers[0]
    layer.use_pass_z = layer.use_pass_vector = layer.use_pass_normal = layer.use_pass_cryptomatte_object = True
    layer.use_pass_diffuse_color = layer.use_pass_diffuse_direct = layer.use_pass_diffuse_indirect = True
    settings = scene.render.image_settings
    if hasattr(settings, "media_type"):
        settings.media_type = "MULTI_LAYER_IMAGE"
    settings.file_format, settings.color_depth = "OPEN_EXR_MULTILAYER", "32"
    return scene


def main(clip: str, folder: Path, frames: int) -> None:
    scene = build("pan" if clip == "painted_pan" else clip)
    if clip == "painted_pan":
        paint_surfaces()
    folder.mkdir(parents=True, exist_ok=True)
    for frame in range(1, frames + 1):
        path, partial = folder / f"{frame:04}.exr", folder / ".partial.exr"
        if not path.exists():
            scene.frame_set(frame)
            bpy.ops.render.render()
            bpy.data.images["Render Result"].save_render(str(partial), scene=scene)
            partial.replace(path)


if __name__ == "__main__":
    main(sys.argv[-3], Path(sys.argv[-2]), int(sys.argv[-1]))
