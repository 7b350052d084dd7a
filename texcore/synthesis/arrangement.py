"""Keep and remix: tiles of one size and density that start from the example's own order."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.ndimage import minimum_filter

from texcore.images.resize import resize
from texcore.progress import Report
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.rendering.bands import Maps, interior, resampled
from texcore.synthesis.rendering.field import FieldRenderer
from texcore.synthesis.structure.assembly import assemble
from texcore.synthesis.structure.field import Field
from texcore.synthesis.structure.jumps import CELL
from texcore.synthesis.structure.remix import Remix
from texcore.synthesis.structure.seam import with_quiet_edges
from texcore.synthesis.structure.source import Source

_BORDER = 7
"""The cells along each edge that variants share."""
_VISIBLE_FLAW = 1.5


class Arranger:
    """Prepared once, and used for every seed."""

    def __init__(self, survey: Survey, size: tuple[int, int], scale: float, tile: str, keep: bool, fill: bool) -> None:
        self.size, self.keep, self.grid = size, keep, survey.pixel_grid
        self.block = max(1, round(self.grid.block * scale)) if self.grid else 1
        inner = max(8, round(size[0] / self.block)), max(8, round(size[1] / self.block))
        self.source = Source.of(survey, inner, scale, tile, keep, fill)
        self.example = self.source.example

    def notes(self) -> Iterator[str]:
        closing, wishes = self.source.closing, self.source.wishes
        if any(wishes.periods):
            yield "The example tiles already, so its own wrap is used."
        if self.grid:
            yield f"Kept the {self.grid.colours} colours of the pixel art, in blocks of {self.block}×{self.block}."
            if any(side % self.block for side in self.size):
                yield f"Some blocks are a pixel larger or smaller. Choose a size that {self.block} divides."
        stretches = 1 / np.diag(closing.matrix)
        stretch = abs(stretches[0] / stretches[1] - 1) if wishes.any_scale else np.abs(stretches - 1).max()
        if stretch > 0.02:
            yield f"Stretched the pattern by {stretch:.0%}, so that its rows close across the seam."
        if closing.flaw > _VISIBLE_FLAW:
            if min(np.divide(self.source.size, self.example.size)) < 0.5:
                yield "The tile is too small to hold the pattern's rows. Make it larger, or lower the scale."
            else:
                yield (
                    "The example does not repeat well enough to close without a join that may show. Photograph more "
                    "of the surface, straight on and evenly lit, with its pattern at least three times each way."
                )

    def renderer(self, maps: Maps) -> Callable[[Field], Iterator[Maps]]:
        """`maps` are in register with `self.example`."""
        renderer = FieldRenderer(maps, self.example.usable, hard=self.grid is not None)
        return lambda field: resampled(renderer.bands(field), field.size, self.source.margins, self.size)

    def _vary(self, remix: Remix, report: Report) -> None:
        remix.vary(lambda share: report(0.7 * share))
        remix.mend(lambda share: report(0.7 + 0.3 * share))

    def lay_out(self, seed: int, guide: object, report: Report, frame: Field | None = None) -> Field:
        """With `frame`, the result keeps that layout's borders. The example's own order stands in for a guide."""
        if frame is not None:
            field = frame.copy()
            if not self.keep:
                self._vary(Remix(field, self.source, seed, interior(field.grid[::-1], _BORDER)), report)
            return field
        source, seed = self.source, 0 if self.keep else seed
        random, extent = np.random.default_rng([seed, 3]), np.array(source.features.sharp.shape)
        down, across = ([jumps[n] for n in random.permutation(len(jumps))] for jumps in source.closing.jumps)
        # The first copy lies in the middle of the tile, unless the example's own edges can be the tile's.
        centred = [
            closed and not period for closed, period in zip(source.wishes.closed, source.wishes.periods, strict=True)
        ]
        corner = (extent - (down[0].offset[0], across[0].offset[1])) // 2 * centred
        field = Field.blank(source.size, CELL / source.features.per_pixel.mean())
        assemble(source.judge, extent, (down, across), corner, field, source.wishes.closed)
        remix = Remix(field, self.source, seed)
        remix.fill_holes(lambda _: report(0))
        if self.keep:
            remix.mend(report)
            return with_quiet_edges(field, source.judge, (centred[0], centred[1]))
        self._vary(remix, report)
        return with_quiet_edges(field, source.judge, source.wishes.closed)

    def reroll(
        self, base: Field, mask: np.ndarray, keep_borders: bool, seed: int, guide: object, report: Report
    ) -> Field:
        """`mask` is bool, of the tile's size. Cuts keep clear of its edge as far as its size allows."""
        rows, columns = self.source.margins
        inner = resize(mask.astype(np.float32), (base.size[0] - 2 * columns, base.size[1] - 2 * rows))
        inside = resize(np.pad(inner, ((rows, rows), (columns, columns))), base.grid[::-1]) > 0.9
        for margin in 3, 2, 1, 0:
            free = minimum_filter(inside, 2 * margin + 1, mode="wrap")
            if free.sum() >= 0.7 * inside.sum():
                break
        field = base.copy()
        remix = Remix(field, self.source, seed, free & interior(base.grid[::-1], _BORDER) if keep_borders else free)
        remix.renew(lambda share: report(0.7 * share))
        remix.mend(lambda share: report(0.7 + 0.3 * share))
        return field
