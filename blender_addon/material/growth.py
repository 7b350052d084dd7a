"""Where the second material of a mix grows on an object, as shader nodes."""

from typing import Any

import bpy

from . import coordinates
from .wiring import Socket, Wiring

ATTRIBUTE = "Texcore Mix"
"""The colour attribute that is painted."""
AMOUNT, REACH = "Mix Amount", "Mix Reach"
PATCHES = "Patches"
_EDGE, _THICKNESS = 0.01, 0.25
_COLUMN = -12


def _ramp(wiring: Wiring, value: Socket, before: tuple[float, float], after: tuple[float, float]) -> Socket:
    inputs = dict(enumerate((value, *before, *after)))
    return wiring.add("MapRange", _COLUMN + 1, inputs, hide=True).outputs[0]


def _liking(wiring: Wiring, where: str, given: Any) -> Socket:
    """The amount at each point while the slider is in the middle."""
    if where == "PAINT":
        return wiring.add("VertexColor", _COLUMN, layer_name=ATTRIBUTE).outputs["Color"]
    if where == "SLOPE":
        normal = wiring.add("NewGeometry", _COLUMN).outputs["Normal"]
        liking = _ramp(wiring, wiring.add("SeparateXYZ", _COLUMN, {0: normal}).outputs["Z"], (-0.2, 1), (0, 0.75))
    else:
        # Its noise would blur the border, so it takes many samples.
        openness = wiring.add("AmbientOcclusion", _COLUMN, {"Distance": given[REACH]}, samples=32).outputs["AO"]
        liking = _ramp(wiring, openness, (0.55, 1), (1, 0))
    # A flat floor has one slope all over, and would repeat with the tile.
    place = {"Vector": coordinates.from_box(wiring, flatten=False), "Detail": 2.0}
    noise = wiring.add("TexNoise", _COLUMN, place, name=PATCHES, label=PATCHES).outputs[0]
    return wiring.math("MULTIPLY", _COLUMN + 2, liking, _ramp(wiring, noise, (0.3, 0.7), (0.5, 1.5)))


def shares(wiring: Wiring, where: str, cover: Socket, solid: Socket | None, given: Any) -> tuple[Socket, Socket]:
    """How much of the second material shows, and how much of its height, as the backend has it in a tile.

    The first is 1 where the amount is above the cover map and 0 elsewhere, so that the border follows the relief. The
    second rises slowly, so that the border is no cliff. `solid` is its opacity: the first shows through its holes.
    """
    doubled = wiring.math("MULTIPLY", _COLUMN + 2, given[AMOUNT], 2)
    amount = wiring.math("MULTIPLY", _COLUMN + 3, _liking(wiring, where, given), doubled)
    amount = wiring.math("MINIMUM", _COLUMN + 3, amount, 1)
    # The edge's width is added, so that no amount covers nothing and the full amount covers everything.
    depth = wiring.math("SUBTRACT", 2, wiring.math("MULTIPLY", 2, amount, 1 + _EDGE), cover)

    def share(label: str, width: Socket | float) -> Socket:
        own = wiring.add("Math", 2, {0: depth, 1: width}, operation="DIVIDE", use_clamp=True, label=label).outputs[0]
        return wiring.math("MULTIPLY", 2, own, solid) if solid else own

    slowly = wiring.math("MULTIPLY_ADD", 2, amount, -_THICKNESS, _THICKNESS + _EDGE)
    return share("Covered", _EDGE), share("Risen", slowly)


def set_scale(group: bpy.types.NodeTree, tile_size: float) -> None:
    if noise := group.nodes.get(PATCHES):
        noise.inputs["Scale"].default_value = 0.7 / tile_size
