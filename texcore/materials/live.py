"""Provisional materials, shown before a job ends."""

import uuid
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from texcore.compute.filtering import resize
from texcore.errors import InputError
from texcore.images.example import Example
from texcore.materials.export.writing import write_maps
from texcore.materials.maps.derive import needs_network
from texcore.materials.maps.from_height import complete_from_height
from texcore.materials.texture import Texture
from texcore.materials.tiles import SourceMaps, Tiles
from texcore.progress import TRAINING, Monitor, Progress
from texcore.synthesis.rendering.bands import Maps

if TYPE_CHECKING:
    from texcore.training.loop.session import NetworkRecipe
    from texcore.training.loop.steps import Budget, Run

DRAFTING = "Drafting"
_PIXELS = 1024 * 1024
"""A provisional material is shrunk to this, so that showing it takes little from training."""
_LEAST_EXAMPLE_SIDE = 96
"""In pixels. An example that is shrunk further has lost the look that the preview is to show."""
_SHARES = (0.2, 0.55)
"""The shares of the training budget at which one is made."""


class LiveView:
    """Does nothing unless it is `wanted` and the monitor has a folder for previews."""

    def __init__(self, texture: Texture, tiles: Tiles, seed: int, monitor: Monitor, wanted: bool) -> None:
        self.texture, self.seed, self.monitor = texture, seed, monitor
        self.folder = monitor.preview_folder if wanted else None
        self._tiles = self._shrunk(tiles) if self.folder else None
        self._due = list(_SHARES)

    def _shrunk(self, whole: Tiles) -> Tiles | None:
        """The same features on fewer pixels. Only a very large tile has to show fewer of them."""
        (width, height), texture = whole.size, self.texture
        if (shrink := (_PIXELS / (width * height)) ** 0.5) >= 1:
            return whole
        least = _LEAST_EXAMPLE_SIDE / min(texture.survey.example.size)
        size = max(16, round(width * shrink)), max(16, round(height * shrink))
        scale = max(whole.scale * shrink, min(least, whole.scale))
        smaller = whole.settings.model_copy(update={"size": size, "scale": scale})
        try:
            return Tiles(texture.surveys, texture.networks, smaller, whole.maps, Monitor(), cached=False)
        except InputError:  # What a mask leaves may be too little at that scale.
            return None

    @cached_property
    def _maps(self) -> list[SourceMaps]:
        return self._tiles.derive_maps() if self._tiles else []

    def _check(self, share: float) -> None:
        self.monitor.check()

    def _report(self, bands: Iterator[Maps], size: tuple[int, int], bits: dict[str, int], progress: Progress) -> None:
        assert self.folder
        folder = self.folder / f"live-{uuid.uuid4().hex[:8]}"
        paths = {role: folder / f"{role}.png" for role in bits}
        write_maps(bands, paths, size, bits)
        self.monitor.report(replace(progress, live=paths))

    def show_first_look(self) -> None:
        """The draft at half its size, with relief from its brightness, if the real maps are to take a while."""
        tiles = self._tiles
        if tiles is None or tiles.mixer or tiles.maps is None:
            return
        tiler = tiles.tilers[0]
        if tiler.route and needs_network(example := tiler.route.example, tiles.maps):
            (layout,) = tiles.lay_out(self.seed, self.texture.networks, self._check)
            bands = list(tiler.draw(layout, tiler.route.renderer(example.maps)))
            size = max(16, tiles.size[0] // 2), max(16, tiles.size[1] // 2)
            own = {name: resize(np.concatenate([band[name] for band in bands]), size, True) for name in bands[0]}
            look = complete_from_height(Example(own, example.bits), tiles.maps, True)
            self._report(iter([look.maps]), size, look.bits, Progress(DRAFTING, 0.5))

    def show(self, progress: Progress) -> None:
        """Write the material as it stands, and report it."""
        if tiles := self._tiles:
            tile = tiles.draw(tiles.lay_out(self.seed, self.texture.networks, self._check), self._maps, self._check)
            self._report(tile.bands, tiles.size, tile.bits, progress)

    def after_step(self, recipe: "NetworkRecipe", run: "Run", budget: "Budget") -> None:
        done = run.share_of(budget)
        if self._tiles and self._due and self._due[0] <= done < 1:
            self._due.pop(0)
            self.texture.use(recipe.snapshot())
            self.show(Progress(TRAINING, done, run.seconds_left(budget)))
