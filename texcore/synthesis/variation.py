"""Choosing the scale of an example's tiles, the part of it that they use and their variation, and saying why."""

import math
from typing import Literal

import numpy as np
from scipy.ndimage import uniform_filter

from texcore.errors import InputError
from texcore.limits import MIN_EXAMPLE_SIDE
from texcore.progress import Monitor
from texcore.settings import TileSettings
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.scaling import is_tiny

GUIDED = ("scatter", "invent")
"""The variations that follow a guide."""
_RECURRING, _REACH, _COARSE, _STRAIGHT = 0.18, 0.12, 0.25, 0.48
"""Limits on the figures of `Order`. Above any of them, loose patches would break something that the eye follows."""
_LEAST_COVER, _MOST_COVER = 30, 300
"""Invent is chosen for tiles of so many times the example's area, where copied landmarks would be noticed. On a still
larger tile they are too small to matter."""
_LEAST_SIDE = 128
"""In tile pixels. An example with a shorter side has too few shapes to invent from."""


_WHOLE_PIXELS, _WHOLE_TILES = 2048 * 2048, 4.0
"""At the tile's scale, an example is used whole up to this many pixels or this many tiles' area. A 2K set is."""
_PART_PIXELS, _PART_TILES = 1024 * 1024, 2.25
"""The same for the part that is used of a larger one. With 1.5 tiles a side, a repeat of one tile can be cut."""
_USABLE_WEIGHT, _CENTRE_WEIGHT = 10.0, 0.1
"""What a part gains by being wholly usable, and loses by lying at the edge, where a lens is softest. The unit is a
standard deviation of difference from the whole example's colours."""

Variation = Literal["keep", "remix", "scatter", "invent"]


def choose_scale(survey: Survey, settings: TileSettings, monitor: Monitor) -> float:
    """Tile pixels for each pixel of the example."""
    size = survey.example.size
    if not settings.detail:
        if settings.scale not in (1, "fit"):
            monitor.note("Without detail a tile has the network's own scale, so the scale setting is unused.")
        return survey.train_scale
    if settings.tile != "xy":
        side = "yx".index(settings.tile)
        scale = settings.size[side] / size[side]
        if settings.scale not in (1, "fit") or abs(scale - 1) > 1e-6:
            monitor.note(f"A trim sheet's bands fill the tile, so its scale is {scale:.3g}.")
        return scale
    fit = min(1.0, float(np.sqrt(np.prod(settings.size, dtype=float) / np.prod(size, dtype=float))))
    if settings.scale == "fit":
        return min(1.0, max(fit, 64 / min(size)))
    if fit < 0.3 and max(size) > 2048 and settings.scale == 1:
        monitor.note("The photo is much larger than the tile, which shows a close-up. Scale fit shows it all.")
    return float(settings.scale)


def choose_part(survey: Survey, size: tuple[int, int], scale: float) -> tuple[np.ndarray, tuple[int, int]] | None:
    """The corner (x, y) and the size of the part that a tile is made from, or None for all of the example.

    Time and memory then follow the tile, however large the photo or the scale. The part is the one that is most usable
    and most like the whole in colour. A model of format 1 keeps its tiles, and so is always used whole.
    """
    whole, area = np.array(survey.example.size), math.prod(size)
    if survey.format == 1 or survey.pixel_grid or whole.prod() * scale**2 <= max(_WHOLE_PIXELS, _WHOLE_TILES * area):
        return None
    wanted = max(_PART_PIXELS, _PART_TILES * area) / scale**2
    sides = np.minimum(np.multiply(size, (wanted / area) ** 0.5), whole)
    # What one side of a narrow example cannot give, the other makes up for.
    sides = np.ceil(np.maximum(wanted / sides[::-1], MIN_EXAMPLE_SIDE)).astype(int).clip(max=whole)
    colour, usable = survey.small
    span = np.maximum(1, np.rint(sides * survey.shrinkage).astype(int))[::-1]
    shown = np.ones(colour.shape[:2], np.float32) if usable is None else usable.astype(np.float32)
    centred = (colour - colour.mean((0, 1))) / (colour.std((0, 1)).mean() + 1e-3)
    moments = uniform_filter(np.dstack([centred, np.abs(centred) - np.abs(centred).mean((0, 1))]), span, axes=(0, 1))
    off_centre = np.hypot(*np.ix_(*(np.linspace(-1, 1, length) for length in shown.shape)))
    costs = np.linalg.norm(moments, axis=2) - _USABLE_WEIGHT * uniform_filter(shown, span) + _CENTRE_WEIGHT * off_centre
    costs = costs[tuple(slice(n // 2, n // 2 + length - n + 1) for n, length in zip(span, shown.shape, strict=True))]
    corner = np.array(np.unravel_index(costs.argmin(), costs.shape))[::-1] / survey.shrinkage
    return np.minimum(corner.astype(int), whole - sides), (int(sides[0]), int(sides[1]))


def choose_variation(survey: Survey, settings: TileSettings, scale: float, monitor: Monitor) -> Variation:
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
        if settings.variation not in ("auto", "scatter"):
            monitor.note("Without detail a tile is the network's own picture, so the variation is unused.")
        return "scatter"
    if settings.variation != "auto":
        return settings.variation
    variation, reason = _automatic(survey, settings, scale)
    monitor.note(f"Chose the variation {variation}, because {reason}.", "routine")
    return variation


def _automatic(survey: Survey, settings: TileSettings, scale: float) -> tuple[Variation, str]:
    if settings.sketch:
        return ("invent", "there is a sketch to follow")
    if settings.tile != "xy":
        return ("remix", "the bands of a trim sheet must stay in place")
    if survey.format == 1:
        return ("scatter", "this model was made with it, and its seeds should give the tiles that they gave")
    if survey.pixel_grid:
        return ("remix", "the example is pixel art, whose palette and grid must stay")
    if "opacity" in survey.example.maps:
        return ("remix", "the example is a cut-out, whose shapes must stay whole")
    if not settings.lattice:
        return ("scatter", "rows and grids are to be ignored")
    if survey.order.recurring > _RECURRING or survey.lattice:
        return ("remix", "the example has joints, rows or a pattern that must stay whole")
    if survey.order.reach > _REACH or survey.order.coarseness > _COARSE or survey.order.straightness > _STRAIGHT:
        return ("remix", "the example has large or long features that must stay whole")
    width, height = (side * scale for side in survey.example.size)
    if is_tiny((width, height), settings.size):
        return "remix", "the example is too small to cut loose patches from"
    cover = settings.size[0] * settings.size[1] / (width * height)
    if _LEAST_COVER <= cover <= _MOST_COVER and min(width, height) >= _LEAST_SIDE and survey.example.usable is None:
        return ("invent", f"the tile is {cover:.0f} times the example's area, and copies of it would show")
    return ("scatter", "the example is irregular, with only small features")
