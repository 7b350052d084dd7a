"""How large an example's features are, which sets the training scale and the size of patches."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from texcore.images.example import Example, filled
from texcore.images.resize import resize

_ANALYSED_PIXELS = 512 * 512
_FEATURE_PIXELS = 10.0
"""The typical wavelength at the training scale."""


def scaled_size(size: tuple[int, int], scale: float, least: int = 1) -> tuple[int, int]:
    return max(least, round(size[0] * scale)), max(least, round(size[1] * scale))


def shrunk(example: Example, size: tuple[int, int]) -> tuple[np.ndarray, np.ndarray | None]:
    """The example's colour and mask at `size`."""
    pixels = resize(filled(example.colour, example.usable), size).clip(0, 1)
    if example.usable is None:
        return pixels, None
    share = resize(example.usable.astype(np.float32), size)
    return pixels, share >= min(0.99, share.max())


def _taper(length: int) -> np.ndarray:
    """Tukey's window of 0.6. scipy.signal has it, and takes over a second to import."""
    along = np.linspace(0, 1, length)
    return 0.5 - 0.5 * np.cos(np.pi * np.minimum(np.minimum(along, 1 - along) / 0.3, 1))


@dataclass(frozen=True)
class Spectrum:
    power: np.ndarray
    """(2h, 2w), for the example shrunk to (h, w). Neighbouring entries are half a cycle per example apart."""
    size: tuple[int, int]
    """The example's own (width, height)."""

    @classmethod
    def of(cls, example: Example) -> "Spectrum":
        width, height = example.size
        w, h = scaled_size(example.size, min(1.0, (_ANALYSED_PIXELS / (width * height)) ** 0.5), least=8)
        pixels, _ = shrunk(example, (w, h))
        taper = np.outer(_taper(h), _taper(w)).astype(np.float32)
        centred = (pixels - pixels.mean((0, 1), dtype=np.float64).astype(np.float32)).transpose(2, 0, 1)
        return cls((np.abs(fft.fft2(centred * taper, (2 * h, 2 * w))) ** 2).sum(0), example.size)

    @property
    def is_flat(self) -> bool:
        return bool(self.power.sum() < 1e-9 * self.power.size**2)

    def cycles(self) -> tuple[np.ndarray, np.ndarray]:
        """Cycles per example at each entry of `power`: x as a row, y as a column."""
        rows, columns = self.power.shape
        return fft.fftfreq(columns, 2 / columns)[None], fft.fftfreq(rows, 2 / rows)[:, None]

    def wavelengths(self) -> tuple[float, float]:
        """The typical wavelength along x and along y, in the example's pixels."""
        if self.is_flat:
            return 16.0, 16.0
        x, y = self.cycles()
        # Fewer than three cycles across the photo is lighting or a stain, not a feature.
        weight = self.power * (np.hypot(x, y) > 3)
        across, down = (
            side / np.exp(np.average(np.log(np.hypot(along.ravel(), 2)), weights=weight.sum(axis) + 1e-30))
            for side, along, axis in ((self.size[0], x, 0), (self.size[1], y, 1))
        )
        return float(across), float(down)


def training_scale(spectrum: Spectrum) -> float:
    """Shrink until features are a few pixels across, but leave the example between about 192 and 300 pixels."""
    side = (spectrum.size[0] * spectrum.size[1]) ** 0.5
    wanted = np.clip(_FEATURE_PIXELS / min(spectrum.wavelengths()), 192 / side, 300 / side)
    return 1 / max(1, min(round(1 / wanted), min(spectrum.size) // 16))
