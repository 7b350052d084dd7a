"""Texture optimisation (Kwatra et al. 2005, Wexler et al. 2007): matching and voting in turn, from coarse to fine."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
import torch.nn.functional as F
from scipy.ndimage import minimum_filter
from torch import Tensor

from texcore.networks.torch_backend import wrap
from texcore.synthesis.invent.patches import SquarePatches


def shrunken(picture: Tensor, factor: int) -> Tensor:
    return picture if factor == 1 else F.avg_pool2d(picture[None].permute(0, 3, 1, 2), factor)[0].permute(1, 2, 0)


def blurred(picture: Tensor, sigma: float) -> Tensor:
    reach, channels = max(1, round(2.5 * sigma)), picture.shape[2]
    taps = torch.exp(-0.5 * (torch.arange(-reach, reach + 1, device=picture.device) / sigma) ** 2)
    taps = (taps / taps.sum()).expand(channels, 1, 1, -1)
    image = F.conv2d(wrap(picture[None].permute(0, 3, 1, 2), reach), taps, groups=channels)
    return F.conv2d(image, taps.mT, groups=channels)[0].permute(1, 2, 0)


class Resolution(NamedTuple):
    shrink: int
    """The factor by which the picture is shrunk."""
    side: int
    step: int
    """The patches' side and spacing, in the shrunken picture's pixels."""
    rounds: int
    guidance: float
    """How far the picture's broad tones are drawn back to the guide's before each round."""
    coherence: float
    """How much a neighbour's continuation is preferred. It keeps pieces large and shapes whole."""


RESOLUTIONS = (
    Resolution(2, 12, 2, 2, 0.3, 0.06),
    Resolution(2, 10, 2, 3, 0.15, 0.2),
    Resolution(1, 10, 2, 2, 0.0, 0.45),
)
_SMALLEST = Resolution(1, 4, 2, 3, 0.2, 0.3)
"""For an example with no room for the others."""
SIDE_MULTIPLE = 4
"""A picture's sides must be multiples of this."""


class Optimised(NamedTuple):
    picture: Tensor
    """(H, W, C): the mean of the overlapping patches."""
    corners: Tensor
    """Where the last resolution's patches lie in the example."""


def _allowed(usable: np.ndarray, resolution: Resolution) -> np.ndarray:
    """The corners of the patches that lie on usable pixels, with one more all round for the renderer's feather."""
    height, width = (side // resolution.shrink for side in usable.shape)
    blocks = usable[: height * resolution.shrink, : width * resolution.shrink].reshape(
        height, resolution.shrink, width, resolution.shrink
    )
    return minimum_filter(blocks.all((1, 3)), resolution.side + 2, mode="constant", origin=-(resolution.side // 2))


class TextureOptimiser:
    def __init__(self, example: Tensor, usable: np.ndarray) -> None:
        """`example` is (h, w, C), with its channels weighted. Without room, `resolutions` is empty."""
        self.resolutions: list[tuple[Resolution, SquarePatches]] = []
        for resolution in RESOLUTIONS if _allowed(usable, RESOLUTIONS[-1]).any() else (_SMALLEST,):
            if (allowed := _allowed(usable, resolution)).any():
                pixels, corners = shrunken(example, resolution.shrink).contiguous(), torch.from_numpy(allowed)
                patches = SquarePatches(pixels, corners.to(example.device), resolution.side, resolution.step)
                self.resolutions.append((resolution, patches))

    def optimise(
        self, guide: Tensor, even: bool, report: Callable[[float], None], kept: tuple[Optimised, Tensor] | None = None
    ) -> Optimised:
        """If `even`, all parts of the example are used alike. `kept` is a result, and bool (H, W) where it stays."""
        earlier: tuple[Resolution, SquarePatches, Tensor] | None = None
        done, total = 0, sum(resolution.rounds for resolution, _ in self.resolutions)
        for resolution, patches in self.resolutions:
            wanted, penalties = shrunken(guide, resolution.shrink), None
            corners = None if earlier is None else _carried(*earlier, resolution, patches, wanted.shape[:2])
            for _ in range(resolution.rounds):
                picture = wanted
                if corners is not None:
                    picture = patches.vote(corners)
                    if resolution.guidance:
                        picture += resolution.guidance * blurred(wanted - picture, 1.5)
                    penalties = patches.penalised(penalties, corners, even)
                if kept:
                    stays = shrunken(kept[1][..., None].float(), resolution.shrink)
                    picture = picture.lerp(shrunken(kept[0].picture, resolution.shrink), stays)
                    if patches is self.resolutions[-1][1] and corners is not None:
                        corners = torch.where(kept[1][:: resolution.step, :: resolution.step], kept[0].corners, corners)
                corners = patches.match(picture, corners, resolution.coherence, penalties, even)
                report((done := done + 1) / total)
            assert corners is not None
            earlier = resolution, patches, corners
        assert corners is not None
        if kept:
            corners = torch.where(kept[1][:: resolution.step, :: resolution.step], kept[0].corners, corners)
        return Optimised(patches.vote(corners), corners)


def _carried(
    before: Resolution,
    coarse: SquarePatches,
    corners: Tensor,
    resolution: Resolution,
    fine: SquarePatches,
    shape: tuple[int, ...],
) -> Tensor:
    """The patches of `resolution` that show what those of the resolution before did."""
    ratio, half = before.shrink // resolution.shrink, resolution.side // 2
    rows, columns = (torch.arange(resolution.step // 2, side, resolution.step, device=corners.device) for side in shape)
    y, x = coarse.sources(corners, rows // ratio, columns // ratio)
    y = (y * ratio + (rows % ratio)[:, None] - half).clamp(0, fine.height - resolution.side)
    x = (x * ratio + columns % ratio - half).clamp(0, fine.width - resolution.side)
    found = y * fine.width + x
    return torch.where(fine.allowed[found], found, fine.indexed[0])
