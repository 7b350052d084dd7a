"""In Blender: a sunlit courtyard. Its wall lies along X, faces the camera, and like the paving has no material yet."""

import math
from itertools import chain, pairwise
from random import Random
from typing import Any, NamedTuple

import bmesh
import bpy
from mathutils import Vector, noise

from scripts.demo import plants, shapes

_TOP, _THICKNESS = 2.7, 0.36
_GATE, _RADIUS, _SPRING, _FRAME = 0.85, 0.62, 1.5, 0.22
"""The arch: its middle, its half width, where its curve begins, and the width of its stones."""
_CELL = 0.1
_POT = ((0, 0), (0.33, 0), (0.43, 0.35), (0.49, 0.78), (0.55, 0.8), (0.55, 0.92), (0.47, 0.92), (0.46, 0.8), (0, 0.8))
_JAR = (
    *((0.17 + 0.2 * math.sin(math.pi * (step / 12) ** 1.4), 0.88 * step / 12) for step in range(13)),
    *((0.16, 0.93), (0.21, 0.97), (0.21, 1), (0.14, 1), (0.12, 0.8)),
)


class Courtyard(NamedTuple):
    wall: Any
    paving: Any
    garden: list[Any]
    """The pots and plants."""


def _steps(start: float, end: float, step: float = _CELL) -> list[float]:
    count = round((end - start) / step)
    return [start + (end - start) * number / count for number in range(count + 1)]


def _lay_out(thing: Any, up: int, levels: int) -> Any:
    """Give it UVs in metres, from X and the axis `up`, and enough faces for displacement."""
    data = thing.data
    places = (data.vertices[corner.vertex_index].co for corner in data.loops)
    data.uv_layers.new().data.foreach_set("uv", [value for place in places for value in (place.x, place[up])])
    modifier = thing.modifiers.new("Displacement Faces", "SUBSURF")
    modifier.subdivision_type, modifier.render_levels, modifier.levels = "SIMPLE", levels, 1
    return thing


def _wall(levels: int) -> Any:
    wall = shapes.sheet("Wall", [[(x, 0, z) for x in _steps(-3.6, 4.2)] for z in _steps(-0.1, _TOP)])

    def is_open(place: Any) -> bool:
        return math.hypot(place.x - _GATE, max(0, place.z - _SPRING)) < _RADIUS + _FRAME / 2

    cut = bmesh.new()
    cut.from_mesh(wall.data)
    bmesh.ops.delete(cut, geom=[face for face in cut.faces if is_open(face.calc_center_median())], context="FACES")
    cut.to_mesh(wall.data)
    cut.free()
    return _lay_out(wall, 2, levels)


def _paving(levels: int) -> Any:
    depths = [*_steps(-4.2, 0.4), *_steps(0.6, 4, 0.2)]
    return _lay_out(shapes.sheet("Paving", [[(x, y, 0) for x in _steps(-3.4, 4.6)] for y in depths]), 1, levels)


def moss_at(place: Any) -> float:
    """From 0 to 1: thick along the wall and in patches, and worn away on the way to the arch."""
    path = _GATE + 0.3 * place.y + 0.25 * math.sin(1.1 * place.y)
    aside = min(1, abs(place.x - path) / 1.5)
    return min(1, max(0, 0.14 + aside * (0.3 + 0.4 * math.exp(-2 * abs(place.y)) + 0.5 * noise.noise(place * 1.3))))


def _stonework(dice: Random) -> None:
    front, stones = -0.05, []
    for side in (-1, 1):
        for course, (bottom, top) in enumerate(pairwise(_steps(-0.05, _SPRING, 0.3))):
            left, right = sorted(
                _GATE + side * reach for reach in (_RADIUS, _RADIUS + _FRAME + 0.11 * (1 - course % 2))
            )
            stones.append(shapes.box(left, right, bottom, top, front + dice.uniform(-0.008, 0.008), _THICKNESS))
    for number, (start, end) in enumerate(pairwise(_steps(0, math.pi, math.pi / 11))):
        key = 0.07 * (number == 5)
        outer = _RADIUS + _FRAME + key + dice.uniform(0, 0.025)
        corners = ((_RADIUS, start), (outer, start), (outer, end), (_RADIUS, end))
        outline = [(_GATE + reach * math.cos(angle), _SPRING + reach * math.sin(angle)) for reach, angle in corners]
        stones.append(shapes.prism(outline, front - key / 2 + dice.uniform(-0.008, 0.008), _THICKNESS))
    for left, right in pairwise(_steps(-3.6, 4.2, 0.6)):
        stones.append(shapes.box(left, right, _TOP, _TOP + dice.uniform(0.09, 0.1), -0.09, _THICKNESS))
    shapes.blocks("Stonework", stones, shapes.paint("Limestone", (0.4, 0.33, 0.24), (0.66, 0.58, 0.45), 7), 0.014)


def _pots(dice: Random) -> None:
    clay = shapes.paint("Terracotta", (0.42, 0.13, 0.05), (0.58, 0.27, 0.14), 6)
    glaze = shapes.paint("Glaze", (0.02, 0.12, 0.4), (0.06, 0.32, 0.6), 5, roughness=0.2)
    leaf = shapes.paint("Leaf", (0.06, 0.17, 0.02), (0.28, 0.42, 0.05), roughness=0.45)
    x, y = -0.85, -0.75
    shapes.turned("Tree's Pot", (x, y, 0), _POT, 0.56, clay)
    bark = shapes.paint("Bark", (0.06, 0.04, 0.02), (0.2, 0.14, 0.08), 30)
    shapes.turned("Soil", (x, y, 0.46), ((0.26, 0), (0, 0.03)), 1, bark)
    shapes.turned("Trunk", (x, y, 0.4), ((0.04, 0), (0.026, 0.1), (0.02, 1.1)), 1, bark)
    plants.foliage("Lemon Tree", dice, plants.crown(dice, (x, y, 1.5), (0.36, 0.36, 0.36), 45, 70), 0.085, leaf)
    lemon = shapes.paint("Lemon", (0.9, 0.55, 0.01), (0.9, 0.68, 0.03), roughness=0.4)
    plants.fruit("Lemons", plants.cloud(dice, (x, y, 1.47), (0.45, 0.45, 0.43), 55), 0.034, lemon)

    shapes.turned("Jar", (2.36, -0.4, 0), _JAR, 0.85, glaze)
    flower = shapes.paint("Geranium", (0.7, 0.01, 0.01), (0.9, 0.08, 0.04))
    for x, y, size in ((-0.33, -0.95, 0.3), (1.68, -0.62, 0.27)):
        shapes.turned("Pot", (x, y, 0), _POT, size, clay)
        plants.foliage("Leaves", dice, plants.cloud(dice, (x, y, 1.2 * size), (0.22, 0.22, 0.13), 500), 0.06, leaf)
        heads = plants.cloud(dice, (x, y, 1.6 * size), (0.21, 0.21, 0.09), 20)
        petals = chain.from_iterable(plants.cloud(dice, head, (0.03,) * 3, 30) for head in heads)
        plants.foliage("Flowers", dice, petals, 0.03, flower)


def _climber(dice: Random) -> None:
    """It spills over the wall in strands."""
    leaves: list[Any] = []
    blossom: list[Any] = []
    for _ in range(34):
        x = dice.triangular(-2.3, -0.45, -1.5)
        length = dice.uniform(0.2, 1) ** 2 * math.exp(-((x + 1.75) ** 2))
        for z in _steps(_TOP - length, _TOP + dice.uniform(0.1, 0.3), 0.07):
            place, thick = (x + 0.1 * math.sin(5 * z + 9 * x), -0.14, z), 0.05 + 0.1 * (z > _TOP - 0.1)
            (blossom if dice.random() < 0.58 else leaves).extend(plants.cloud(dice, place, (thick,) * 3, 20))
    plants.foliage("Climber", dice, leaves, 0.07, shapes.paint("Vine", (0.08, 0.2, 0.02), (0.32, 0.45, 0.07)))
    plants.foliage("Blossom", dice, blossom, 0.055, shapes.paint("Blossom", (0.75, 0.03, 0.28), (1, 0.3, 0.6)))


def _landscape(dice: Random) -> None:
    wheat = shapes.paint("Wheat", (0.42, 0.33, 0.04), (0.75, 0.5, 0.09), 0.5)
    shapes.sheet("Field", [[(x, y, -0.05) for x in (-300, 300)] for y in (-40, 300)], wheat)
    for distance, height, dark, light in (
        (70, 4, (0.08, 0.17, 0.05), (0.36, 0.4, 0.1)),
        (220, 22, (0.14, 0.23, 0.38), (0.2, 0.3, 0.42)),
    ):
        ridge = [(x, 0.8 + 0.7 * noise.noise((4 * x, distance, 0))) for x in _steps(-1, 1.5, 0.02)]
        rows = [
            [(x * distance, distance * (1 + back / 3), height * rise * math.sin(back) - 0.1) for x, rise in ridge]
            for back in _steps(0, 1.6, 0.2)
        ]
        shapes.sheet("Hills", rows, shapes.paint("Hills", dark, light, 10 / distance))
    needles = shapes.paint("Cypress", (0.012, 0.04, 0.012), (0.07, 0.14, 0.03))
    # The far ones are sunk to their widest part, or they would seem to float.
    for x, y, z, tall in ((7.6, 6.5, 0, 7.2), (7.4, 8.5, 0, 6.6), (16.6, 44, -1.2, 6.0), (19.3, 47, -0.9, 4.6)):
        plants.foliage("Cypress", dice, plants.flame(dice, (x, y, z), tall, 5000), 0.2, needles)
    hedge = chain.from_iterable(plants.cloud(dice, (x, 4.2, 0.1), (0.4, 0.35, 0.3), 500) for x in _steps(1, 5, 0.55))
    plants.foliage("Lavender", dice, hedge, 0.08, shapes.paint("Lavender", (0.12, 0.14, 0.16), (0.4, 0.24, 0.75)))


def _daylight(scene: Any) -> None:
    sun = bpy.data.lights.new("Sun", "SUN")
    sun.energy, sun.color, sun.angle = 8.0, (1.0, 0.81, 0.57), math.radians(1)
    shapes.add("Sun", sun, (0, 0, 6)).rotation_euler = Vector((1, -0.5, 0.48)).to_track_quat("Z", "Y").to_euler()

    tree = scene.world.node_tree
    towards = tree.nodes.new("ShaderNodeTexCoord").outputs["Generated"]
    axes, flattened = tree.nodes.new("ShaderNodeSeparateXYZ"), tree.nodes.new("ShaderNodeMapping")
    clouds, both = tree.nodes.new("ShaderNodeTexNoise"), tree.nodes.new("ShaderNodeMixRGB")
    flattened.inputs["Scale"].default_value = (1, 1, 3)
    clouds.inputs["Scale"].default_value, clouds.inputs["Detail"].default_value = 4, 5
    both.inputs[2].default_value = (1, 0.92, 0.82, 1)
    blue = [(0, (0.9, 0.82, 0.7)), (0.12, (0.42, 0.62, 0.88)), (0.45, (0.13, 0.33, 0.8))]
    for source, target in (
        (towards, axes.inputs[0]),
        (towards, flattened.inputs[0]),
        (flattened.outputs[0], clouds.inputs["Vector"]),
        (shapes.ramp(tree, clouds.outputs[0], [(0.52, (0, 0, 0)), (0.66, (1, 1, 1))]), both.inputs[0]),
        (shapes.ramp(tree, axes.outputs["Z"], blue), both.inputs[1]),
        (both.outputs[0], tree.nodes["Background"].inputs["Color"]),
    ):
        tree.links.new(source, target)
    tree.nodes["Background"].inputs["Strength"].default_value = 1.05
    scene.world.cycles.sampling_method = "NONE"
    scene.view_settings.view_transform = "Khronos PBR Neutral"


def _camera(scene: Any) -> None:
    camera = bpy.data.cameras.new("Camera")
    camera.lens, camera.shift_y, camera.clip_end = 35, -0.04, 1000
    scene.camera = shapes.add("Camera", camera, (-1.15, -4.9, 1.55))
    scene.camera.rotation_euler = (math.radians(90), 0, math.radians(-16))


def build(scene: Any, fine: bool) -> Courtyard:
    """Replace all that is in the scene. `fine` gives the wall and the paving 16 times the faces."""
    bpy.data.batch_remove(list(bpy.data.objects))
    _pots(Random(1))
    _climber(Random(1))
    garden = list(scene.objects)
    _stonework(Random(1))
    _landscape(Random(1))
    _daylight(scene)
    _camera(scene)
    levels = 3 if fine else 1
    return Courtyard(_wall(levels), _paving(levels), garden)
