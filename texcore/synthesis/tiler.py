"""From a texture and a user's settings to tiles: the scale, the lattice, the guide, and which seeds go where."""

from collections.abc import Callable, Iterator

import numpy as np

from texcore.errors import InputError
from texcore.images.example import Example
from texcore.images.read import read_mask
from texcore.progress import Monitor
from texcore.settings import TileSettings
from texcore.synthesis.analysis.lattice import Affine, Pattern, close_lattice
from texcore.synthesis.guide.draft import draft_guide
from texcore.synthesis.guide.noise import NoiseField
from texcore.synthesis.network_pixels import network_pixels
from texcore.synthesis.patches.cell_grid import CellGrid
from texcore.synthesis.patchwork import BORDER_SEED, Detailer, interior, reroll_seed
from texcore.synthesis.prepared import Prepared
from texcore.synthesis.rendering.bands import Maps, joined, within

Report = Callable[[float], None]
_LARGEST_GUIDE = 6000 * 6000


class Tiler:
    """Makes a texture's tiles for one set of settings, seed after seed."""

    def __init__(
        self,
        texture: Prepared,
        settings: TileSettings,
        monitor: Monitor,
        complete: Callable[[Example, bool], Example] | None = None,
        only_level: int | None = None,
    ) -> None:
        """`complete(example, wrap)` adds the maps that a material needs. Without it, only the base colour is made."""
        self.texture, self.survey, self.settings, self.monitor = texture, texture.survey, settings, monitor
        self.size, self.complete, self.only_level = settings.size, complete, only_level
        if only_level is not None and not (texture.generator and only_level < len(texture.generator.network.levels)):
            raise InputError(f"This network has no noise level {only_level}. Choose a lower one, counting from 0.")
        self.scale = self._scale()
        self.placement = self._placement()
        self.mask = None if settings.reroll is None else read_mask(settings.reroll, self.size) > 0.5
        if self.mask is not None and not self.mask.any():
            raise InputError(f"The re-roll mask {settings.reroll} is all black. Paint the region to change white.")
        self.bits = {"basecolor": 8}
        """Each map's depth."""
        self.detailer = texture.detailer(self.size, self.scale, self.placement) if settings.detail else None
        if self.detailer:
            example = complete(self.detailer.example, False) if complete else self.detailer.example
            self.bits = example.bits if complete else {"basecolor": example.bits["basecolor"]}
            self.renderer = self.detailer.renderer({name: example.maps[name] for name in self.bits})
        elif complete:
            self.bits = complete(Example({"basecolor": self.survey.small[0][:16, :16]}, self.bits), True).bits
        self._frame: tuple[object, CellGrid] | None = None

    def _scale(self) -> float:
        """Tile pixels for each pixel of the example."""
        if not self.settings.detail:
            if self.settings.scale not in (1, "fit"):
                self.monitor.note("Without detail a tile has the network's own scale, so the scale setting is unused.")
            return self.survey.train_scale
        fit = min(1.0, float(np.sqrt(np.prod(self.size, dtype=float) / np.prod(self.survey.example.size, dtype=float))))
        if self.settings.scale == "fit":
            return min(1.0, max(fit, 64 / min(self.survey.example.size)))
        if fit < 0.3 and max(self.survey.example.size) > 2048 and self.settings.scale == 1:
            self.monitor.note("The photo is much larger than the tile, which shows a close-up. Scale fit shows it all.")
        return float(self.settings.scale)

    def _placement(self) -> Affine | None:
        """From the tile's pixels to the example's, such that the lattice closes. None without a lattice."""
        if not self.settings.lattice or self.survey.pattern is None:
            return None
        generator = self.texture.generator
        if generator and not self.settings.detail and not generator.network.lattice:
            return None  # Nothing would follow it.
        closing = close_lattice(np.divide(self.survey.lattice, self.scale), self.size)
        if closing is None:
            self.monitor.note("The tile is too small to hold the pattern's rows. Make it larger, or lower the scale.")
            return None
        if (stretch := np.abs(1 / np.linalg.svd(closing, compute_uv=False) - 1).max()) > 0.02:
            self.monitor.note(f"Stretched the pattern by {stretch:.0%}, so that its rows close across the seam.")
        return closing / self.scale, self.survey.pattern.quiet_origin() / self.survey.shrinkage

    def _pattern(self, size: tuple[int, int]) -> Pattern | None:
        """The mean cell, closed on a picture of the tile that has `size` pixels."""
        if self.placement is None or self.survey.pattern is None:
            return None
        (matrix, origin), shrinkage = self.placement, self.survey.shrinkage
        return self.survey.pattern.mapped(shrinkage[:, None] * matrix * np.divide(self.size, size), shrinkage * origin)

    def _guide(self, seed: int) -> np.ndarray:
        step = 1 / self.scale if self.placement is None else np.diag(self.placement[0])
        wanted = np.multiply(self.size, step) * self.survey.train_scale
        generator = self.texture.generator
        if wanted.prod() > _LARGEST_GUIDE:
            self.monitor.note("At so small a scale on so large a tile, the layout is a draft's.")
            generator, wanted = None, wanted * (_LARGEST_GUIDE / 4 / wanted.prod()) ** 0.5
        stride = generator.network.stride if generator else 1
        width, height = (max(4, stride, round(side / stride) * stride) for side in wanted)
        pattern = self._pattern((width, height))
        if generator is None:
            return draft_guide(self.survey, pattern, (width, height), seed)
        noise = NoiseField(generator.network.levels, (width, height), seed, self.only_level)
        return joined(generator.bands(noise, pattern), noise.size)

    def _detailed(self, detailer: Detailer, seed: int, report: Report) -> Iterator[Maps]:
        frame = None
        if self.settings.share_borders:
            if self._frame is None or self._frame[0] is not self.texture.generator:
                self._frame = self.texture.generator, detailer.lay_out(self._guide, BORDER_SEED, lambda _: report(0))
            frame = self._frame[1]
        layout = detailer.lay_out(self._guide, seed, report, frame)
        if self.mask is None:
            return self.renderer.bands(layout)
        again = reroll_seed(seed, self.settings.reroll_seed)
        rerolled = detailer.reroll(layout, self.mask, frame is not None, self._guide, again, lambda _: report(1))
        return within(self.mask, self.renderer.bands(rerolled), self.renderer.bands(layout))

    def _network_pixels(self, seed: int) -> Iterator[np.ndarray]:
        if self.texture.generator is None:
            raise InputError("A draft has no network, so it needs detail. Turn detail on, or train.")
        changes = [(self.mask, reroll_seed(seed, self.settings.reroll_seed))] if self.mask is not None else []
        if self.settings.share_borders:
            inside = interior(self.size, 24)
            changes, seed = [(inside, seed), *((mask & inside, new) for mask, new in changes)], BORDER_SEED
        return network_pixels(self.texture.generator, self.size, self._pattern, seed, self.only_level, changes)

    def bands(self, seed: int, report: Report = lambda share: None) -> Iterator[Maps]:
        """The tile of `seed` from top to bottom, as name -> (rows, width, C). `report` gets the share that is done."""
        laying = 0.7 if self.detailer else 0.0
        if self.detailer:
            bands = self._detailed(self.detailer, seed, lambda share: report(laying * share))
        elif self.complete:
            colour = Example({"basecolor": joined(self._network_pixels(seed), self.size)}, {"basecolor": 8})
            bands = iter([self.complete(colour, True).maps])
        else:
            bands = ({"basecolor": band} for band in self._network_pixels(seed))

        def reported() -> Iterator[Maps]:
            rows = 0
            for band in bands:
                yield band
                rows += len(band["basecolor"])
                report(laying + (1 - laying) * rows / self.size[1])

        return reported()
