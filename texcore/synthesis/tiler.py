"""The tiles of one example for one set of settings: choosing a route, laying out a seed, and drawing it."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from texcore import cache
from texcore.compute.filtering import resize
from texcore.errors import InputError
from texcore.images.read import read_mask
from texcore.limits import MAX_SEED
from texcore.progress import Monitor, Report
from texcore.settings import TileSettings
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.guide.guides import Guides
from texcore.synthesis.guide.trained import Trained
from texcore.synthesis.remix.route import RemixRoute
from texcore.synthesis.rendering.bands import Maps, interior, within
from texcore.synthesis.route import Change, Route
from texcore.synthesis.scatter.route import ScatterRoute
from texcore.synthesis.variation import GUIDED, choose_part, choose_scale, choose_variation

Render = Callable[[Any], Iterator[Maps]]
"""What `Route.renderer` returns."""
BORDER_SEED = MAX_SEED + 1
"""The tile whose borders all variants share. No user can choose its seed."""
_SHARED_PIXELS = 4
"""Variants that share borders are equal to the last bit in this many pixels along each edge."""
_SHARED_NETWORK_PIXELS = 24
"""Without detail, variants share their noise in this many pixels along each edge, which holds the fade."""


class Layout(NamedTuple):
    """One seed's tile, before it has pixels. Without detail there are no cells: the network draws it directly."""

    seed: int
    network: Trained | None
    cells: Any = None
    borders: Any = None
    """The cells of the tile whose borders it shares, if it does."""
    rerolled: Any = None
    """The cells that are shown inside the re-roll mask, if there is one."""


class Tiler:
    def __init__(
        self,
        survey: Survey,
        network: Trained | None,
        settings: TileSettings,
        monitor: Monitor,
        only_level: int | None = None,
        cached: bool = True,
    ) -> None:
        """Refuses what cannot be made. `network` is only checked here: each layout is given the latest one."""
        self.survey, self.settings, self.size = survey, settings, settings.size
        if only_level is not None and not (network and only_level < len(network.windowed.network.levels)):
            raise InputError(f"This network has no noise level {only_level}. Choose a lower one, counting from 0.")
        self.scale = choose_scale(survey, settings, monitor)
        self.mask = None if settings.reroll is None else read_mask(settings.reroll, self.size) > 0.5
        if self.mask is not None and not self.mask.any():
            raise InputError(f"The re-roll mask {settings.reroll} is all black. Paint the region to change white.")
        self.variation = choose_variation(survey, settings, self.scale, monitor)
        if not settings.detail and network and not network.windowed.network.lattice:
            settings = settings.model_copy(update={"lattice": False})  # Nothing would follow it.
        self.guides = Guides(survey, settings, self.scale, monitor, only_level) if self.variation in GUIDED else None
        self.route = self._route(monitor, cached) if settings.detail else None
        self._latest: Layout | None = None

    def _route(self, monitor: Monitor, cached: bool) -> Route[Any]:
        survey, size, scale, tile = self.survey, self.size, self.scale, self.settings.tile
        placement = self.guides.placement if self.guides else None
        if part := choose_part(survey, size, scale):
            survey, placement = survey.part(*part), placement and (placement[0], placement[1] - part[0])
            monitor.note(
                f"At this scale the tile needs only {part[1][0]}×{part[1][1]} pixels of the example.", "routine"
            )
        prepare: partial[Any]
        if self.variation == "scatter":
            prepare = partial(ScatterRoute, survey, size, scale, placement)
        elif self.variation == "invent":  # The one route that needs PyTorch.
            from texcore.compute.device import choose_device
            from texcore.synthesis.invent.route import InventRoute

            device = choose_device(self.settings.device)
            prepare = partial(InventRoute, survey, size, scale, device, self.settings.sketch is None)
        else:
            keep, share = self.variation == "keep", float(np.sqrt(np.prod(np.divide(size, self.survey.example.size))))
            fill = keep and self.settings.scale == "fit" and share < 1.1 and tile == "xy"
            if fill:  # Some of the photo is lost to the join, and what is left should not have to be enlarged.
                scale = min(1.0, 1.15 * scale)
            elif keep and share / scale < 0.7 and tile == "xy":
                monitor.note("The tile holds only a part of the photo. Scale fit keeps it all.")
            prepare = partial(RemixRoute, survey, size, scale, tile, keep, fill)
        if cached and cache.fits(survey.example.arrays):
            route = cache.ROUTES.get((survey.identity, self.variation, repr(prepare.args[1:])), lambda _: prepare())
        else:
            route = prepare()
        for note in route.notes:
            monitor.note(note)
        return route

    def _reroll_seed(self, seed: int) -> int:
        """A seed for the re-rolled region that is no tile's own."""
        return BORDER_SEED + 1 + (seed * 1_000_003 + self.settings.reroll_seed) % 2**40

    def lay_out(self, seed: int, network: Trained | None, report: Report) -> Layout:
        """The latest layout is kept, since a preview and the result that follows it have the same one."""
        route, network, latest = self.route, network if self.guides else None, self._latest
        if route is None:
            return Layout(seed, network)
        if latest and (latest.seed, latest.network) == (seed, network):
            return latest

        def cells(seed: int, report: Report, change: Change[Any] | None = None) -> Any:
            guide = None
            if self.guides:
                guide = resize(self.guides.draw(seed, network)[..., : route.guide_channels], route.grid, wrap=True)
            return route.lay_out(seed, guide, report, change)

        borders, rerolled = latest.borders if latest and latest.network is network else None, None
        self._latest = latest = None  # Or two layouts would be held at once.
        if self.settings.share_borders and borders is None:
            borders = cells(BORDER_SEED, lambda _: report(0))
        own = cells(seed, report, None if borders is None else route.inside_borders(borders))
        if self.mask is not None:
            change = route.reroll(own, self.mask, self.settings.share_borders)
            rerolled = cells(self._reroll_seed(seed), lambda _: report(1), change)
        self._latest = Layout(seed, network, own, borders, rerolled)
        return self._latest

    def draw(self, layout: Layout, render: Render) -> Iterator[Maps]:
        """The tile from top to bottom, in the maps that `render` was made for."""
        assert self.route
        bands = render(layout.cells)
        if self.mask is not None:
            bands = within(self.mask, render(layout.rerolled), bands)
        if layout.borders is not None and not self.route.has_exact_borders:
            bands = within(interior(self.size, _SHARED_PIXELS), bands, render(layout.borders))
        return bands

    def draw_without_detail(self, layout: Layout) -> Iterator[np.ndarray]:
        """The network's own pixels from top to bottom, as (rows, width, C)."""
        if layout.network is None or self.guides is None:
            raise InputError("A draft has no network, so it needs detail. Turn detail on, or train.")
        seed = layout.seed
        changes = [(self.mask, self._reroll_seed(seed))] if self.mask is not None else []
        if self.settings.share_borders:
            inside = interior(self.size, _SHARED_NETWORK_PIXELS)
            changes, seed = [(inside, seed), *((mask & inside, new) for mask, new in changes)], BORDER_SEED
        return self.guides.network_pixels(seed, layout.network, changes)
