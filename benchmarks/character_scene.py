"""Render a figure that walks and turns, for benchmarks.character. Run it with the bpy wheel of Blender 4.5.

    character_scene.py FOLDER WIDTHxHEIGHT [CHARACTER.glb]

FOLDER gets `frames` (multilayer EXR), `plain` (the same as PNG) and `marks` (red: brush marks that stick to each
surface; green: the figure; blue: things that a painter adds). Without a character, the figure is made of capsules.
"""

import math
import sys
from pathlib import Path
from typing import Any

import bpy

FRAMES = 16


def add(operator: Any, colour: Any, parent: Any = None, **settings: Any) -> Any:
    operator(**settings)
    made, material = bpy.context.object, bpy.data.materials.new("plain")
    material.use_nodes = True
    inputs = material.node_tree.nodes["Principled BSDF"].inputs
    inputs["Base Color"].default_value, inputs["Roughness"].default_value = (*colour, 1), 0.8
    made.data.materials.append(material)
    made.parent = parent
    return made


def capsules(root: Any) -> None:
    def part(parent: Any, place: Any, size: Any, colour: Any, swing: float = 0.0, phase: float = 0.0) -> Any:
        joint = bpy.data.objects.new("joint", None)
        bpy.context.collection.objects.link(joint)
        joint.parent, joint.location = parent, place
        add(bpy.ops.mesh.primitive_uv_sphere_add, colour, joint, location=(0, 0, -0.85 * size[2]), scale=size)
        bpy.ops.object.shade_smooth()
        for frame in range(FRAMES + 2):
            joint.rotation_euler.x = swing * math.sin(0.4 * frame + phase)
            joint.keyframe_insert("rotation_euler", frame=frame)
        return joint

    skin, coat, dark = (0.75, 0.45, 0.3), (0.55, 0.3, 0.06), (0.12, 0.1, 0.2)
    part(root, (0, 0, 1.45), (0.21, 0.15, 0.36), coat)
    head = part(root, (0, 0, 1.75), (0.13, 0.14, 0.16), skin)
    part(head, (0, 0.02, 0.02), (0.2, 0.2, 0.05), (0.4, 0.04, 0.04))
    for side in -1, 1:
        phase = side * math.pi / 2 + 1.2
        part(head, (0.05 * side, -0.125, -0.1), (0.02, 0.02, 0.025), dark)
        arm = part(root, (0.25 * side, 0, 1.38), (0.06, 0.06, 0.19), coat, 0.6, -phase)
        part(arm, (0, 0, -0.3), (0.05, 0.05, 0.18), skin, 0.3, 1 - phase)
        leg = part(root, (0.1 * side, 0, 0.92), (0.085, 0.085, 0.27), dark, 0.5, phase)
        part(leg, (0, 0, -0.44), (0.065, 0.075, 0.26), coat, 0.3, phase - 1)


def character(root: Any, path: str) -> None:
    before = set(bpy.data.objects)
    bpy.ops.import_scene.gltf(filepath=path, disable_bone_shape=True)
    new = set(bpy.data.objects) - before
    rig = next(item for item in new if item.type == "ARMATURE")
    for track in list(rig.animation_data.nla_tracks):
        rig.animation_data.nla_tracks.remove(track)
    rig.animation_data.action = walk = next(action for action in bpy.data.actions if "walk" in action.name.lower())
    rig.animation_data.action_slot = walk.slots[0]
    graph = bpy.context.evaluated_depsgraph_get()
    places = [
        item.matrix_world @ vertex.co
        for item in new
        if item.type == "MESH"
        for vertex in item.evaluated_get(graph).data.vertices
    ]
    root.scale = [1.8 / max(max(axis) - min(axis) for axis in zip(*places, strict=True))] * 3
    for item in new:
        item.parent = item.parent or root


def show_marks(tree: Any, output: Any, density: Any, figure: bool) -> None:
    def node(kind: str, *inputs: Any, **settings: Any) -> Any:
        new = tree.nodes.new(f"ShaderNode{kind}")
        for name, value in settings.items():
            setattr(new, name, value)
        for socket, value in zip(new.inputs, inputs, strict=False):
            if isinstance(value, bpy.types.NodeSocket):
                tree.links.new(value, socket)
            else:
                socket.default_value = value
        return new

    place = node("VectorMath", node("TexCoord").outputs["Generated"], density, operation="MULTIPLY").outputs[0]
    strokes, spots = node("TexVoronoi", place), node("TexVoronoi", place)
    strokes.inputs["Scale"].default_value, spots.inputs["Scale"].default_value = 1, 0.11
    added = node("Math", spots.outputs["Distance"], 0.2, operation="LESS_THAN").outputs[0]
    colour = node("CombineColor", node("SeparateColor", strokes.outputs["Color"]).outputs[0], float(figure), added)
    tree.links.new(node("Emission", colour.outputs[0]).outputs[0], output.inputs[0])


def render(scene: Any, folder: Path, kind: str) -> None:
    scene.render.image_settings.file_format = kind
    bpy.data.images["Render Result"].save_render(
        str(folder / f"{scene.frame_current:04}.{'png' if kind == 'PNG' else 'exr'}")
    )


def main(name: str, size: str, model: str | None = None) -> None:
    folder = Path(name).resolve()
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.context.preferences.edit.keyframe_new_interpolation_type = "LINEAR"
    scene, root, mesh = bpy.context.scene, bpy.data.objects.new("root", None), bpy.ops.mesh
    scene.collection.objects.link(root)
    character(root, model) if model else capsules(root)
    add(mesh.primitive_plane_add, (0.16, 0.28, 0.07), size=30)
    add(mesh.primitive_cube_add, (0.7, 0.55, 0.4), size=2.6, location=(-1.9, 4, 1.3), rotation=(0, 0, 0.5))
    add(mesh.primitive_cone_add, (0.04, 0.18, 0.07), radius1=0.9, depth=3, location=(1.7, 4.5, 1.5))
    add(mesh.primitive_cube_add, (0.08, 0.17, 0.55), size=0.55, location=(0.7, 0.9, 0.275), rotation=(0, 0, 0.4))
    bpy.ops.object.light_add(type="SUN", rotation=(0.85, 0, -0.7))
    bpy.context.object.data.energy = 2.8
    scene.world = bpy.data.worlds.new("sky")
    scene.world.use_nodes = True
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = 0.25, 0.4, 0.7, 1
    bpy.ops.object.camera_add(location=(0, -3.4, 1.3), rotation=(1.47, 0, 0))
    scene.camera = bpy.context.object
    for frame, share in (0, 0), (FRAMES + 1, 1):
        root.location.x, root.rotation_euler.z, scene.camera.location.x = share - 0.5, 1.7 * share - 0.2, 0.2 * share
        for item, path in (root, "location"), (root, "rotation_euler"), (scene.camera, "location"):
            item.keyframe_insert(path, frame=frame)
    layer, cycles = scene.view_layers[0], scene.cycles
    layer.use_pass_z = layer.use_pass_normal = layer.use_pass_vector = layer.use_pass_cryptomatte_object = True
    scene.render.engine, scene.view_settings.view_transform, scene.render.dither_intensity = "CYCLES", "Standard", 0
    cycles.samples, cycles.max_bounces, cycles.denoising_quality, cycles.denoising_prefilter = 8, 2, "FAST", "FAST"
    scene.render.resolution_x, scene.render.resolution_y = map(int, size.split("x"))
    for frame in range(1, FRAMES + 1):
        scene.frame_set(frame)
        bpy.ops.render.render()
        render(scene, folder / "frames", "OPEN_EXR_MULTILAYER")
        render(scene, folder / "plain", "PNG")

    for item in (item for item in scene.objects if item.type == "MESH"):
        material, figure = bpy.data.materials.new("marks"), item in root.children_recursive
        material.use_nodes = True
        density = [
            max(extent, 0.1) * rate
            for extent, rate in zip(item.dimensions, (40, 40, 14) if figure else (6, 7, 16), strict=True)
        ]
        show_marks(material.node_tree, material.node_tree.nodes["Material Output"], density, figure)
        material.cycles.emission_sampling, layer.material_override = "NONE", None
        for slot in item.material_slots:
            slot.material = material
    show_marks(scene.world.node_tree, scene.world.node_tree.nodes["World Output"], (25, 25, 80), False)
    scene.view_settings.view_transform, cycles.use_denoising, cycles.max_bounces = "Raw", False, 0
    for frame in range(1, FRAMES + 1):
        scene.frame_set(frame)
        bpy.ops.render.render()
        render(scene, folder / "marks", "PNG")


if __name__ == "__main__":
    main(*sys.argv[1:])
