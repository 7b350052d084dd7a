"""The nodes that say where on the tile each point of a surface is.

`from_box` and `upright` have hard edges. They stay for the materials of Texcore 0.1 and 0.2, which keep their look.
"""

from .formula import Term, where
from .projection import Point
from .wiring import Socket, Wiring

_AXES = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
SIDE_WEIGHTS = (1.0, 1.001, 0.999)
"""So that rounding does not decide the side of a face at 45 degrees."""
LYING = 0.95
"""A side that faces up or down as nearly as this has no upright."""
TOWER_CENTRE, TOWER_RADIUS = "texcore_tower_centre", "texcore_tower_radius"
"""Custom properties of an object that is a round tower. The centre is in its own axes, and the radius in metres."""
UV_KEY = "texcore_uv_"
"""What the name starts with of an object's custom property that holds the length of its UVs for one material."""
REST_NORMAL = "texcore_rest_normal"
"""An attribute with the normal from before displacement. It is twice as long on a flat face."""
FLAT = 3e-4
"""Radians. A normal as near as this to the face's own is that of a flat face, as stored with custom normals."""
TILE_SIZE, ROTATION, UV_LENGTH = "Tile Size", "Tile Rotation", "UV Length"
"""The names of the nodes that hold these."""
_FIRST = -64
"""The column in which the projections start."""


def value(wiring: Wiring, name: str, column: int = _FIRST) -> Term:
    return Term(wiring.add("Value", column, name=name, label=name).outputs[0], wiring)


def _attribute(wiring: Wiring, name: str, kind: str, output: str, column: int = _FIRST) -> Term:
    """It is 0 on an object that lacks it."""
    node = wiring.add("Attribute", column, attribute_name=name, attribute_type=kind, label=name, hide=True)
    return Term(node.outputs[output], wiring)


def from_uv(wiring: Wiring) -> Socket:
    return wiring.add("TexCoord", -1).outputs["UV"]


def from_sized_uv(wiring: Wiring, key: str) -> tuple[Term, Term]:
    """UVs at the size that they have on the material's first object. Another's custom property `key` has its own."""
    u, v, _ = wiring.add("SeparateXYZ", -7, {0: wiring.add("TexCoord", -8).outputs["UV"]}).outputs
    own = _attribute(wiring, key, "OBJECT", "Fac", -9)
    ratio = where(own > 0, own / value(wiring, UV_LENGTH, -9), 1.0)
    return ratio * Term(u, wiring), ratio * Term(v, wiring)


def surface(wiring: Wiring, displaced: bool) -> tuple[Point, Term, Term]:
    """The shaded point, the normal of its front as it is lit, and -1 where it is seen from behind.

    The back shows the same as the front, as it does with UVs and in an engine.
    """

    def in_world(vector: Socket, kind: str = "VECTOR") -> Term:
        settings = {"vector_type": kind, "convert_from": "OBJECT", "convert_to": "WORLD", "hide": True}
        return Term(wiring.add("VectorTransform", _FIRST + 1, {0: vector}, **settings).outputs[0], wiring)

    geometry = {one.name: Term(one, wiring) for one in wiring.add("NewGeometry", _FIRST, hide=True).outputs}
    seen = where(geometry["Backfacing"], -1.0, 1.0)
    normal = lit = geometry["Normal"] * seen
    is_flat = (geometry["Normal"] - geometry["True Normal"]).length() < FLAT
    if displaced:  # The flank of a displaced brick faces up, and would take the top's side.
        rest = _attribute(wiring, REST_NORMAL, "GEOMETRY", "Vector")
        normal, is_flat = where(rest.length() > 0.1, in_world(rest.value, "NORMAL"), lit), rest.length() > 1.5
    x, y, z = (in_world(axis).unit() for axis in _AXES)
    point = Point(
        place=in_world(wiring.add("TexCoord", _FIRST, hide=True).outputs["Object"]),
        normal=normal,
        is_flat=is_flat,
        axes=(x, y, z),
        tower_centre=in_world(_attribute(wiring, TOWER_CENTRE, "OBJECT", "Vector").value),
        tower_radius=_attribute(wiring, TOWER_RADIUS, "OBJECT", "Fac"),
        tile_size=value(wiring, TILE_SIZE),
    )
    return point, lit, seen


def from_box(wiring: Wiring, flatten: bool) -> Socket:
    """Object coordinates times the object's scale: true to size, and the texture stays put when the object moves.

    With `flatten` they are projected along the nearest axis, as the Image Texture's own box cannot be for a tile
    that is not square or that changes from cell to cell.
    """
    source = wiring.add("TexCoord", -7)
    lengths = {}
    for number, axis in enumerate(_AXES):
        turned = wiring.add("VectorTransform", -7, {0: axis}, convert_from="OBJECT", convert_to="WORLD", hide=True)
        lengths[number] = wiring.vector_math("LENGTH", -6, turned.outputs[0])
    scale = wiring.add("CombineXYZ", -5, lengths, label="Object's Scale").outputs[0]
    position = wiring.vector_math("MULTIPLY", -5, source.outputs["Object"], scale)
    if not flatten:
        return position
    x, y, z = wiring.add("SeparateXYZ", -4, {0: position}).outputs
    facing = wiring.vector_math("ABSOLUTE", -5, source.outputs["Normal"])
    nx, ny, nz = wiring.add("SeparateXYZ", -4, {0: facing}).outputs
    front, side, top = (wiring.add("CombineXYZ", -3, {0: u, 1: v}, hide=True) for u, v in ((x, z), (y, z), (x, y)))
    wall = wiring.mix("VECTOR", -2, wiring.math("GREATER_THAN", -3, nx, ny), front.outputs[0], side.outputs[0])
    is_top = wiring.math("GREATER_THAN", -2, nz, wiring.math("MAXIMUM", -3, nx, ny))
    return wiring.mix("VECTOR", -1, is_top, wall, top.outputs[0])


def upright(wiring: Wiring) -> tuple[Socket, tuple[Socket, Socket]]:
    """A box whose rows are level in the world, however the object is turned, and which mirrors no side.

    Also returns the world's directions across and up the tile, which stand in for a UV map's tangents.
    """

    def in_world(vector: Socket) -> Socket:
        turned = wiring.add("VectorTransform", -5, {0: vector}, convert_from="OBJECT", convert_to="WORLD", hide=True)
        return turned.outputs[0]

    source, (x, y, z) = wiring.add("TexCoord", -9).outputs, _AXES
    weighed = wiring.vector_math("MULTIPLY", -9, wiring.vector_math("ABSOLUTE", -9, source["Normal"]), SIDE_WEIGHTS)
    nx, ny, nz = wiring.add("SeparateXYZ", -8, {0: weighed}).outputs
    is_side = wiring.math("GREATER_THAN", -7, nx, ny)
    is_top = wiring.math("GREATER_THAN", -7, nz, wiring.math("MAXIMUM", -7, nx, ny))
    axis = wiring.mix("VECTOR", -6, is_top, wiring.mix("VECTOR", -6, is_side, y, x), z)
    along = wiring.mix("VECTOR", -6, is_top, wiring.mix("VECTOR", -6, is_side, x, y), x)
    facing = wiring.vector_math("NORMALIZE", -4, in_world(wiring.vector_math("MULTIPLY", -6, axis, source["Normal"])))
    rise = wiring.math("ABSOLUTE", -4, wiring.vector_math("DOT_PRODUCT", -4, facing, z))
    level = wiring.vector_math("CROSS_PRODUCT", -4, z, facing)
    across = wiring.mix("VECTOR", -3, wiring.math("GREATER_THAN", -4, rise, LYING), level, in_world(along))
    across = wiring.vector_math("NORMALIZE", -3, across)
    up, position = wiring.vector_math("CROSS_PRODUCT", -3, facing, across), in_world(source["Object"])
    u, v = (wiring.vector_math("DOT_PRODUCT", -2, position, direction) for direction in (across, up))
    return wiring.add("CombineXYZ", -1, {0: u, 1: v}).outputs[0], (across, up)


def cell_choices(wiring: Wiring, vector: Socket, count: int) -> list[Socket]:
    """For variants 2 to `count`: 1 in the cells that take that variant or a later one."""
    cell = wiring.vector_math("FLOOR", 0, vector)
    dice = wiring.add("TexWhiteNoise", 0, {"Vector": cell}, noise_dimensions="2D", label="Variant of Each Cell")
    return [wiring.math("GREATER_THAN", 0, dice.outputs["Value"], number / count) for number in range(1, count)]
