"""Run in the bpy wheel: render a white floor with things on it and around it, under a sun, a lamp or a window.

The arguments are a folder and a number of scenes. Each is rendered as N.exr, and as N_bare.exr without the things.
N.json has the camera. The floor is white so that training can give it any material afterwards.
"""

import json
import sys
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector

WIDTH, HEIGHT = 224, 160
_SOLIDS = ("cube", "cylinder", "uv_sphere", "monkey", "cone", "torus")


def _material(name: str, colour: tuple[float, ...]) -> Any:
    material = bpy.data.materials.new(name)
    material.use_nodes = True
    material.node_tree.nodes["Principled BSDF"].inputs["Base Color"].default_value = colour
    return material


def _mesh(kind: str, material: Any) -> Any:
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")()
    mesh = bpy.context.object.data
    bpy.data.objects.remove(bpy.context.object)
    mesh.materials.append(material)
    return mesh


def _add(mesh: Any, place: Any, size: Any, turn: Any) -> Any:
    thing = bpy.data.objects.new("Thing", mesh)
    thing.location, thing.scale, thing.rotation_euler = place, size, turn
    bpy.context.scene.collection.objects.link(thing)
    return thing


def _aim(thing: Any, away: Vector, distance: float, roll: float = 0) -> None:
    """Look at the origin from that direction."""
    thing.location = away * distance
    thing.rotation_euler = (away.to_track_quat("Z", "Y").to_matrix() @ Matrix.Rotation(roll, 3, "Z")).to_euler()


def _direction(turn: float, slant: float) -> Vector:
    return Vector((np.sin(slant) * np.cos(turn), np.sin(slant) * np.sin(turn), np.cos(slant)))


def _light(random: np.random.Generator, lamp: Any, eye: Vector) -> Vector:
    """Set the lamp and the sky, and give the direction of the lamp."""
    kind = str(random.choice(["SUN", "POINT", "AREA"], p=[0.4, 0.25, 0.35]))
    lamp.data.type, away = kind, _direction(random.uniform(0, 7), random.uniform(0.2, 1.1))
    if kind == "SUN":
        lamp.data.energy, lamp.data.angle, distance = 3, np.exp(random.uniform(-4.6, -1.2)), 3.0
    else:
        if random.random() < 0.6:  # Where the floor mirrors it into the camera.
            away = (Vector((-eye.x, -eye.y, eye.z)) + Vector(random.normal(0, 0.2, 3))).normalized()
            away.z = max(away.z, 0.25)
        distance = random.uniform(1, 3)
        lamp.data.energy = (35 if kind == "POINT" else 9) * distance**2
        setattr(lamp.data, "shadow_soft_size" if kind == "POINT" else "size", random.uniform(0.1, 0.9) ** 2)
    _aim(lamp, away, distance, random.uniform(0, 7))
    sky = random.uniform(0.08, 0.7) * np.array([0.8, 1, 1.35]) ** random.uniform(-0.3, 1.2)
    bpy.context.scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (*sky, 1)
    return away


def _furnish(random: np.random.Generator, meshes: list[Any], to_lamp: Vector) -> list[Any]:
    things = []
    for _ in range(random.choice(4, p=[0.3, 0.4, 0.2, 0.1])):  # On the floor, mostly near the picture's edge.
        size = random.uniform(0.03, 0.2, 3) * (1, 1, random.choice([0.3, 1, 3]))
        place = _direction(random.uniform(0, 7), np.pi / 2) * random.uniform(0.3, 0.8) + Vector((0, 0, size[2]))
        things.append(_add(meshes[random.integers(len(meshes))], place, size, (0, 0, random.uniform(0, 7))))
    if random.random() < 0.35:  # A wall or a kerb, on the far side or to the left or right.
        turn, height = random.uniform(0, np.pi), random.choice([0.04, 0.6])
        place = _direction(turn, np.pi / 2) * random.uniform(1.4, 1.9)
        things.append(_add(meshes[0], place, (1, random.choice([0.4, 6]), height), (0, 0, turn)))
    if random.random() < 0.55:  # Out of sight, between the lamp and the floor: a figure, or leaves.
        leaves = random.random() < 0.3
        centre = to_lamp * random.uniform(0.3, 0.8) + Vector((*random.normal(0, 0.3, 2), 0))
        for _ in range(60 if leaves else random.integers(1, 6)):
            size = random.uniform(0.01, 0.05 if leaves else 0.2, 3)
            place = centre + Vector(random.normal(0, 0.2 if leaves else 0.1, 3))
            things.append(_add(meshes[random.integers(len(meshes))], place, size, random.uniform(0, 7, 3)))
            things[-1].visible_camera = things[-1].visible_glossy = False
    return things


def _render(path: Path, samples: int) -> None:
    scene = bpy.context.scene
    scene.cycles.samples, scene.render.filepath = samples, str(path)
    bpy.ops.render.render(write_still=True)


def main(folder: Path, count: int) -> None:
    scene, lamp = bpy.context.scene, bpy.data.objects["Light"]
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    scene.render.engine, scene.cycles.use_denoising, scene.cycles.max_bounces = "CYCLES", False, 1
    scene.render.resolution_x, scene.render.resolution_y = WIDTH, HEIGHT
    scene.render.image_settings.file_format, scene.render.image_settings.color_depth = "OPEN_EXR_MULTILAYER", "16"
    for name in ("diffuse_direct", "diffuse_indirect", "diffuse_color", "glossy_direct", "glossy_indirect"):
        setattr(scene.view_layers[0], f"use_pass_{name}", True)
    # The floor alone has no red in its colour, which makes that channel of the colour pass the things' mask.
    floor, grey = _material("Floor", (0, 0.4, 0.4, 1)), _material("Thing", (0.4, 0.4, 0.4, 1))
    _add(_mesh("plane", floor), (0, 0, 0), (50, 50, 1), (0, 0, 0))
    meshes = [_mesh(kind, grey) for kind in _SOLIDS]
    for number in range(count):
        if (folder / f"{number}.json").exists():
            continue
        random = np.random.default_rng(number)
        eye, focal = _direction(-np.pi / 2, random.uniform(0.01, 0.9)), random.uniform(0.72, 1.1)
        _aim(scene.camera, eye, 1.5 * focal, random.normal(0, 0.15))
        scene.camera.data.lens = focal * scene.camera.data.sensor_width
        floor.node_tree.nodes["Principled BSDF"].inputs["Roughness"].default_value = random.uniform(0.12, 0.55)
        to_lamp = _light(random, lamp, eye)
        _render(folder / f"{number}_bare.exr", 2)
        things = _furnish(random, meshes, to_lamp)
        _render(folder / f"{number}.exr", 10)
        # Blender's camera looks along -z with y up, and the lessons' along z with y down.
        normal = np.array(scene.camera.rotation_euler.to_matrix())[2] * (-1, 1, 1)
        (folder / f"{number}.json").write_text(json.dumps({"normal": normal.tolist(), "focal": focal}))
        for thing in things:
            bpy.data.objects.remove(thing)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
