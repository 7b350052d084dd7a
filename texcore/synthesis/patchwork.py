"""Detail transfer: tiles of one size and density, made of the example's own pixels."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import minimum_filter

from texcore.errors import InputError
from texcore.images.example import Example, filled
from texcore.images.resize import resize
from texcore.limits import MAX_INPUT_PIXELS, MAX_SEED, MIN_EXAMPLE_SIDE
from texcore.synthesis.analysis.feature_size import scaled_size, shrunk
from texcore.synthesis.analysis.lattice import Affine, Phases
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.patches.cell_grid import CellGrid
from texcore.synthesis.patches.layout import PASSES, grid_size, lay_out, lay_out_again
from texcore.synthesis.patches.supply import PatchSupply, patch_radii
from texcore.synthesis.patches.warp import warp
from texcore.synthesis.rendering.bands import Maps
from texcore.synthesis.rendering.cells import TONE_REACH, Renderer

BORDER_SEED = MAX_SEED + 1
"""The tile whose borders all variants share. No user can choose its seed."""
_BORDER = TONE_REACH + 3
"""The cells along each edge that decide its pixels."""
_UNSEEN_MISFIT = 1.2
"""Pixels of stretch across a patch's radius that cuts can absorb, so that the example need not be resampled."""

Guide = Callable[[int], np.ndarray]
"""Seed -> a seamless sRGB picture of the tile, at any resolution."""


def reroll_seed(seed: int, again: int) -> int:
    """A seed for a re-rolled region that is no tile's own."""
    return BORDER_SEED + 1 + (seed * 1_000_003 + again) % 2**40


def interior(size: tuple[int, int], border: int) -> np.ndarray:
    """Bool (height, width): all but a border, which is narrower where it would leave too little."""
    across, down = (min(border, max(1, side // 4)) for side in size)
    inside = np.zeros(size[::-1], bool)
    inside[down:-down, across:-across] = True
    return inside


def _rescaled(example: Example, scale: float) -> Example:
    size = scaled_size(example.size, scale)
    if min(size) < MIN_EXAMPLE_SIDE or size[0] * size[1] > MAX_INPUT_PIXELS:
        advice = "larger" if scale < 1 else "smaller"
        raise InputError(f"Scale {scale:g} would make the example {size[0]}×{size[1]}. Choose a {advice} scale.")
    if size == example.size:
        return example
    maps = {name: resize(filled(pixels, example.usable), size) for name, pixels in example.maps.items()}
    return Example(maps, example.bits, None if example.usable is None else shrunk(example, size)[1])


class Detailer:
    """Prepared once, and used for every seed."""

    def __init__(self, survey: Survey, size: tuple[int, int], scale: float, placement: Affine | None) -> None:
        """`placement` takes the tile's pixels to the example's so that its lattice closes, if it has one."""
        self.size, self.example = size, _rescaled(survey.example, scale)
        across, down = survey.wavelengths
        radii = patch_radii((across * scale, down * scale), self.example.size, size)
        to_photo: Affine = np.diag(np.divide(survey.example.size, self.example.size)), np.zeros(2)
        self.phases = Phases.of(np.empty((0, 2)), to_photo, to_photo, np.empty(0))
        if placement is not None and survey.pattern is not None:
            stretch = np.linalg.solve(to_photo[0], placement[0])
            if (np.abs(stretch - np.eye(2)) @ radii[::-1]).max() > _UNSEEN_MISFIT:
                self.example, corner = warp(self.example, stretch)
                to_photo = placement[0], to_photo[0] @ corner
                radii = patch_radii((across * scale, down * scale), self.example.size, size)
            basis = np.array(survey.lattice)
            self.phases = Phases.of(basis, placement, to_photo, survey.pattern.tolerances(basis / survey.shrinkage))
        self.supply = PatchSupply(self.example.colour, self.example.usable, radii, {rules.size for rules in PASSES})
        self.grid = grid_size(size, self.supply)

    def renderer(self, maps: Maps) -> Renderer:
        """`maps` are in register with `self.example`."""
        return Renderer(maps, self.example.usable, self.supply.cell)

    def _features(self, guide: Guide, seed: int) -> np.ndarray:
        return self.supply.palette.features(resize(guide(seed), self.grid, wrap=True))

    def lay_out(
        self, guide: Guide, seed: int, report: Callable[[float], None], frame: CellGrid | None = None
    ) -> CellGrid:
        """With `frame`, the result keeps that layout's borders."""
        if frame is None:
            return lay_out(self._features(guide, seed), self.supply, self.phases, self.size, seed, report)
        return lay_out_again(
            frame, interior(self.grid, _BORDER), self._features(guide, seed), self.supply, self.phases, seed, report
        )

    def reroll(
        self,
        base: CellGrid,
        mask: np.ndarray,
        keep_borders: bool,
        guide: Guide,
        seed: int,
        report: Callable[[float], None],
    ) -> CellGrid:
        """`mask` is bool, of the tile's size. Cuts keep clear of its edge as far as its size allows."""
        inside = resize(mask.astype(np.float32), self.grid) > 0.9
        for margin in TONE_REACH + 1, 2, 1, 0:
            free = minimum_filter(inside, 2 * margin + 1, mode="wrap")
            if free.sum() >= 0.5 * inside.sum():
                break
        free = free & interior(self.grid, _BORDER) if keep_borders else free
        return lay_out_again(base, free, self._features(guide, seed), self.supply, self.phases, seed, report)
