"""The example as a tile of one size needs it: scaled, given margins, and stretched so that its repeats close."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from texcore.errors import InputError
from texcore.images.example import Example
from texcore.limits import MIN_EXAMPLE_SIDE
from texcore.synthesis.analysis.features import SIDE, Features, describe
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.patches.warp import rescaled, warp
from texcore.synthesis.structure.balance import Balance
from texcore.synthesis.structure.candidates import Search
from texcore.synthesis.structure.closing import Closing, Wishes, close
from texcore.synthesis.structure.joins import Judge
from texcore.synthesis.structure.jumps import Repeats
from texcore.synthesis.structure.landmarks import find_landmarks
from texcore.synthesis.structure.stripes import Stripes

_OPEN_MARGIN = 0.12
"""A side that does not wrap still lies on a torus, with a mirrored margin to keep the seam out of sight."""
_TYPICAL_CUT = 0.55
_WRAP_MARGIN = 0.2


def _padded(example: Example, widths: list[tuple[int, int]], mode: Literal["wrap", "symmetric"]) -> Example:
    if not np.any(widths):
        return example
    maps = {name: np.pad(pixels, [*widths, (0, 0)], mode) for name, pixels in example.maps.items()}
    return Example(maps, example.bits, None if example.usable is None else np.pad(example.usable, widths, mode))


@dataclass(frozen=True)
class Source:
    example: Example
    features: Features
    judge: Judge
    closing: Closing
    wishes: Wishes
    size: tuple[int, int]
    """Of the field: the tile in the example's pixels, with its margins."""
    margins: tuple[int, int]
    """What to crop from the top and bottom, and from the left and right."""

    @cached_property
    def search(self) -> Search:
        return Search(self.judge)

    @cached_property
    def landmarks(self) -> np.ndarray:
        closed = [jumps for jumps, wraps in zip(self.closing.jumps, self.wishes.closed, strict=True) if wraps]
        return find_landmarks(self.judge, [jump for jumps in closed for jump in jumps if jump.price])

    @cached_property
    def balance(self) -> Balance:
        return Balance(self.example, self.features, self.search)

    @cached_property
    def stripes(self) -> Stripes:
        return Stripes.of(self.judge)

    @classmethod
    def of(cls, survey: Survey, size: tuple[int, int], scale: float, tile: str, keep: bool, fill: bool) -> "Source":
        """With `fill`, one copy of the example fills the tile, at whatever scale that takes."""
        example, grid, closed = survey.example, survey.pixel_grid, ("y" in tile, "x" in tile)
        if grid:
            usable = None if example.usable is None else grid.reduce(example.usable)
            example = Example(
                {name: grid.reduce(pixels) for name, pixels in example.maps.items()}, example.bits, usable
            )
        else:
            example = rescaled(example, scale)
        across, down = example.size
        size = size[0] if closed[1] else across, size[1] if closed[0] else down
        unit = max(1.0, (across * down) ** 0.5 / SIDE)
        wraps = [wrap and close_it for wrap, close_it in zip(survey.order.wraps, closed, strict=True)]
        rows, columns = (0 if close_it else max(8, round(_OPEN_MARGIN * (across * down) ** 0.5)) for close_it in closed)
        example = _padded(example, [(rows, rows), (columns, columns)], "symmetric")
        size = size[0] + 2 * columns, size[1] + 2 * rows

        features = survey.features if example is survey.example else describe(example, unit)
        if not features.usable[1:-1, 1:-1].any():
            raise InputError("The mask leaves no area of the example large enough to use. Mask less of it.")
        periods = down if wraps[0] else None, across if wraps[1] else None
        wishes = Wishes(closed, periods, keep, fill and all(closed) and not grid, rigid=grid is not None)
        repeats = Repeats(features)
        closing, judge = close(repeats, size, wishes), repeats.judge
        # Where the example can be cut unseen, no cut that shows is worth making.
        strictness = float(np.clip(_TYPICAL_CUT / closing.price, 1, 3))
        judge = judge._replace(weights=judge.weights * np.float32(strictness))
        beyond = [max(MIN_EXAMPLE_SIDE, round(_WRAP_MARGIN * period)) if period else 0 for period in periods]
        final = _padded(example, [(0, width) for width in beyond], "wrap")
        if not np.array_equal(closing.matrix, np.eye(2)):
            final, _ = warp(final, closing.matrix[::-1, ::-1], lobes=7)
        if final is not example:
            example, features = final, describe(final, max(1.0, unit / np.linalg.det(closing.matrix) ** 0.5))
            judge = judge._replace(values=features.values, usable=features.usable, per_pixel=features.per_pixel)
        return cls(example, features, judge, closing, wishes, size, (rows, columns))
