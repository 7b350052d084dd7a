"""The tiles of a mix, for one set of settings."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from texcore.images.example import Example
from texcore.images.read import read_mask
from texcore.images.resize import resize
from texcore.materials.mixing.cover import RISE, Cover, patches, with_rise
from texcore.materials.mixing.layering import layered, side_by_side
from texcore.materials.tiles import completer
from texcore.progress import Monitor
from texcore.settings import MapSettings, TileSettings
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.guide.sketch import note_if_stretched
from texcore.synthesis.prepared import Prepared
from texcore.synthesis.rendering.bands import Maps, enlarged_rows
from texcore.synthesis.tiler import BORDER_SEED, Complete, Report, Tiler

LAYERS = ("first", "second")
COVER = "cover"
_MASK_SIDE = 1024
_MASK_BLUR = 0.02
"""As a share of the first example's side. Within it, the relief and not the brush decides the border."""


def second_monitor(monitor: Monitor) -> Monitor:
    return replace(monitor, notes=[], on_note=lambda text: monitor.note(f"Second source: {text}"))


class Mixer:
    def __init__(
        self,
        sources: tuple[Prepared, Prepared],
        settings: TileSettings,
        monitor: Monitor,
        complete: Callable[[Survey, Monitor], Complete] | None,
        only_level: int | None,
    ) -> None:
        """The arguments are those of `Texture.tiles`."""
        self.settings, self.size, self.colour_only = settings, settings.size, complete is None
        # Read before the slow part, so that a wrong mask is found at once.
        mask = read_mask(settings.mix_mask) if settings.mix_mask else None
        self._rises = [np.array([0.5])] * 2

        def tiler(index: int, settings: TileSettings, monitor: Monitor) -> Tiler:
            survey = sources[index].survey
            # The border follows the relief even where only the colour is wanted.
            plain = MapSettings(remove_shading="off")
            add_maps = complete(survey, monitor) if complete else completer(plain, settings.device, survey, monitor)

            def completed(example: Example, wrap: bool) -> Example:
                example = with_rise(add_maps(example, wrap), grainy=index == 1)
                rise = example.maps[RISE] if example.usable is None else example.maps[RISE][example.usable]
                self._rises[index] = rise.ravel()[:: rise.size // 50_000 + 1].copy()
                return example

            return Tiler(sources[index], settings, monitor, completed, only_level)

        self.first = tiler(0, settings, monitor)
        self.second = tiler(1, settings.model_copy(update={"tile": "xy", "sketch": None}), second_monitor(monitor))
        self.scale, self.side = (
            self.first.scale,
            self.first.scale * float(np.prod(sources[0].survey.example.size)) ** 0.5,
        )
        self.uses_network = self.first.uses_network or self.second.uses_network
        self.gains_from_training = self.first.gains_from_training or self.second.gains_from_training
        self.amounts = None if mask is None else self._amounts(mask, monitor)

    def _amounts(self, mask: np.ndarray, monitor: Monitor) -> np.ndarray:
        path = self.settings.mix_mask
        assert path is not None
        note_if_stretched("mix mask", path, mask.shape, self.size, monitor)
        if mask.max() < 0.02 or mask.min() > 0.98:
            alone = "black, so only the first" if mask.max() < 0.02 else "white, so only the second"
            monitor.note(f"The mix mask {path.name} is all {alone} source shows.")
        shrink = max(1.0, max(self.size) / _MASK_SIDE)
        small = resize(mask, (max(2, round(self.size[0] / shrink)), max(2, round(self.size[1] / shrink))))
        sigma = _MASK_BLUR * min(self.side, *self.size) / shrink
        # The blur wraps, so that a mask that does not tile gets a natural border at the seam too.
        modes = ["wrap" if axis in self.settings.tile else "nearest" for axis in "yx"]
        return (1.04 * gaussian_filter(small, sigma, mode=modes) - 0.02).clip(0, 1)[..., None]

    @property
    def layer_bits(self) -> list[dict[str, int]]:
        """Of each source's own maps."""
        return [{name: n for name, n in tiler.bits.items() if name != RISE} for tiler in (self.first, self.second)]

    @property
    def bits(self) -> dict[str, int]:
        first, second = self.layer_bits
        names = ["basecolor"] if self.colour_only else [*first, *(second.keys() & {"metallic"})]
        return {name: max(first.get(name, 8), second.get(name, 8)) for name in names}

    def _patches(self, seed: int) -> np.ndarray:
        own = patches(self.size, self.side, seed)
        if not self.settings.share_borders:
            return own
        down, across = ((np.minimum(np.arange(n), np.arange(n)[::-1]) - 2) / (0.1 * n) for n in own.shape[:2])
        share = (down.clip(0, 1)[:, None] * across.clip(0, 1))[..., None].astype(np.float32)
        return np.sqrt(share) * own + np.sqrt(1 - share) * patches(self.size, self.side, BORDER_SEED)

    def bands(self, seed: int, report: Report = lambda share: None) -> Iterator[Maps]:
        """As `Tiler.bands`. A band also holds `COVER`, and each source's own maps under names like `first.normal`."""
        shares, names, patch, top = [0.0, 0.0], list(self.bits), self._patches(seed), 0

        def part(index: int) -> Report:
            def reported(share: float) -> None:
                shares[index] = share
                report(sum(shares) / 2)

            return reported

        pairs = side_by_side(self.first.bands(seed, part(0)), self.second.bands(seed, part(1)))
        ranks = Cover(*self._rises)
        for first, second in pairs:
            rows = len(first[RISE])
            cover = ranks.of(first[RISE], second[RISE], enlarged_rows(patch, self.size, top, rows))
            amount = (
                self.settings.mix_amount if self.amounts is None else enlarged_rows(self.amounts, self.size, top, rows)
            )
            top += rows
            own = {
                f"{layer}.{name}": v
                for layer, band in zip(LAYERS, (first, second), strict=True)
                for name, v in band.items()
            }
            yield layered(first, second, cover, amount, names) | own | {COVER: cover}
