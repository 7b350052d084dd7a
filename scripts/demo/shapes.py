"""In Blender: plain meshes and paints to build a scene from. Lengths are in metres."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import bpy

Point = Sequence[float]
Colour = tuple[float, float, float]


def add(name: str, data: Any, at: Point = (0, 0, 0)) -> Any:
    thing = bpy.data.objects.new(name, data)
    thing.location = at
    bpy.context.scene.collection.objects.link(thing)
    return thing


def mesh(name: str, points: Sequence[Point], faces: Sequence[Sequence[int]], material: Any = None) -> Any:
    data = bpy.data.meshes.new(name)
    data.from_pydata(points, [], faces)
    if material:
        data.materials.append(material)
    return add(name, data)


def ramp(tree: Any, value: Any, stops: Iterable[tuple[float, Colour]]) -> Any:
    node = tree.nodes.new("ShaderNodeValToRGB")
    elements = node.color_ramp.elements
    for number, (position, colour) in enumerate(stops):
        element = elements[number] if number < 2 else elements.new(position)
        element.position, element.color = position, (*colour, 1)
    tree.links.new(value, node.inputs[0])
    return node.outputs[0]


def paint(name: str, dark: Colour, light: Colour, blotches: float = 0, roughness: float = 0.85) -> Any:
    """Between two colours: in so many `blotches` to the metre, or else one tone for each loose part of the mesh."""
    material = bpy.data.materials.new(name)
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    geometry, shader = tree.nodes.new("ShaderNodeNewGeometry"), tree.nodes["Principled BSDF"]
    if blotches:
        noise = tree.nodes.new("ShaderNodeTexNoise")
        for setting, value in {"Scale": blotches, "Detail": 4, "Roughness": 0.7}.items():
            noise.inputs[setting].default_value = value
        tree.links.new(geometry.outputs["Position"], noise.inputs["Vector"])
        colour = ramp(tree, noise.outputs[0], [(0.3, dark), (0.65, light)])
    else:
        colour = ramp(tree, geometry.outputs["Random Per Island"], [(0, dark), (1, light)])
    tree.links.new(colour, shader.inputs["Base Color"])
    shader.inputs["Roughness"].default_value = roughness
    shader.inputs["Specular IOR Level"].default_value = 0.2
    return material


def sheet(name: str, rows: Sequence[Sequence[Point]], material: Any = None) -> Any:
    """A smooth surface through a grid of points."""
    width = len(rows[0])
    corners = (row * width + column for row in range(len(rows) - 1) for column in range(width - 1))
    faces = [(corner, corner + 1, corner + width + 1, corner + width) for corner in corners]
    thing = mesh(name, [point for row in rows for point in row], faces, material)
    thing.data.shade_smooth()
    return thing


def turned(name: str, at: Point, profile: Sequence[tuple[float, float]], size: float, material: Any) -> Any:
    """What a lathe makes of pairs of radius and height."""
    angles = [math.tau * step / 32 for step in range(33)]
    rows = [[(radius * math.cos(a), radius * math.sin(a), height) for a in angles] for radius, height in profile]
    thing = sheet(name, rows, material)
    thing.data.set_sharp_from_angle(angle=0.7)
    thing.location, thing.scale = at, (size,) * 3
    return thing


def box(left: float, right: float, bottom: float, top: float, front: float, back: float) -> list[Point]:
    return prism([(left, bottom), (right, bottom), (right, top), (left, top)], front, back)


def prism(outline: Sequence[tuple[float, float]], front: float, back: float) -> list[Point]:
    """The corners of a block with four of X and Z, anticlockwise."""
    return [(x, y, z) for y in (front, back) for x, z in outline]


def blocks(name: str, all_corners: Sequence[Sequence[Point]], material: Any, bevel: float) -> Any:
    sides = [(0, 1, 2, 3), (7, 6, 5, 4), *((b, a, a + 4, b + 4) for a, b in pairwise((0, 1, 2, 3, 0)))]
    faces = [[8 * number + corner for corner in side] for number in range(len(all_corners)) for side in sides]
    thing = mesh(name, [point for corners in all_corners for point in corners], faces, material)
    modifier = thing.modifiers.new("Worn Edges", "BEVEL")
    modifier.width, modifier.segments = bevel, 2
    return thing
