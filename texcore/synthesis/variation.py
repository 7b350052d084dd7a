"""Which way to make an example's tiles, and the reason to give the user."""

from typing import Literal, NamedTuple

from texcore.errors import InputError
from texcore.settings import TileSettings
from texcore.synthesis.analysis.survey import Survey

GUIDED = ("scatter", "invent")
"""The variations whose layout is a guide's."""
_RECURRING, _REACH, _COARSE, _STRAIGHT = 0.18, 0.12, 0.25, 0.48
"""Above any of these, loose patches break something that the eye follows."""
_LEAST_COVER, _MOST_COVER = 30, 300
"""A tile of this many times the example's area shows its landmarks again and again, unless it is invented. Beyond
the second figure, they are too small to matter."""
_LEAST_SIDE = 128
"""Of the example on the tile. A smaller one has too few shapes to learn from."""


class Choice(NamedTuple):
    variation: Literal["keep", "remix", "scatter", "invent"]
    reason: str | None = None
    """None if the user chose."""


def choose_variation(survey: Survey, settings: TileSettings, scale: float) -> Choice:
    """`scale` is in tile pixels for each pixel of the example."""
    guided = settings.variation in GUIDED
    if settings.tile != "xy" and (guided or settings.sketch or not settings.detail):
        raise InputError(
            f"To tile in {settings.tile} only, the example's bands must stay in place, which scatter, invent, a sketch "
            "and a tile without detail cannot do. Choose remix or keep, with detail."
        )
    if settings.sketch and not (settings.detail and settings.variation in ("auto", "invent")):
        raise InputError(
            "Only invent can lay the example's parts out as a sketch says. Choose invent or auto, with detail."
        )
    if not settings.detail:
        return Choice("scatter")
    if settings.variation != "auto":
        return Choice(settings.variation)
    if settings.sketch:
        return Choice("invent", "there is a sketch to follow")
    if settings.tile != "xy":
        return Choice("remix", "the bands of a trim sheet must stay in place")
    if survey.format == 1:
        return Choice("scatter", "this model was made with it, and its seeds should give the tiles that they gave")
    if survey.pixel_grid:
        return Choice("remix", "the example is pixel art, whose palette and grid must stay")
    if "opacity" in survey.example.maps:
        return Choice("remix", "the example is a cut-out, whose shapes must stay whole")
    if not settings.lattice:
        return Choice("scatter", "rows and grids are to be ignored")
    if survey.order.recurring > _RECURRING or survey.lattice:
        return Choice("remix", "the example has joints, rows or a pattern that must stay whole")
    if survey.order.reach > _REACH or survey.order.coarseness > _COARSE or survey.order.straightness > _STRAIGHT:
        return Choice("remix", "the example has large or long features that must stay whole")
    width, height = (side * scale for side in survey.example.size)
    cover = settings.size[0] * settings.size[1] / (width * height)
    if _LEAST_COVER <= cover <= _MOST_COVER and min(width, height) >= _LEAST_SIDE and survey.example.usable is None:
        return Choice("invent", f"the tile is {cover:.0f} times the example's area, and copies of it would show")
    return Choice("scatter", "the example is irregular, with only small features")
