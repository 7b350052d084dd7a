"""A tile's guide: a network's picture, or for a draft, noise with the example's spectrum (Galerne et al. 2011)."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter

from texcore.compute.filtering import resize
from texcore.compute.principal_components import principal_components
from texcore.progress import Monitor
from texcore.settings import TileSettings
from texcore.synthesis.analysis.lattice import TOO_SMALL, Affine, Pattern, close_lattice, stretch_notes
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.guide.noise import NoiseField
from texcore.synthesis.guide.sketch import Sketch
from texcore.synthesis.guide.trained import Trained
from texcore.synthesis.rendering.bands import joined

_SPECTRUM_SIDE = 64
"""The example's spectrum is smoothed to this many bins a side, so that noise gets its look and not its layout."""

_LARGEST_GUIDE = 6000 * 6000
"""In pixels. A network would take minutes and gigabytes for more, so noise of a quarter of this takes its place."""
_FADE = 15
"""In pixels: the width over which a network's re-rolled pixels fade into the old ones."""


def noise_like(pixels: np.ndarray, size: tuple[int, int], seed: int) -> np.ndarray:
    """A seamless (height, width, 3) with the colour covariance and about the spectrum of `pixels` (H, W, 3)."""
    colours = pixels.reshape(-1, 3)
    mean, variances, axes = principal_components(colours)
    parts = ((colours - mean) @ axes).reshape(pixels.shape).astype(np.float32)
    power = np.abs(fft.fftshift(fft.fft2(parts, axes=(0, 1)), (0, 1))) ** 2
    smooth = resize(resize(power, (min(_SPECTRUM_SIDE, power.shape[1]), min(_SPECTRUM_SIDE, power.shape[0]))), size)
    amplitude = np.sqrt(fft.ifftshift(smooth, (0, 1))[:, : size[0] // 2 + 1].clip(min=0))
    amplitude[0, 0] = 0
    white = np.random.default_rng([seed, 1]).standard_normal((size[1], size[0], 3), np.float32)
    noise = fft.irfft2(fft.rfft2(white, axes=(0, 1)) * amplitude, size[::-1], axes=(0, 1))
    noise *= np.sqrt(variances) / (noise.std((0, 1)) + 1e-12)
    return noise @ axes.T.astype(np.float32) + mean.astype(np.float32)


def draft_guide(survey: Survey, pattern: Pattern | None, size: tuple[int, int], seed: int) -> np.ndarray:
    """`pattern` is the survey's, closed on `size`."""
    pixels, usable = survey.small
    if pattern and survey.pattern:
        pixels = pixels - survey.pattern.whole(pixels.shape[1::-1])
    if usable is not None and survey.usable_share < 1:
        mean = pixels[usable].mean(0)
        pixels = mean + (pixels - mean) * usable[..., None] * survey.usable_share**-0.5
    return noise_like(pixels, size, seed) + (pattern.whole(size) if pattern else 0)


class Guides:
    """Draws the guides of tiles of one size and scale, and knows where the example's lattice lies on them."""

    def __init__(
        self, survey: Survey, settings: TileSettings, scale: float, monitor: Monitor, only_level: int | None
    ) -> None:
        self.survey, self.size, self.only_level = survey, settings.size, only_level
        self.placement = self._placement(scale, monitor) if settings.lattice else None
        self.sketch = Sketch(settings.sketch, self.size, survey, monitor) if settings.sketch else None
        step = 1 / scale if self.placement is None else np.diag(self.placement[0])
        self._wanted = np.multiply(self.size, step) * survey.train_scale
        """A guide's (width, height), before it is rounded."""
        if settings.detail and self._wanted.prod() > _LARGEST_GUIDE:
            monitor.note("At so small a scale on so large a tile, the layout is a draft's.")

    def _placement(self, scale: float, monitor: Monitor) -> Affine | None:
        """From the tile's pixels to the example's, such that the lattice closes. None without a lattice."""
        if self.survey.pattern is None:
            return None
        closing = close_lattice(np.divide(self.survey.lattice, scale), self.size)
        if closing is None:
            monitor.note(TOO_SMALL)
            return None
        for note in stretch_notes(1 / np.linalg.svd(closing, compute_uv=False)):
            monitor.note(note)
        return closing / scale, self.survey.pattern.quiet_origin() / self.survey.shrinkage

    def pattern(self, size: tuple[int, int]) -> Pattern | None:
        """The mean cell, closed on a picture of the tile that has `size` pixels."""
        if self.placement is None or self.survey.pattern is None:
            return None
        (matrix, origin), shrinkage = self.placement, self.survey.shrinkage
        return self.survey.pattern.mapped(shrinkage[:, None] * matrix * np.divide(self.size, size), shrinkage * origin)

    def draw(self, seed: int, trained: Trained | None) -> np.ndarray:
        """(h, w, C): the colour, and any other maps that the network draws. Without a network it is a draft's."""
        wanted = self._wanted
        if wanted.prod() > _LARGEST_GUIDE:
            trained, wanted = None, wanted * (_LARGEST_GUIDE / 4 / wanted.prod()) ** 0.5
        stride = trained.stride if trained else 1
        width, height = (max(4, stride, round(side / stride) * stride) for side in wanted)
        pattern = self.pattern((width, height))
        if trained is None:
            guide = draft_guide(self.survey, pattern, (width, height), seed)
        else:
            guide = trained.guide((width, height), pattern, seed, self.only_level)
        return guide if self.sketch is None else self.sketch.followed(guide)

    def network_pixels(
        self, seed: int, trained: Trained, changes: Sequence[tuple[np.ndarray, int]] = ()
    ) -> Iterator[np.ndarray]:
        """A tile without detail, in bands of rows. Each of `changes` is a mask (H, W) and the seed inside it.

        A size that the network's stride does not divide is made a little larger and shrunk, wrapping round.
        """
        generator, size = trained.windowed, self.size
        width, height = (-(-side // trained.stride) * trained.stride for side in size)
        pattern = self.pattern((width, height))

        def bands(count: int) -> Iterator[np.ndarray]:
            noise = NoiseField(generator.network.levels, (width, height), seed, self.only_level, changes[:count])
            if noise.size == size:
                return generator.bands(noise, pattern)
            return iter([resize(joined(generator.bands(noise, pattern), noise.size), size, wrap=True)])

        if not changes:
            return bands(0)
        pixels = joined(bands(0), size)
        for count, (mask, _) in enumerate(changes, 1):
            # New noise reaches a little past its region. A fade just inside the edge keeps the outside exact.
            fade = (2 * uniform_filter(mask.astype(np.float32), _FADE, mode="wrap") - 1).clip(0, 1) * mask
            pixels += fade[..., None] * (joined(bands(count), size) - pixels)
        return iter([pixels])
