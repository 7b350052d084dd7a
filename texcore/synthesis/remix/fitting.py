"""The example as a tile of one size needs it: scaled, given margins, and stretched so that its repeats close."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from texcore.errors import InputError
from texcore.images.example import Example
from texcore.limits import MIN_EXAMPLE_SIDE
from texcore.synthesis.analysis.features import SIDE, Features, describe
from texcore.synthesis.remix.closing import Closing, Constraints, close
from texcore.synthesis.remix.repeats import SelfSimilarity
from texcore.synthesis.remix.seam_cost import SeamCost
from texcore.synthesis.remix.search import Balance, OffsetSearch, Stripes, find_landmarks
from texcore.synthesis.warp import warp

_OPEN_MARGIN = 0.12
"""As a share of the example's side. A tile that does not wrap is still laid out on a torus, so it gets a mirrored
margin this wide to hold the seam, which is cropped afterwards."""
_TYPICAL_CUT = 0.55
"""The cost of a good cut in an ordinary example. Where cuts are cheaper, all costs are scaled up to it."""
_WRAP_MARGIN = 0.2
"""An example that tiles is continued by this share of its side, so that pieces can cross its edges."""


def _padded(example: Example, widths: list[tuple[int, int]], mode: Literal["wrap", "symmetric"]) -> Example:
    if not np.any(widths):
        return example
    maps = {name: np.pad(pixels, [*widths, (0, 0)], mode) for name, pixels in example.maps.items()}
    return Example(maps, example.bits, None if example.usable is None else np.pad(example.usable, widths, mode))


@dataclass(frozen=True)
class FittedExample:
    example: Example
    features: Features
    seam_cost: SeamCost
    closing: Closing
    constraints: Constraints
    size: tuple[int, int]
    """The offset map's size: the tile in the example's pixels, with its margins."""
    margins: tuple[int, int]
    """What to crop from the top and bottom, and from the left and right."""

    @cached_property
    def search(self) -> OffsetSearch:
        return OffsetSearch(self.seam_cost)

    @cached_property
    def landmarks(self) -> np.ndarray:
        closed = [
            repeats for repeats, wraps in zip(self.closing.repeats, self.constraints.closed, strict=True) if wraps
        ]
        return find_landmarks(self.seam_cost, [repeat for repeats in closed for repeat in repeats if repeat.cost])

    @cached_property
    def translations(self) -> np.ndarray:
        """Those of a ragged example's pattern, by which its holes are covered in step."""
        if not (self.features.is_ragged and all(self.constraints.closed)) or self.constraints.rigid:
            return np.empty((0, 2))
        found = SelfSimilarity(self.features).translations()
        return found[(np.abs(found) < self.features.sharp.shape).all(1)]

    @cached_property
    def balance(self) -> Balance:
        return Balance(self.example, self.features, self.search)

    @cached_property
    def stripes(self) -> Stripes:
        return Stripes.of(self.seam_cost)

    @classmethod
    def of(
        cls, example: Example, size: tuple[int, int], constraints: Constraints, features: Features | None = None
    ) -> "FittedExample":
        """`example` is at the tile's scale. `features` are its own, if they are known."""
        closed, periods, given = constraints.closed, constraints.periods, example
        across, down = example.size
        size = size[0] if closed[1] else across, size[1] if closed[0] else down
        unit = max(1.0, (across * down) ** 0.5 / SIDE)
        rows, columns = (0 if close_it else max(8, round(_OPEN_MARGIN * (across * down) ** 0.5)) for close_it in closed)
        example = _padded(example, [(rows, rows), (columns, columns)], "symmetric")
        size = size[0] + 2 * columns, size[1] + 2 * rows

        features = features if features and example is given else describe(example, unit)
        if not features.usable[1:-1, 1:-1].any():
            raise InputError("The mask leaves no area of the example large enough to use. Mask less of it.")
        similarity = SelfSimilarity(features)
        closing, seam_cost = close(similarity, size, constraints), similarity.seam_cost
        # An example that can be cut invisibly is judged more strictly, so that no visible cut is ever worth making.
        strictness = float(np.clip(_TYPICAL_CUT / closing.cost, 1, 3))
        seam_cost = seam_cost._replace(weights=seam_cost.weights * np.float32(strictness))
        beyond = [max(MIN_EXAMPLE_SIDE, round(_WRAP_MARGIN * period)) if period else 0 for period in periods]
        final = _padded(example, [(0, width) for width in beyond], "wrap")
        if not np.array_equal(closing.matrix, np.eye(2)):
            final, _ = warp(final, closing.matrix[::-1, ::-1], lobes=7)
        if final is not example:
            example, features = final, describe(final, max(1.0, unit / np.linalg.det(closing.matrix) ** 0.5))
            seam_cost = seam_cost._replace(values=features.values, usable=features.usable, per_pixel=features.per_pixel)
        return cls(example, features, seam_cost, closing, constraints, size, (rows, columns))
