"""Filtering in the frequency domain, on a torus for a tile and with mirrored edges for a photo."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

Wrap = bool | tuple[bool, bool]
"""Whether a picture continues across its edges: both ways, or (top to bottom, left to right)."""


def wrapping_axes(wrap: Wrap) -> tuple[bool, bool]:
    return wrap if isinstance(wrap, tuple) else (wrap, wrap)


@dataclass(frozen=True)
class Spectrum:
    """The transform for (H, W) pictures of one shape: Fourier's where they wrap, and otherwise the cosine's."""

    shape: tuple[int, ...]
    wrap: Wrap

    def _along(self, wrapping: bool) -> list[int]:
        return [axis for axis, wraps in enumerate(wrapping_axes(self.wrap)) if wraps == wrapping]

    def forward(self, values: np.ndarray) -> np.ndarray:
        if axes := self._along(False):
            values = fft.dctn(values, axes=axes, norm="ortho", workers=-1)
        return fft.rfftn(values, axes=axes, norm="ortho", workers=-1) if (axes := self._along(True)) else values

    def inverse(self, coefficients: np.ndarray) -> np.ndarray:
        values = coefficients
        if axes := self._along(True):
            values = fft.irfftn(values, [self.shape[axis] for axis in axes], axes, norm="ortho", workers=-1)
        return fft.idctn(values, axes=axes, norm="ortho", workers=-1) if (axes := self._along(False)) else values

    @cached_property
    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients' frequencies down and across, in cycles a pixel, shaped to broadcast."""
        (height, width), (wraps_down, wraps_across) = self.shape, wrapping_axes(self.wrap)
        fourier = fft.fftfreq if wraps_across else fft.rfftfreq
        down = fourier(height) if wraps_down else np.arange(height) / (2 * height)
        across = fft.rfftfreq(width) if wraps_across else np.arange(width) / (2 * width)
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
