"""The route of keep and remix: assemble copies of the example, cover what is masked, vary, and mend the seams."""

from collections.abc import Callable, Iterator

import numpy as np

from texcore.compute.filtering import resize
from texcore.progress import Note, Report
from texcore.synthesis.analysis.lattice import TOO_SMALL, stretch_notes
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.offset_map import OffsetMap
from texcore.synthesis.remix.assembly import assemble, with_plain_edges
from texcore.synthesis.remix.fitting import FittedExample
from texcore.synthesis.remix.refinement import Refinement
from texcore.synthesis.remix.repeats import CELL
from texcore.synthesis.rendering.bands import Maps, resampled
from texcore.synthesis.rendering.offsets import OffsetRenderer
from texcore.synthesis.route import Change, Route

_VISIBLE_FLAW = 1.5
"""A join with a greater flaw gets a warning. One of 1 can be found by someone who looks for it."""
_VARYING_SHARE = 0.7
"""The share of a layout's time that varying takes. Mending takes the rest."""


class RemixRoute(Route[OffsetMap]):
    border = 7
    clearances, least_rerolled = (3, 2, 1, 0), 0.7

    def __init__(self, survey: Survey, size: tuple[int, int], scale: float, tile: str, keep: bool, fill: bool) -> None:
        """`keep` leaves out the varying. With `fill`, one copy of the example fills the tile, whatever the scale."""
        self.size, self.keep, self.pixel_art = size, keep, survey.pixel_grid
        self.block = max(1, round(self.pixel_art.block * scale)) if self.pixel_art else 1
        in_blocks = max(8, round(size[0] / self.block)), max(8, round(size[1] / self.block))
        self.fitted = FittedExample.of(survey, in_blocks, scale, tile, keep, fill)
        self.example = self.fitted.example
        self.notes = tuple(self._notes())
        cell = CELL / self.fitted.features.per_pixel.mean()
        self.grid = max(4, round(self.fitted.size[0] / cell)), max(4, round(self.fitted.size[1] / cell))

    def _notes(self) -> Iterator[Note]:
        closing, constraints = self.fitted.closing, self.fitted.constraints
        if any(constraints.periods):
            yield Note("The example tiles already, so its own wrap is used.", "routine")
        if art := self.pixel_art:
            yield Note(f"Kept the {art.colours} colours of the pixel art, in blocks of {self.block}×{self.block}.")
            if any(side % self.block for side in self.size):
                yield Note(f"Some blocks are a pixel larger or smaller. Choose a size that {self.block} divides.")
        stretches = 1 / np.diag(closing.matrix)
        yield from stretch_notes(stretches[0] / stretches[1] if constraints.any_scale else stretches)
        if closing.flaw > _VISIBLE_FLAW:
            if min(np.divide(self.fitted.size, self.example.size)) < 0.5:
                yield TOO_SMALL
            else:
                yield Note(
                    "The example does not repeat well enough to close without a join that may show. Photograph more "
                    "of the surface, straight on and evenly lit, with its pattern at least three times each way.",
                    "warning",
                )

    def lay_out(
        self, seed: int, guide: np.ndarray | None, report: Report, change: Change[OffsetMap] | None = None
    ) -> OffsetMap:
        if change:
            layout = change.base.copy()
            if change.is_reroll or not self.keep:
                self._vary(Refinement(layout, self.fitted, seed, change.free), change.is_reroll, report)
            return layout
        fitted, seed = self.fitted, 0 if self.keep else seed
        closed, periods = fitted.constraints.closed, fitted.constraints.periods
        random, extent = np.random.default_rng([seed, 3]), np.array(fitted.features.sharp.shape)
        down, across = ([repeats[n] for n in random.permutation(len(repeats))] for repeats in fitted.closing.repeats)
        # The first copy lies in the middle of the tile, unless the example's own edges can be the tile's.
        centred = closed[0] and not periods[0], closed[1] and not periods[1]
        corner = (extent - (down[0].offset[0], across[0].offset[1])) // 2 * centred
        layout = OffsetMap(fitted.size, np.zeros((*self.grid[::-1], 2), np.int32))
        assemble(fitted.seam_cost, extent, (down, across), corner, layout, closed)
        refinement = Refinement(layout, fitted, seed)
        refinement.fill_holes(lambda _: report(0))
        if self.keep:
            refinement.mend(report)
        else:
            self._vary(refinement, False, report)
        return with_plain_edges(layout, fitted.seam_cost, centred if self.keep else closed)

    def _vary(self, refinement: Refinement, is_reroll: bool, report: Report) -> None:
        (refinement.renew if is_reroll else refinement.vary)(lambda share: report(_VARYING_SHARE * share))
        refinement.mend(lambda share: report(_VARYING_SHARE + (1 - _VARYING_SHARE) * share))

    def mask_on_grid(self, mask: np.ndarray) -> np.ndarray:
        (rows, columns), (width, height) = self.fitted.margins, self.fitted.size
        inner = resize(mask, (width - 2 * columns, height - 2 * rows))
        return resize(np.pad(inner, ((rows, rows), (columns, columns))), self.grid)

    def renderer(self, maps: Maps) -> Callable[[OffsetMap], Iterator[Maps]]:
        renderer = OffsetRenderer(maps, self.example.usable, hard=self.pixel_art is not None)
        return lambda layout: resampled(renderer.bands(layout), layout.size, self.fitted.margins, self.size)
