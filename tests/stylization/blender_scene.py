"""Run with a Python that has bpy: renders a tiny scene into a folder, as multilayer EXRs and Blender's own PNGs.

A red cube moves right and up in front of a blue ball, on a grey floor under a pale sky.
"""

import json
import sys
from pathlib import Path

import bpy

VIEWS = {
    "standard": {"view_transform": "Standard", "look": "None", "exposure": 0.0, "gamma": 1.0},
    "standard_graded": {"view_transform": "Standard", "look": "None", "exposure": -0.7, "gamma": 1.4},
    "agx": {"view_transform": "AgX", "look": "None", "exposure": 0.0, "gamma": 1.0},
    "agx_graded": {"view_transform": "AgX", "look": "AgX - Punchy", "exposure": 1.2, "gamma": 0.8},
    "filmic_graded": {"view_transform": "Filmic", "look": "High Contrast", "exposure": 0.5, "gamma": 1.1},
}


def finish(name, material, colour):
    thing = bpy.context.object
    thing.name = name
    paint = bpy.data.materials.new(material)
    paint.use_nodes = True
    surface = paint.node_tree.nodes["Principled BSDF"].inputs
    surface["Base Color"].default_value, surface["Specular IOR Level"].default_value = (*colour, 1), 0
    thing.data.materials.append(paint)
    return thing


def build():
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene = bpy.context.scene
    bpy.ops.mesh.primitive_plane_add(size=14, location=(0, 0, -1))
    finish("Floor", "Grey", (0.4, 0.4, 0.4))
    bpy.ops.mesh.primitive_uv_sphere_add(location=(0.6, 2.5, 0.2), radius=1.2)
    finish("Bäll.001", "Blue", (0.05, 0.1, 0.8))
    bpy.ops.mesh.primitive_cube_add(size=1.4)
    cube = finish("Cube", "Red", (0.8, 0.05, 0.05))
    for frame in range(5):
        cube.location = (-1.6 + 0.3 * frame, 0, 0.1 * frame)
        cube.keyframe_insert("location", frame=frame)
    bpy.ops.object.light_add(type="SUN", rotation=(0.8, 0.4, 0))
    bpy.context.object.data.energy = 3
    bpy.ops.object.camera_add(location=(0, -8, 0.8), rotation=(1.5, 0, 0))
    scene.camera = bpy.context.object
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.use_nodes = True
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (0.5, 0.6, 0.7, 1)
    scene.render.engine = "CYCLES"
    scene.render.resolution_x, scene.render.resolution_y = 96, 64
    scene.cycles.samples, scene.cycles.use_denoising = 16, False
    layer = scene.view_layers[0]
    for name in ("z", "normal", "vector", "diffuse_color", "diffuse_direct", "diffuse_indirect", "environment"):
        setattr(layer, f"use_pass_{name}", True)
    layer.use_pass_cryptomatte_object = layer.use_pass_cryptomatte_material = True
    return scene


def save(scene, path):
    settings, layered = scene.render.image_settings, path.suffix == ".exr"
    if hasattr(settings, "media_type"):
        settings.media_type = "MULTI_LAYER_IMAGE" if layered else "IMAGE"
    settings.file_format = "OPEN_EXR_MULTILAYER" if layered else "PNG"
    settings.color_mode, settings.color_depth = "RGBA", "32" if layered else "8"
    bpy.data.images["Render Result"].save_render(str(path), scene=scene)


def main(folder):
    scene = build()
    (folder / "frames").mkdir(parents=True, exist_ok=True)
    for frame in (1, 2, 3):
        scene.frame_set(frame)
        bpy.ops.render.render()
        save(scene, folder / "frames" / f"shot_{frame:04}.exr")

    scene.render.film_transparent = True
    scene.view_layers.new("Bare").material_override = bpy.data.materials["Grey"]
    bpy.ops.render.render()
    save(scene, folder / "transparent.exr")
    for name, view in VIEWS.items():
        for setting, value in view.items():
            setattr(scene.view_settings, setting, value)
        save(scene, folder / f"{name}.png")
    config = Path(bpy.utils.system_resource("DATAFILES", path="colormanagement")) / "config.ocio"
    (folder / "facts.json").write_text(json.dumps({"config": str(config), "views": VIEWS}))


if __name__ == "__main__":
    main(Path(sys.argv[-1]))
