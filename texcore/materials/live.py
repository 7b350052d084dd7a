"""Provisional materials, shown before a job ends."""

import uuid
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from texcore.errors import InputError
from texcore.images.example import Example
from texcore.images.resize import resize
from texcore.materials.export.writing import write_maps
from texcore.materials.maps.derive import needs_network
from texcore.materials.maps.from_height import complete_from_height
from texcore.materials.tiles import material_tiler
from texcore.progress import TRAINING, Monitor, Progress
from texcore.settings import MapSettings, TileSettings
from texcore.synthesis.rendering.bands import Maps
from texcore.synthesis.texture import Texture
from texcore.synthesis.tiler import Tiler, Tiles

if TYPE_CHECKING:
    from texcore.training.loop.session import NetworkRecipe
    from texcore.training.loop.steps import Budget, Run

DRAFTING = "Drafting"
_PIXELS = 1024 * 1024
"""A provisional material is shrunk to this, so that showing it takes little from training."""
_SHARES = (0.2, 0.55)
"""The shares of the training budget at which one is made."""


class LiveView:
    """Does nothing unless it is `wanted` and the monitor has a folder for previews."""

    def __init__(
        self,
        texture: Texture,
        tiler: Tiles,
        tile: TileSettings,
        maps: MapSettings,
        seed: int,
        monitor: Monitor,
        wanted: bool,
    ) -> None:
        self.texture, self.tile, self.maps, self.seed, self.monitor = texture, tile, maps, seed, monitor
        self.folder, self._whole = monitor.preview_folder if wanted else None, tiler
        self._due = list(_SHARES) if self.folder else []

    @cached_property
    def _tiler(self) -> Tiles | None:
        """The same features on fewer pixels. Only a very large tile has to show fewer of them."""
        (width, height), whole = self.tile.size, self._whole
        if self.folder is None or (shrink := (_PIXELS / (width * height)) ** 0.5) >= 1:
            return whole if self.folder else None
        least = 96 / min(self.texture.survey.example.size)
        size = max(16, round(width * shrink)), max(16, round(height * shrink))
        smaller = self.tile.model_copy(
            update={"size": size, "scale": max(whole.scale * shrink, min(least, whole.scale))}
        )
        with ExitStack() as stack, suppress(InputError):  # What a mask leaves may be too little at that scale.
            for source in self.texture.sources:
                stack.enter_context(source.aside())
            return material_tiler(self.texture, smaller, self.maps, Monitor())
        return None

    def _report(self, bands: Iterator[Maps], size: tuple[int, int], bits: dict[str, int], progress: Progress) -> None:
        assert self.folder
        folder = self.folder / f"live-{uuid.uuid4().hex[:8]}"
        paths = {role: folder / f"{role}.png" for role in bits}
        write_maps(bands, paths, size, bits)
        self.monitor.report(replace(progress, live=paths))

    def show_first_look(self) -> None:
        """The draft at half its size, with relief from its brightness, if the real maps are to take a while."""
        tiler = self._tiler
        if isinstance(tiler, Tiler) and tiler.route and needs_network(tiler.route.example, self.maps):
            bands = list(tiler.own_maps(self.seed, lambda share: self.monitor.check()))
            size = max(16, tiler.size[0] // 2), max(16, tiler.size[1] // 2)
            own = {name: resize(np.concatenate([band[name] for band in bands]), size, True) for name in bands[0]}
            look = complete_from_height(Example(own, tiler.route.example.bits), self.maps, True)
            self._report(iter([look.maps]), size, look.bits, Progress(DRAFTING, 0.5))

    def show(self, progress: Progress) -> None:
        """Write the material as it stands, and report it."""
        if tiler := self._tiler:
            self._report(tiler.bands(self.seed, lambda share: self.monitor.check()), tiler.size, tiler.bits, progress)

    def after_step(self, recipe: "NetworkRecipe", run: "Run", budget: "Budget") -> None:
        done = run.share_of(budget)
        if self._due and self._due[0] <= done < 1:
            self._due.pop(0)
            self.texture.use(recipe.snapshot())
            self.show(Progress(TRAINING, done, run.seconds_left(budget)))
