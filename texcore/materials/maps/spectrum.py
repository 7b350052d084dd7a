"""Filtering in the frequency domain, on a torus for a tile and with mirrored edges for a photo."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft


@dataclass(frozen=True)
class Spectrum:
    """The transform for (H, W) pictures of one shape: Fourier's if they wrap, and otherwise the cosine transform."""

    shape: tuple[int, ...]
    wrap: bool

    def forward(self, values: np.ndarray) -> np.ndarray:
        return fft.rfft2(values, norm="ortho", workers=-1) if self.wrap else fft.dctn(values, norm="ortho", workers=-1)

    def inverse(self, coefficients: np.ndarray) -> np.ndarray:
        if self.wrap:
            return fft.irfft2(coefficients, self.shape, norm="ortho", workers=-1)
        return fft.idctn(coefficients, norm="ortho", workers=-1)

    @cached_property
    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients' frequencies down and across, in cycles a pixel, shaped to broadcast."""
        height, width = self.shape
        down = fft.fftfreq(height) if self.wrap else np.arange(height) / (2 * height)
        across = fft.rfftfreq(width) if self.wrap else np.arange(width) / (2 * width)
        return down.astype(np.float32)[:, None], across.astype(np.float32)[None]

    @cached_property
    def frequency(self) -> np.ndarray:
        """Each coefficient's frequency, with a tiny one for the mean so that it can divide."""
        down, across = self.axes
        return np.sqrt(down**2 + across**2 + np.float32(1e-14))

    def highpass(self, wavelength: float) -> np.ndarray:
        """Gains that keep what is finer than `wavelength`, with no ringing."""
        squared = self.frequency**2
        return squared / (squared + wavelength**-2)
