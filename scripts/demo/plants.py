"""In Blender: plants, as clouds of leaves."""

import math
from collections.abc import Iterable, Iterator
from random import Random
from typing import Any

import bmesh
from mathutils import Matrix, Vector

from scripts.demo import shapes
from scripts.demo.shapes import Point


def _direction(dice: Random) -> Any:
    return Vector([dice.gauss(0, 1) for _ in range(3)]).normalized()


def cloud(dice: Random, centre: Point, radii: Point, count: int) -> Iterator[Any]:
    """Points in an ellipsoid, most of them near its surface."""
    for _ in range(count):
        yield Vector(centre) + _direction(dice) * Vector(radii) * dice.random() ** 0.25


def crown(dice: Random, centre: Point, radii: Point, boughs: int, leaves: int) -> Iterator[Any]:
    for bough in cloud(dice, centre, radii, boughs):
        yield from cloud(dice, bough, (0.42 * min(radii),) * 3, leaves)


def flame(dice: Random, foot: Point, height: float, count: int) -> Iterator[Any]:
    """The shape of a cypress."""
    for _ in range(count):
        up, angle = dice.random(), dice.uniform(0, math.tau)
        radius = (
            0.085
            * math.sin(math.pi * (0.06 + 0.94 * up) ** 0.6)
            * dice.uniform(0.5, 1.1 + 0.15 * math.sin(25 * up + 2 * angle))
        )
        yield Vector(foot) + height * Vector((radius * math.cos(angle), radius * math.sin(angle), up))


def foliage(name: str, dice: Random, places: Iterable[Any], length: float, material: Any) -> Any:
    points = []
    for place in places:
        along = _direction(dice) * length * dice.uniform(0.35, 0.6)
        across = along.cross(_direction(dice)).normalized() * along.length * 0.6
        points += [place - along, place + across, place + along, place - across]
    return shapes.mesh(name, points, [range(first, first + 4) for first in range(0, len(points), 4)], material)


def fruit(name: str, places: Iterable[Any], radius: float, material: Any) -> None:
    thing, balls = shapes.mesh(name, [], [], material), bmesh.new()
    for place in places:
        bmesh.ops.create_icosphere(balls, subdivisions=2, radius=radius, matrix=Matrix.Translation(place))
    balls.to_mesh(thing.data)
    balls.free()
    thing.data.shade_smooth()
