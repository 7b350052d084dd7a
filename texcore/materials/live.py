"""Provisional materials, shown while training runs."""

import uuid
from dataclasses import replace

from texcore.materials.export.writing import write_maps
from texcore.materials.tiles import material_tiler
from texcore.progress import TRAINING, Monitor, Progress
from texcore.settings import MapSettings, TileSettings
from texcore.synthesis.texture import Texture
from texcore.synthesis.tiler import Tiles
from texcore.training.loop.session import NetworkRecipe
from texcore.training.loop.steps import Budget, Run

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
        self.texture, self.tiler, self.seed, self.monitor = texture, tiler, seed, monitor
        self.folder = monitor.preview_folder if wanted else None
        self._due = list(_SHARES) if self.folder else []
        shrink = (_PIXELS / (tile.size[0] * tile.size[1])) ** 0.5
        if self.folder and shrink < 1:
            # The same features on fewer pixels. Only a very large tile has to show fewer of them.
            least = 96 / min(texture.survey.example.size)
            size = max(16, round(tile.size[0] * shrink)), max(16, round(tile.size[1] * shrink))
            smaller = {"size": size, "scale": max(tiler.scale * shrink, min(least, tiler.scale))}
            self.tiler = material_tiler(texture, tile.model_copy(update=smaller), maps, Monitor())

    def show(self, progress: Progress) -> None:
        """Write the material as it stands, and report it."""
        if self.folder is None:
            return
        tiler, folder = self.tiler, self.folder / f"live-{uuid.uuid4().hex[:8]}"
        paths = {role: folder / f"{role}.png" for role in tiler.bits}
        write_maps(tiler.bands(self.seed, lambda share: self.monitor.check()), paths, tiler.size, tiler.bits)
        self.monitor.report(replace(progress, live=paths))

    def after_step(self, recipe: NetworkRecipe, run: Run, budget: Budget) -> None:
        done = run.share_of(budget)
        if self._due and self._due[0] <= done < 1:
            self._due.pop(0)
            self.texture.use(recipe.snapshot())
            self.show(Progress(TRAINING, done, run.seconds_left(budget)))
