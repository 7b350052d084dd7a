"""The scatter route: fit the example to the tile's lattice, if it has one, and quilt its patches over the guide."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from texcore.progress import Report
from texcore.synthesis.analysis.lattice import Affine, Phases
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.rendering.bands import Maps
from texcore.synthesis.route import Change, Route
from texcore.synthesis.scaling import rescaled
from texcore.synthesis.scatter.grid import LOCKED, OPEN, CellGrid
from texcore.synthesis.scatter.quilting import PASSES, quilt
from texcore.synthesis.scatter.rendering import TONE_REACH, PatchRenderer
from texcore.synthesis.scatter.supply import PatchSupply, patch_radii
from texcore.synthesis.warp import warp

_UNSEEN_MISFIT = 1.2
"""Pixels of stretch across a patch's radius that cuts can absorb, so that the example need not be resampled."""


class ScatterRoute(Route[CellGrid]):
    border, has_exact_borders = TONE_REACH + 3, True
    clearances, least_rerolled = (TONE_REACH + 1, 2, 1, 0), 0.5
    guide_channels = 3

    def __init__(self, survey: Survey, size: tuple[int, int], scale: float, placement: Affine | None) -> None:
        """`placement` takes the tile's pixels to the example's so that its lattice closes, if it has one."""
        self.size, self.scale, self.example = size, scale, rescaled(survey.example, scale)
        across, down = survey.wavelengths
        radii = patch_radii((across * scale, down * scale), self.example.size, size)
        to_photo: Affine = np.diag(np.divide(survey.example.size, self.example.size)), np.zeros(2)
        self.phases = Phases.of(np.empty((0, 2)), to_photo, to_photo, np.empty(0))
        if placement is not None and survey.pattern is not None:
            stretch = np.linalg.solve(to_photo[0], placement[0])
            if (np.abs(stretch - np.eye(2)) @ radii[::-1]).max() > _UNSEEN_MISFIT:
                self.example, corner = warp(self.example, stretch)
                self.scale /= abs(float(np.linalg.det(stretch))) ** 0.5
                to_photo = placement[0], to_photo[0] @ corner
                radii = patch_radii((across * scale, down * scale), self.example.size, size)
            basis = np.array(survey.lattice)
            self.phases = Phases.of(basis, placement, to_photo, survey.pattern.tolerances(basis / survey.shrinkage))
        # A model of format 1 keeps its tiles, for which only the colour was compared.
        surface = None
        if survey.format > 1 and len(self.example.maps) > 1:
            others = {name: pixels for name, pixels in self.example.maps.items() if name != "basecolor"}
            surface = replace(self.example, maps=others)
        sizes = {rules.size for rules in PASSES}
        self.supply = PatchSupply(self.example.colour, self.example.usable, radii, sizes, surface)
        self.grid = -(-size[0] // self.supply.cell), -(-size[1] // self.supply.cell)

    def lay_out(
        self, seed: int, guide: np.ndarray | None, report: Report, change: Change[CellGrid] | None = None
    ) -> CellGrid:
        assert guide is not None
        wanted = self.supply.guide_features(guide)
        if change:
            copy = CellGrid._make(part.copy() if isinstance(part, np.ndarray) else part for part in change.base)
            layout = copy._replace(states=np.where(change.free, OPEN, LOCKED).astype(np.int8))
        else:
            layout = CellGrid(
                height=self.size[1],
                width=self.size[0],
                labels=np.full(self.grid[::-1], -1, np.int32),
                patches=np.zeros((0, 4), np.int32),
                features=wanted,
                seams=np.zeros(self.grid[::-1], np.float32),
                states=np.full(self.grid[::-1], OPEN, np.int8),
                use=np.zeros_like(self.supply.source.supply),
                tally=np.zeros(4),
            )
        return quilt(layout, wanted, self.supply, self.phases, seed, report)

    def renderer(self, maps: Maps) -> Callable[[CellGrid], Iterator[Maps]]:
        return PatchRenderer(maps, self.example.usable, self.supply.cell).bands
