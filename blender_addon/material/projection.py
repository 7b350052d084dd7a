"""Laying a tile on a surface without UVs: Box and Upright.

Both give each point three flat projections, its sides. Where two sides suit a point almost equally, the one whose
height map is higher there shows (height blending, after Mishkinis 2013), so that stones overlap and do not fade into
each other. All vectors are in the world's axes, and all lengths in metres.
"""

import math
from dataclasses import dataclass
from functools import reduce

from .formula import Term, apply, where

HEIGHT_PULL = 0.25
"""How much of a side's lead the whole range of the height map can make up for."""
BLEND = 0.025
"""Sides whose scores are closer than this are mixed. It is just enough to hide the step in their colours."""
_HIDDEN = -1.0
"""A lead that no height makes up for."""
_HEADING = math.radians(45)
"""Upright projects from eight directions round the object, which stretches no wall by more than 8%."""
_PITCH = math.radians(32)
"""It projects from this far apart up the object. The borders, at 16°, 48° and 80°, avoid the usual roofs."""
_TOP = 2.5
"""The third step of pitch is the top or the bottom."""
_TIE = 0.004
"""Steps. It decides for a face that is exactly between two directions, so that rounding errors do not."""
_FALL = 1.3
"""The lead that a direction loses in one step past its border. Heights then decide within about 5° of it."""
_WHOLE_TILES = 0.12
"""The most that a tile is stretched or squeezed so that a whole number of them go round a tower."""
_SEAM_FALL = 2.0
"""Otherwise the tile meets itself at the back. This is the lead that is lost there in the width of one tile."""
TOWER_SPREAD = 0.35
"""A tower's wall lies within this share of its radius."""
_RADIAL = 0.9
"""The cosine of the widest angle between a tower's wall and its radius."""


@dataclass(frozen=True)
class Point:
    place: Term
    """From the object's origin."""
    normal: Term
    """That of the front, before any displacement."""
    is_flat: Term
    """Whether the face has one normal all over. It then takes one side, and is never half one and half another."""
    axes: tuple[Term, Term, Term]
    """The object's own, at length 1."""
    tower_centre: Term
    tower_radius: Term
    """0 if the object is no round tower."""
    tile_size: Term


@dataclass(frozen=True)
class Side:
    u: Term
    v: Term
    """The place on the tile, to the right and up."""
    across: Term
    """The direction in which `u` grows."""
    lead: Term
    """How well the side suits the point. Only the differences between sides count."""


def turned(across: Term, up: Term, angle: Term) -> tuple[Term, Term]:
    """A place on a tile, or the directions of its axes, once the tile is turned anticlockwise."""
    cosine, sine = angle.cos(), angle.sin()
    return across * cosine + up * sine, up * cosine - across * sine


def _frame(point: Point, world_up: bool) -> tuple[Term, Term, Term]:
    """Right, back and up. They turn with the object about the vertical, so that its walls stay square to them."""
    x, y, z = point.axes
    up = x * 0.0 + (0.0, 0.0, 1.0) if world_up else z
    back = up.cross(where(abs(x.dot(up)) > 0.9, y, x)).unit()
    return back.cross(up), back, up


def box(point: Point, world_up: bool) -> list[Side]:
    """One side along each axis. None is mirrored, and rows are level on the four upright ones."""
    right, back, up = _frame(point, world_up)
    sides = []
    for axis, rising in ((right, up), (back, up), (up, back)):
        facing = point.normal.dot(axis)
        across = rising.cross(axis) * facing.sign()
        sides.append(Side(point.place.dot(across), point.place.dot(rising), across, abs(facing)))
    return sides


def _nearest_two(steps: Term, is_flat: Term) -> tuple[Term, Term, Term]:
    """The nearest whole step, the next nearest, and the lead of that."""
    nearest = steps.rounded()
    rest = steps - nearest
    return nearest, nearest + rest.sign(), where(is_flat, _HIDDEN, (abs(rest) - 0.5) * _FALL)


def _round_a_tower(point: Point, frame: tuple[Term, Term, Term], heading: Term) -> tuple[Term, Side, Side]:
    """Whether the point is on a tower's wall, and the wall unrolled, with the other end that it meets at the back."""
    right, back, up = frame
    outward = point.place - point.tower_centre
    x, y = outward.dot(right), outward.dot(back)
    # The angle is 0 at the front, so that its jump from half a turn to minus half a turn is at the back.
    angle, radius = apply("ARCTAN2", x, y * -1.0), point.tower_radius
    radial = (angle - heading).sin()
    is_on = (abs(outward.cross(up).length() - radius) < radius * TOWER_SPREAD) * (abs(radial) > _RADIAL)
    tiles = radius * math.tau / point.tile_size
    tiles = where(abs(tiles.rounded() - tiles) < tiles * _WHOLE_TILES, tiles.rounded(), tiles)
    sense, turn = radial.sign(), angle * (1 / math.tau)
    girth, v = tiles * point.tile_size * sense, point.place.dot(up)
    across = (right * angle.cos() + back * angle.sin()) * sense
    lead = (abs(turn) - 0.5) * tiles * _SEAM_FALL
    return is_on, Side(turn * girth, v, across, lead * 0.0), Side((turn - turn.sign()) * girth, v, across, lead)


def upright(point: Point, world_up: bool) -> list[Side]:
    """Rows are level on walls and roofs of any direction, and run on round corners. The first side is the nearest."""
    right, back, up = frame = _frame(point, world_up)
    heading = apply("ARCTAN2", point.normal.dot(back), point.normal.dot(right))
    pitch = apply("ARCSINE", point.normal.dot(up))
    first_heading, next_heading, heading_lead = _nearest_two(heading * (1 / _HEADING) + _TIE, point.is_flat)
    first_pitch, next_pitch, pitch_lead = _nearest_two(pitch * (1 / _PITCH) + _TIE, point.is_flat)

    def side(heading_step: Term, pitch_step: Term, lead: Term) -> Side:
        is_top = abs(pitch_step) > _TOP
        around = where(is_top, -math.pi / 2, heading_step * _HEADING)
        tilt = where(is_top, pitch_step.sign() * (math.pi / 2), pitch_step * _PITCH)
        across = back * around.cos() - right * around.sin()
        rising = up * tilt.cos() - across.cross(up) * tilt.sin()
        return Side(point.place.dot(across), point.place.dot(rising), across, lead)

    def either(condition: Term, one: Side, other: Side) -> Side:
        return Side(*(where(condition, a, b) for a, b in zip(vars(one).values(), vars(other).values(), strict=True)))

    is_on, unrolled, beyond = _round_a_tower(point, frame, heading)
    is_on = is_on * (abs(first_pitch) < 0.5)
    return [
        either(is_on, unrolled, side(first_heading, first_pitch, heading_lead * 0.0)),
        either(is_on, beyond, side(next_heading, first_pitch, heading_lead)),
        side(first_heading, next_pitch, pitch_lead),
    ]


def _largest(terms: list[Term]) -> Term:
    return reduce(lambda a, b: apply("MAXIMUM", a, b), terms)


def total(terms: list[Term]) -> Term:
    return reduce(Term.__add__, terms)


def shares(sides: list[Side], heights: list[Term]) -> list[Term]:
    """How much of each side shows. They add up to 1."""
    scores = [side.lead + height * HEIGHT_PULL for side, height in zip(sides, heights, strict=True)]
    least = _largest(scores) - BLEND
    weights = [apply("MAXIMUM", score - least, 0.0) for score in scores]
    whole = total(weights)
    return [weight / whole for weight in weights]
