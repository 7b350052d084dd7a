"""The small, soft picture that lays out a tile: a network's, or for a draft, noise like the example."""

import numpy as np
from scipy import fft

from texcore.images.resize import resize
from texcore.principal_components import principal_components
from texcore.synthesis.analysis.lattice import Pattern
from texcore.synthesis.analysis.survey import Survey

_SPECTRUM_SIDE = 64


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
    pixels = survey.small[0]
    if pattern is None or survey.pattern is None:
        return noise_like(pixels, size, seed)
    return noise_like(pixels - survey.pattern.whole(pixels.shape[1::-1]), size, seed) + pattern.whole(size)
