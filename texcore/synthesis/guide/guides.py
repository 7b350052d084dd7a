"""The guides of tiles of one size and scale, and where the example's lattice lies on them."""

from collections.abc import Callable

import numpy as np

from texcore.progress import Monitor
from texcore.settings import TileSettings
from texcore.synthesis.analysis.lattice import Affine, Pattern, close_lattice
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.guide.draft import draft_guide
from texcore.synthesis.guide.sketch import Sketch
from texcore.synthesis.guide.trained import Trained

_LARGEST_GUIDE = 6000 * 6000


class Guides:
    def __init__(
        self,
        survey: Survey,
        trained: Callable[[], Trained | None],
        settings: TileSettings,
        scale: float,
        monitor: Monitor,
        only_level: int | None,
    ) -> None:
        """`trained` is asked anew for each guide, since training replaces it."""
        self.survey, self.trained, self.settings, self.monitor = survey, trained, settings, monitor
        self.size, self.scale, self.only_level = settings.size, scale, only_level
        self.placement = self._placement()
        self.sketch = Sketch(settings.sketch, self.size, self.survey, monitor) if settings.sketch else None

    def _placement(self) -> Affine | None:
        """From the tile's pixels to the example's, such that the lattice closes. None without a lattice."""
        if not self.settings.lattice or self.survey.pattern is None:
            return None
        if not self.settings.detail and (trained := self.trained()) and not trained.windowed.network.lattice:
            return None  # Nothing would follow it.
        closing = close_lattice(np.divide(self.survey.lattice, self.scale), self.size)
        if closing is None:
            self.monitor.note("The tile is too small to hold the pattern's rows. Make it larger, or lower the scale.")
            return None
        if (stretch := np.abs(1 / np.linalg.svd(closing, compute_uv=False) - 1).max()) > 0.02:
            self.monitor.note(f"Stretched the pattern by {stretch:.0%}, so that its rows close across the seam.")
        return closing / self.scale, self.survey.pattern.quiet_origin() / self.survey.shrinkage

    def pattern(self, size: tuple[int, int]) -> Pattern | None:
        """The mean cell, closed on a picture of the tile that has `size` pixels."""
        if self.placement is None or self.survey.pattern is None:
            return None
        (matrix, origin), shrinkage = self.placement, self.survey.shrinkage
        return self.survey.pattern.mapped(shrinkage[:, None] * matrix * np.divide(self.size, size), shrinkage * origin)

    def draw(self, seed: int) -> np.ndarray:
        """(h, w, C): the colour, and any other maps that the network draws."""
        return self._draw(seed) if self.sketch is None else self.sketch.followed(self._draw(seed))

    def _draw(self, seed: int) -> np.ndarray:
        step = 1 / self.scale if self.placement is None else np.diag(self.placement[0])
        wanted = np.multiply(self.size, step) * self.survey.train_scale
        trained = self.trained()
        if wanted.prod() > _LARGEST_GUIDE:
            self.monitor.note("At so small a scale on so large a tile, the layout is a draft's.")
            trained, wanted = None, wanted * (_LARGEST_GUIDE / 4 / wanted.prod()) ** 0.5
        stride = trained.stride if trained else 1
        width, height = (max(4, stride, round(side / stride) * stride) for side in wanted)
        pattern = self.pattern((width, height))
        if trained is None:
            return draft_guide(self.survey, pattern, (width, height), seed)
        return trained.guide((width, height), pattern, seed, self.only_level)
