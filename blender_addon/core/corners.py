"""The four corners of a surface in a photo: top left, top right, bottom right and bottom left, in pixels."""

import math
import re

Point = tuple[float, float]
Size = tuple[int, int]
_REACH = 20
"""How many of its own sides beyond the photo a corner can lie."""


def parse(text: str, size: Size) -> list[Point]:
    """Corners that cannot be dragged as they are give way to a frame inside the photo."""
    try:
        numbers = [float(word) for word in re.split(r"[\s,;]+", text.strip())]
    except ValueError:
        numbers = []
    if len(numbers) == 8 and all(map(math.isfinite, numbers)):
        points = [_in_reach(point, size) for point in zip(numbers[::2], numbers[1::2], strict=True)]
        if _goes_round(points):
            return points
    return [(x * size[0], y * size[1]) for x, y in ((0.1, 0.1), (0.9, 0.1), (0.9, 0.9), (0.1, 0.9))]


def room(points: list[Point], size: Size) -> Point:
    """The width and height of a view, centred on the photo, that shows it and its corners."""
    width, height = (max(side, *(abs(2.1 * (p[axis] - side / 2)) for p in points)) for axis, side in enumerate(size))
    return width, height


def spell(points: list[Point]) -> str:
    return ",".join(str(round(number)) for point in points for number in point)


def _in_reach(point: Point, size: Size) -> Point:
    x, y = (min(max(value, -_REACH * side), (1 + _REACH) * side) for value, side in zip(point, size, strict=True))
    return x, y


def _goes_round(points: list[Point]) -> bool:
    turns = ((points[i - 2], points[i - 1], points[i]) for i in range(4))
    return all((b[0] - a[0]) * (c[1] - b[1]) > (b[1] - a[1]) * (c[0] - b[0]) for a, b, c in turns)


def moved(points: list[Point], index: int, to: Point, size: Size) -> list[Point]:
    """A corner may leave the photo, but stays behind where it would fold the frame."""
    wanted = [_in_reach((round(to[0]), round(to[1])), size) if i == index else p for i, p in enumerate(points)]
    return wanted if _goes_round(wanted) else points


def grid(points: list[Point], cells: int) -> list[tuple[Point, Point]]:
    """Lines that are evenly spaced on the surface, and so follow its rows when the corners are right."""
    (x0, y0), (x1, y1), (x2, y2), (x3, y3) = points
    skew_x, skew_y = x0 - x1 + x2 - x3, y0 - y1 + y2 - y3
    area = (x1 - x2) * (y3 - y2) - (x3 - x2) * (y1 - y2)
    g = (skew_x * (y3 - y2) - (x3 - x2) * skew_y) / area
    h = ((x1 - x2) * skew_y - skew_x * (y1 - y2)) / area

    def at(u: float, v: float) -> Point:
        a, b, c, depth = 1 - u - v, u * (1 + g), v * (1 + h), g * u + h * v + 1
        return (a * x0 + b * x1 + c * x3) / depth, (a * y0 + b * y1 + c * y3) / depth

    shares = [step / cells for step in range(cells + 1)]
    return [(at(s, 0), at(s, 1)) for s in shares] + [(at(0, s), at(1, s)) for s in shares]
