"""From a texture and a user's settings to tiles: the scale, the variation, and which seeds go where."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np

from texcore.errors import InputError
from texcore.images.example import Example
from texcore.images.read import read_mask
from texcore.limits import MAX_SEED
from texcore.progress import Monitor, Report
from texcore.settings import TileSettings
from texcore.synthesis.arrangement import Arranger
from texcore.synthesis.guide.guides import Guides
from texcore.synthesis.network_pixels import network_pixels
from texcore.synthesis.prepared import Prepared
from texcore.synthesis.rendering.bands import Maps, interior, joined, within
from texcore.synthesis.scatter import Scatterer
from texcore.synthesis.variation import GUIDED, choose_variation

if TYPE_CHECKING:
    from texcore.synthesis.invention.inventor import Inventor

Route: TypeAlias = "Scatterer | Arranger | Inventor"
Render = Callable[[Any], Iterator[Maps]]
Complete = Callable[[Example, bool], Example]
BORDER_SEED = MAX_SEED + 1
"""The tile whose borders all variants share. No user can choose its seed."""
_SHARED_PIXELS = 4
"""Variants that share borders are equal to the last bit in this many pixels along each edge."""


def reroll_seed(seed: int, again: int) -> int:
    """A seed for a re-rolled region that is no tile's own."""
    return BORDER_SEED + 1 + (seed * 1_000_003 + again) % 2**40


class Tiles(Protocol):
    """A texture's tiles for one set of settings: a `Tiler`, or a mix of two."""

    size: tuple[int, int]
    scale: float
    uses_network: bool
    gains_from_training: bool
    """Whether a minute of training can be told from a few seconds."""

    @property
    def bits(self) -> dict[str, int]: ...

    def bands(self, seed: int, report: Report = ...) -> Iterator[Maps]: ...


class Tiler:
    """Makes a texture's tiles for one set of settings, seed after seed."""

    def __init__(
        self,
        texture: Prepared,
        settings: TileSettings,
        monitor: Monitor,
        complete: Complete | None = None,
        only_level: int | None = None,
    ) -> None:
        """`complete(example, wrap)` adds the maps that a material needs. Without it, only the base colour is made."""
        self.texture, self.survey, self.settings, self.monitor = texture, texture.survey, settings, monitor
        self.size, self.complete, self.only_level = settings.size, complete, only_level
        if only_level is not None and not (texture.generator and only_level < len(texture.generator.network.levels)):
            raise InputError(f"This network has no noise level {only_level}. Choose a lower one, counting from 0.")
        self.scale = self._scale()
        self.mask = None if settings.reroll is None else read_mask(settings.reroll, self.size) > 0.5
        if self.mask is not None and not self.mask.any():
            raise InputError(f"The re-roll mask {settings.reroll} is all black. Paint the region to change white.")
        self.variation = self._variation()
        self.uses_network = self.variation in GUIDED
        self.gains_from_training = self.variation == "invent" or not settings.detail
        # Only what has a guide follows the lattice, and only that should have its notes.
        guided = settings if self.uses_network else settings.model_copy(update={"lattice": False})
        self._guides = Guides(self.survey, lambda: texture.trained, guided, self.scale, monitor, only_level)
        self.route = self._route() if settings.detail else None
        self._frame: tuple[object, Any] | None = None
        self._latest: tuple[object, Any] | None = None

    @cached_property
    def _finish(self) -> tuple[dict[str, int], Render]:
        """The maps' depths and their renderer. It is put off, since a first look needs neither."""
        assert self.route
        example = self.complete(self.route.example, False) if self.complete else self.route.example
        bits = example.bits if self.complete else {"basecolor": example.bits["basecolor"]}
        return bits, self.route.renderer({name: example.maps[name] for name in bits})

    @property
    def bits(self) -> dict[str, int]:
        """Each map's depth. Without detail, the maps depend on the network."""
        if self.route:
            return self._finish[0]
        if self.complete is None:
            return {"basecolor": 8}
        planes = np.dstack([self.survey.small[0], *self.survey.surface.values()])
        return self.complete(self._drawn(planes[:16, :16]), True).bits

    def _drawn(self, planes: np.ndarray) -> Example:
        """The network's channels as maps."""
        names = self.texture.generator.network.surface if self.texture.generator else ()
        maps = {"basecolor": planes[..., :3]} | {name: planes[..., [3 + n]] for n, name in enumerate(names)}
        return Example(maps, {name: 16 if name == "height" else 8 for name in maps})

    def _variation(self) -> str:
        variation, reason = choose_variation(self.survey, self.settings, self.scale)
        if reason:
            self.monitor.note(f"Chose the variation {variation}, because {reason}.")
        elif not self.settings.detail and self.settings.variation not in ("auto", variation):
            self.monitor.note("Without detail a tile is the network's own picture, so the variation is unused.")
        return variation

    def _route(self) -> Route:
        survey, size, scale, tile = self.survey, self.size, self.scale, self.settings.tile
        if self.variation == "scatter":
            placement = self._guides.placement
            return self.texture.route(
                (size, scale, placement is None), lambda: Scatterer(survey, size, scale, placement)
            )
        if self.variation == "invent":  # The one route that needs PyTorch.
            from texcore.compute.device import choose_device
            from texcore.synthesis.invention.inventor import Inventor

            device, even = choose_device(self.settings.device), self.settings.sketch is None
            return self.texture.route((size, scale, device, even), lambda: Inventor(survey, size, scale, device, even))
        keep, share = self.variation == "keep", float(np.sqrt(np.prod(np.divide(size, survey.example.size))))
        fill = keep and self.settings.scale == "fit" and share < 1.1 and tile == "xy"
        if fill:  # Some of the photo is lost to the join, and what is left should not have to be enlarged.
            scale = min(1.0, 1.15 * scale)
        elif keep and share / scale < 0.7 and tile == "xy":
            self.monitor.note("The tile holds only a part of the photo. Scale fit keeps it all.")
        arguments = size, scale, tile, keep, fill
        arranger = self.texture.route(arguments, lambda: Arranger(survey, *arguments))
        for note in arranger.notes():
            self.monitor.note(note)
        return arranger

    def _scale(self) -> float:
        """Tile pixels for each pixel of the example."""
        if not self.settings.detail:
            if self.settings.scale not in (1, "fit"):
                self.monitor.note("Without detail a tile has the network's own scale, so the scale setting is unused.")
            return self.survey.train_scale
        if self.settings.tile != "xy":
            side = "yx".index(self.settings.tile)
            scale = self.size[side] / self.survey.example.size[side]
            if self.settings.scale not in (1, "fit") or abs(scale - 1) > 1e-6:
                self.monitor.note(f"A trim sheet's bands fill the tile, so its scale is {scale:.3g}.")
            return scale
        fit = min(1.0, float(np.sqrt(np.prod(self.size, dtype=float) / np.prod(self.survey.example.size, dtype=float))))
        if self.settings.scale == "fit":
            return min(1.0, max(fit, 64 / min(self.survey.example.size)))
        if fit < 0.3 and max(self.survey.example.size) > 2048 and self.settings.scale == 1:
            self.monitor.note("The photo is much larger than the tile, which shows a close-up. Scale fit shows it all.")
        return float(self.settings.scale)

    def layout(self, seed: int, report: Report) -> tuple[Any, Any]:
        """That of `seed`, and that of the shared borders or None. The latest is kept. It needs detail."""
        route, guide, trained = self.route, self._guides.draw, self.uses_network and self.texture.trained
        assert route
        if self.settings.share_borders and (self._frame is None or self._frame[0] is not trained):
            self._frame = trained, route.lay_out(BORDER_SEED, guide, lambda _: report(0))
        frame = self._frame[1] if self._frame else None
        if self._latest is None or self._latest[0] != (seed, trained):
            self._latest = None  # Or two would be held at once.
            self._latest = (seed, trained), route.lay_out(seed, guide, report, frame)
        return self._latest[1], frame

    def _detailed(self, route: Route, render: Render, seed: int, report: Report) -> Iterator[Maps]:
        (layout, frame), guide = self.layout(seed, report), self._guides.draw
        bands = render(layout)
        if self.mask is not None:
            again = reroll_seed(seed, self.settings.reroll_seed)
            rerolled = route.reroll(layout, self.mask, frame is not None, again, guide, lambda _: report(1))
            bands = within(self.mask, render(rerolled), bands)
        if frame is not None and not isinstance(route, Scatterer):  # Its steps in tone fade, but never quite end.
            bands = within(interior(self.size, _SHARED_PIXELS), bands, render(frame))
        return bands

    def own_maps(self, seed: int, report: Report) -> Iterator[Maps]:
        """`bands` with only the maps that the example came with. It needs detail."""
        assert self.route
        return self._detailed(self.route, self.route.renderer(self.route.example.maps), seed, report)

    def _network_pixels(self, seed: int) -> Iterator[np.ndarray]:
        if self.texture.generator is None:
            raise InputError("A draft has no network, so it needs detail. Turn detail on, or train.")
        changes = [(self.mask, reroll_seed(seed, self.settings.reroll_seed))] if self.mask is not None else []
        if self.settings.share_borders:
            inside = interior(self.size, 24)
            changes, seed = [(inside, seed), *((mask & inside, new) for mask, new in changes)], BORDER_SEED
        return network_pixels(self.texture.generator, self.size, self._guides.pattern, seed, self.only_level, changes)

    def bands(self, seed: int, report: Report = lambda share: None) -> Iterator[Maps]:
        """The tile of `seed` from top to bottom, as name -> (rows, width, C). `report` gets the share that is done."""
        laying = 0.7 if self.route else 0.0
        if self.route:
            bands = self._detailed(self.route, self._finish[1], seed, lambda share: report(laying * share))
        elif self.complete:
            bands = iter([self.complete(self._drawn(joined(self._network_pixels(seed), self.size)), True).maps])
        else:
            bands = ({"basecolor": band[..., :3]} for band in self._network_pixels(seed))

        def reported() -> Iterator[Maps]:
            rows = 0
            for band in bands:
                yield band
                rows += len(band["basecolor"])
                report(laying + (1 - laying) * rows / self.size[1])

        return reported()
