"""Scatter: tiles of one size and density, made of loose patches of the example that follow a guide."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import minimum_filter

from texcore.images.resize import resize
from texcore.synthesis.analysis.lattice import Affine, Phases
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.patches.cell_grid import CellGrid
from texcore.synthesis.patches.layout import PASSES, grid_size, lay_out, lay_out_again
from texcore.synthesis.patches.supply import PatchSupply, patch_radii
from texcore.synthesis.patches.warp import rescaled, warp
from texcore.synthesis.rendering.bands import Maps, interior
from texcore.synthesis.rendering.cells import TONE_REACH, Renderer

_BORDER = TONE_REACH + 3
"""The cells along each edge that decide its pixels."""
_UNSEEN_MISFIT = 1.2
"""Pixels of stretch across a patch's radius that cuts can absorb, so that the example need not be resampled."""

Guide = Callable[[int], np.ndarray]
"""Seed -> a seamless picture of the tile, at any resolution, whose first three channels are sRGB."""


class Scatterer:
    """Prepared once, and used for every seed."""

    def __init__(self, survey: Survey, size: tuple[int, int], scale: float, placement: Affine | None) -> None:
        """`placement` takes the tile's pixels to the example's so that its lattice closes, if it has one."""
        self.size, self.example = size, rescaled(survey.example, scale)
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
        # A model of format 1 goes on drawing the tiles that it drew, which looked at the colour alone.
        surface = None
        if survey.format > 1 and len(self.example.maps) > 1:
            others = {name: pixels for name, pixels in self.example.maps.items() if name != "basecolor"}
            surface = replace(self.example, maps=others)
        sizes = {rules.size for rules in PASSES}
        self.supply = PatchSupply(self.example.colour, self.example.usable, radii, sizes, surface)
        self.grid = grid_size(size, self.supply)

    def renderer(self, maps: Maps) -> Callable[[CellGrid], Iterator[Maps]]:
        """`maps` are in register with `self.example`."""
        return Renderer(maps, self.example.usable, self.supply.cell).bands

    def _features(self, guide: Guide, seed: int) -> np.ndarray:
        return self.supply.guide_features(resize(guide(seed)[..., :3], self.grid, wrap=True))

    def lay_out(
        self, seed: int, guide: Guide, report: Callable[[float], None], frame: CellGrid | None = None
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
        seed: int,
        guide: Guide,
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
