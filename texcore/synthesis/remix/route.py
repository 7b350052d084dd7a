"""The route of keep and remix: assemble copies of the example, cover what is masked, vary, and mend the seams."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from texcore.compute.filtering import resize
from texcore.images.example import Example
from texcore.progress import Note, Report
from texcore.synthesis.analysis.lattice import TOO_SMALL, stretch_notes
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.offset_map import OffsetMap
from texcore.synthesis.remix.assembly import assemble, with_plain_edges
from texcore.synthesis.remix.closing import Constraints
from texcore.synthesis.remix.fitting import FittedExample
from texcore.synthesis.remix.refinement import Refinement
from texcore.synthesis.remix.repeats import CELL
from texcore.synthesis.remix.whole_cells import whole_cells
from texcore.synthesis.rendering.bands import Maps, resampled
from texcore.synthesis.rendering.offsets import OffsetRenderer
from texcore.synthesis.route import Change, Route
from texcore.synthesis.scaling import is_tiny, rescaled

_VISIBLE_FLAW = 1.5
"""A join with a greater flaw gets a warning. One of 1 can be found by someone who looks for it."""
_VARYING_SHARE = 0.7
"""The share of a layout's time that varying takes. Mending takes the rest."""
_GROWN_SIDES = range(128, 257)
"""In pixels: the sides to which a tiny example may be grown, before the tile is made from that."""


def _at_scale(survey: Survey, scale: float) -> Example:
    """Pixel art gets one pixel for each of its blocks, which are enlarged again when the tile is drawn."""
    example, art = survey.example, survey.pixel_grid
    if art is None:
        return rescaled(example, scale)
    usable = None if example.usable is None else art.reduce(example.usable)
    return Example({name: art.reduce(pixels) for name, pixels in example.maps.items()}, example.bits, usable)


def _grown_size(example: tuple[int, int], tile: tuple[int, int]) -> tuple[int, int]:
    """If it can, each side holds whole examples and divides the tile, so that neither step has to stretch."""

    def side(own: int, whole: int) -> int:
        sides = [length for length in _GROWN_SIDES if own <= length <= whole] or [
            min(own, whole) if own > _GROWN_SIDES[-1] else whole
        ]
        return min(sides, key=lambda length: (length % own > 0, whole % length > 0, length))

    return side(example[0], tile[0]), side(example[1], tile[1])


class RemixRoute(Route[OffsetMap]):
    border = 7
    clearances, least_rerolled = (3, 2, 1, 0), 0.7

    def __init__(self, survey: Survey, size: tuple[int, int], scale: float, tile: str, keep: bool, fill: bool) -> None:
        """`keep` leaves out the varying. With `fill`, one copy of the example fills the tile, whatever the scale."""
        self.size, self.keep, self.pixel_art = size, keep, survey.pixel_grid
        self.block = max(1, round(self.pixel_art.block * scale)) if self.pixel_art else 1
        self.scale = self.block / self.pixel_art.block if self.pixel_art else scale
        in_blocks = max(8, round(size[0] / self.block)), max(8, round(size[1] / self.block))
        example, closed = _at_scale(survey, scale), ("y" in tile, "x" in tile)
        relaid = whole_cells(example) if all(closed) and not (keep or self.pixel_art) else None
        example, wraps = (relaid, (True, True)) if relaid else (example, survey.order.wraps)
        width, height = example.size
        periods = height if wraps[0] and closed[0] else None, width if wraps[1] and closed[1] else None
        rigid = self.pixel_art is not None
        constraints = Constraints(closed, periods, keep, fill and all(closed) and not rigid, rigid)
        grows = all(closed) and not keep and is_tiny(example.size, in_blocks)
        first = _grown_size(example.size, in_blocks) if grows else in_blocks
        self._fit(FittedExample.of(example, first, constraints, survey.features if example is survey.example else None))
        self.notes = tuple(self._notes(survey.is_part, relaid is not None))
        if first != in_blocks:  # A small remix becomes the example, whose pieces are far larger and so far fewer.
            renderer = OffsetRenderer(self.example.maps, self.example.usable, hard=rigid)
            bands = list(renderer.bands(self.lay_out(0, None, lambda share: None)))
            grown = Example({name: np.concatenate([band[name] for band in bands]) for name in bands[0]}, example.bits)
            self._fit(FittedExample.of(grown, in_blocks, replace(constraints, periods=first[::-1])))

    def _fit(self, fitted: FittedExample) -> None:
        self.fitted, self.example, cell = fitted, fitted.example, CELL / fitted.features.per_pixel.mean()
        self.scale /= abs(float(np.linalg.det(fitted.closing.matrix))) ** 0.5
        self.grid = max(4, round(fitted.size[0] / cell)), max(4, round(fitted.size[1] / cell))

    def _notes(self, is_part: bool, is_relaid: bool) -> Iterator[Note]:
        closing, constraints = self.fitted.closing, self.fitted.constraints
        if is_relaid:
            yield Note("The photo shows only a few large tiles, so they were completed and laid again.", "routine")
        elif any(constraints.periods):
            yield Note("The example tiles already, so its own wrap is used.", "routine")
        if art := self.pixel_art:
            yield Note(f"Kept the {art.colours} colours of the pixel art, in blocks of {self.block}×{self.block}.")
            if any(side % self.block for side in self.size):
                yield Note(f"Some blocks are a pixel larger or smaller. Choose a size that {self.block} divides.")
        stretches = 1 / np.diag(closing.matrix)
        yield from stretch_notes(stretches[0] / stretches[1] if constraints.any_scale else stretches)
        if closing.flaw > _VISIBLE_FLAW:
            if is_part or min(np.divide(self.fitted.size, self.example.size)) < 0.5:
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
