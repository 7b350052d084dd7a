"""From a guide to patches: matching and voting in turn, from coarse to fine (Wexler 2007, Kwatra 2005)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from scipy.ndimage import minimum_filter
from torch import Tensor

from texcore.synthesis.invention.smoothing import blurred, shrunken
from texcore.synthesis.invention.squares import Squares


class Level(NamedTuple):
    shrink: int
    side: int
    step: int
    rounds: int
    pull: float
    """How far the picture's broad tones are drawn back to the guide's before each round."""
    coherence: float
    """How much a neighbour's continuation is preferred. It keeps pieces large and shapes whole."""


LEVELS = (Level(2, 12, 2, 2, 0.3, 0.06), Level(2, 10, 2, 3, 0.15, 0.2), Level(1, 10, 2, 2, 0.0, 0.45))
_SMALLEST = Level(1, 4, 2, 3, 0.2, 0.3)
"""For an example with no room for the others."""
GRAIN = 4
"""A picture's sides must be multiples of this."""


class Redrawn(NamedTuple):
    picture: Tensor
    """(H, W, C): the patches' mean."""
    corners: Tensor
    """Of the finest level's patches."""


def _allowed(usable: np.ndarray, level: Level) -> np.ndarray:
    """The corners of the patches that lie on usable pixels, with one more all round for the renderer's feather."""
    height, width = (side // level.shrink for side in usable.shape)
    blocks = usable[: height * level.shrink, : width * level.shrink].reshape(height, level.shrink, width, level.shrink)
    return minimum_filter(blocks.all((1, 3)), level.side + 2, mode="constant", origin=-(level.side // 2))


class Redrawer:
    def __init__(self, example: Tensor, usable: np.ndarray) -> None:
        """`example` is (h, w, C), with its channels scaled as they should count. Without room, `levels` is empty."""
        self.levels: list[tuple[Level, Squares]] = []
        for level in LEVELS if _allowed(usable, LEVELS[-1]).any() else (_SMALLEST,):
            if (allowed := _allowed(usable, level)).any():
                pixels, corners = shrunken(example, level.shrink).contiguous(), torch.from_numpy(allowed)
                squares = Squares(pixels, corners.to(example.device), level.side, level.step)
                self.levels.append((level, squares))

    def redraw(
        self, guide: Tensor, even: bool, report: Callable[[float], None], kept: tuple[Redrawn, Tensor] | None = None
    ) -> Redrawn:
        """If `even`, all parts of the example are used alike. `kept` is a result, and bool (H, W) where it stays."""
        earlier: tuple[Level, Squares, Tensor] | None = None
        done, total = 0, sum(level.rounds for level, _ in self.levels)
        for level, squares in self.levels:
            wanted, prices = shrunken(guide, level.shrink), None
            corners = None if earlier is None else _carried(*earlier, level, squares, wanted.shape[:2])
            for _ in range(level.rounds):
                picture = wanted
                if corners is not None:
                    picture = squares.vote(corners)
                    if level.pull:
                        picture += level.pull * blurred(wanted - picture, 1.5)
                    prices = squares.repriced(prices, corners, even)
                if kept:
                    stays = shrunken(kept[1][..., None].float(), level.shrink)
                    picture = picture.lerp(shrunken(kept[0].picture, level.shrink), stays)
                    if squares is self.levels[-1][1] and corners is not None:
                        corners = torch.where(kept[1][:: level.step, :: level.step], kept[0].corners, corners)
                corners = squares.match(picture, corners, level.coherence, prices, even)
                report((done := done + 1) / total)
            assert corners is not None
            earlier = level, squares, corners
        assert corners is not None
        if kept:
            corners = torch.where(kept[1][:: level.step, :: level.step], kept[0].corners, corners)
        return Redrawn(squares.vote(corners), corners)


def _carried(
    before: Level, coarse: Squares, corners: Tensor, level: Level, fine: Squares, shape: tuple[int, ...]
) -> Tensor:
    """The patches of `level` that show what those of the level before did."""
    ratio, half = before.shrink // level.shrink, level.side // 2
    rows, columns = (torch.arange(level.step // 2, side, level.step, device=corners.device) for side in shape)
    y, x = coarse.sources(corners, rows // ratio, columns // ratio)
    y = (y * ratio + (rows % ratio)[:, None] - half).clamp(0, fine.height - level.side)
    x = (x * ratio + columns % ratio - half).clamp(0, fine.width - level.side)
    found = y * fine.width + x
    return torch.where(fine.allowed[found], found, fine.indexed[0])
