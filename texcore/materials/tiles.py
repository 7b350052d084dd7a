"""The tiles of one source or a mix of two, for one set of settings, in three steps: lay out, derive maps, draw."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from texcore import cache
from texcore.errors import InputError
from texcore.images.example import Example
from texcore.materials.maps.derive import complete, is_lone_photo
from texcore.materials.maps.prediction import CACHED_PIXELS
from texcore.materials.mixing import RISE, Mixer, cover_quantiles, rise_samples, second_monitor, with_rise
from texcore.progress import Monitor, Report
from texcore.settings import MapSettings, TileSettings
from texcore.synthesis.analysis.order import tiling_axes
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.guide.trained import Trained
from texcore.synthesis.rendering.bands import Maps, joined, reporting
from texcore.synthesis.tiler import Layout, Render, Tiler

_LAYOUT_SHARE = 0.7
"""The share of a tile's time that its layout takes, for progress reports."""


class SourceMaps(NamedTuple):
    """All of one source's maps, ready to be drawn through any layout."""

    bits: dict[str, int]
    render: Render
    rises: np.ndarray | None
    """Its `rise_samples`, in a mix."""


class Tile(NamedTuple):
    bands: Iterator[Maps]
    """From top to bottom. Each band is drawn when it is asked for."""
    bits: dict[str, int]
    """The depth of each map."""
    layer_bits: list[dict[str, int]]
    """The same for each source's own maps, in a mix."""


def _decided(maps: MapSettings, survey: Survey) -> MapSettings:
    """What `auto` means is decided on the example itself, before it is scaled or replaced by a network's pixels."""
    if maps.derive == "auto" and survey.format == 1:
        maps = maps.model_copy(update={"derive": "brightness"})
    if maps.remove_shading == "auto" and not is_lone_photo(survey.example):
        maps = maps.model_copy(update={"remove_shading": "off"})
    return maps


def _completed(example: Example, maps: MapSettings, device: str, monitor: Monitor) -> Example:
    def work(monitor: Monitor) -> Example:
        return complete(example, maps, maps.derive != "brightness" and tiling_axes(example), monitor, device)

    settings = maps.given_roughness, maps.model_dump(include=set(MapSettings.model_fields))
    key = repr((cache.checksum(example.arrays), example.bits, device, settings))
    return cache.MAPS.get(key, work, monitor, lambda done: math.prod(done.size) <= CACHED_PIXELS)


class Tiles:
    def __init__(
        self,
        surveys: list[Survey],
        networks: list[Trained | None],
        settings: TileSettings,
        maps: MapSettings | None,
        monitor: Monitor,
        only_level: int | None = None,
        cached: bool = True,
    ) -> None:
        """Chooses and prepares each source's route. Without `maps`, only the colour is made."""
        self.settings, self.size, self.maps = settings, settings.size, maps
        if settings.mix_mask and len(surveys) == 1:
            raise InputError("A mix mask needs a second source. Give one with --mix, or leave the mask out.")
        if maps and not settings.detail and len(surveys[0].example.maps) > 1:
            monitor.note("Without detail, the maps that the network does not draw are derived from those that it does.")
        self.tilers = [Tiler(surveys[0], networks[0], settings, monitor, only_level, cached)]
        self.monitors, self.scale, self.mixer = [monitor], self.tilers[0].scale, None
        if len(surveys) > 1:
            self.mixer = Mixer(settings, self.scale * math.prod(surveys[0].example.size) ** 0.5, monitor)
            self.monitors.append(second_monitor(monitor))
            second = settings.model_copy(update={"tile": "xy", "sketch": None})
            self.tilers.append(Tiler(surveys[1], networks[1], second, self.monitors[1], only_level, cached))
        self.drawn_scale = self.tilers[0].route.scale if self.tilers[0].route else self.scale
        """`scale` as the first source's route has adjusted it."""
        self.uses_network = any(tiler.guides for tiler in self.tilers)
        self.gains_from_training = not settings.detail or any(tiler.variation == "invent" for tiler in self.tilers)
        """Whether a minute of training can be told from a few seconds."""

    def lay_out(self, seed: int, networks: list[Trained | None], report: Report = lambda share: None) -> list[Layout]:
        """One layout for each source. `report` gets the share of the whole tile's work that is done."""

        def part(index: int, share: float) -> None:
            report(_LAYOUT_SHARE * (index + share) / len(self.tilers))

        return [tiler.lay_out(seed, networks[n], partial(part, n)) for n, tiler in enumerate(self.tilers)]

    def derive_maps(self) -> list[SourceMaps]:
        """Each example's missing maps, once for all seeds. Without detail there are none: `draw` derives a tile's."""
        found = []
        for index, tiler in enumerate(self.tilers):
            if tiler.route:
                example = tiler.route.example
                if maps := self._map_settings(index):
                    example = _completed(example, maps, self.settings.device, self.monitors[index])
                example, rises = self._for_drawing(example, index)
                found.append(SourceMaps(example.bits, tiler.route.renderer(example.maps), rises))
        return found

    def draw(self, layouts: list[Layout], maps: list[SourceMaps], report: Report = lambda share: None) -> Tile:
        """`report` goes on from where `lay_out` left off."""
        if self.settings.detail:
            begun = _LAYOUT_SHARE
            drawn = [
                (tiler.draw(layout, own.render), own.bits, own.rises)
                for tiler, layout, own in zip(self.tilers, layouts, maps, strict=True)
            ]
        else:
            begun, drawn = 0, [self._without_detail(layout, index) for index, layout in enumerate(layouts)]
        layers, depths, rises = zip(*drawn, strict=True)
        bands, bits, layer_bits = layers[0], depths[0], []
        if self.mixer:
            first, second = layer_bits = [{name: n for name, n in own.items() if name != RISE} for own in depths]
            names = [*first, *(second.keys() & {"metallic"})] if self.maps else ["basecolor"]
            bits = {name: max(first.get(name, 8), second.get(name, 8)) for name in names}
            bands = self.mixer.bands(layouts[0].seed, list(layers), cover_quantiles(*rises), bits)
        return Tile(reporting(bands, self.size[1], lambda share: report(begun + (1 - begun) * share)), bits, layer_bits)

    def _map_settings(self, index: int) -> MapSettings | None:
        """A mix needs maps even where only the colour is wanted, since its border follows the relief."""
        maps = self.maps or (MapSettings(remove_shading="off") if self.mixer else None)
        return maps and _decided(maps, self.tilers[index].survey)

    def _for_drawing(self, example: Example, index: int) -> tuple[Example, np.ndarray | None]:
        """The maps that are to be drawn, and for a mix the `rise_samples`."""
        if self.mixer:
            example = with_rise(example, grainy=index == 1)
            return example, rise_samples(example)
        names = example.bits if self.maps else ["basecolor"]
        return Example({name: example.maps[name] for name in names}, {name: example.bits[name] for name in names}), None

    def _without_detail(self, layout: Layout, index: int) -> tuple[Iterator[Maps], dict[str, int], np.ndarray | None]:
        pixels, maps = self.tilers[index].draw_without_detail(layout), self._map_settings(index)
        if maps is None:
            return ({"basecolor": band[..., :3]} for band in pixels), {"basecolor": 8}, None
        assert layout.network
        planes, monitor = joined(pixels, self.size), self.monitors[index]
        own = {"basecolor": planes[..., :3]}
        own |= {name: planes[..., [3 + n]] for n, name in enumerate(layout.network.windowed.network.surface)}
        # This is part of the stage that draws, whose progress must not start again.
        quiet = Monitor(on_note=monitor.note, should_cancel=monitor.should_cancel)
        tile = Example(own, {name: 16 if name == "height" else 8 for name in own})
        tile, rises = self._for_drawing(complete(tile, maps, True, quiet, self.settings.device), index)
        return iter([tile.maps]), tile.bits, rises
