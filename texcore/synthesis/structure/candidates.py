"""Finding the places of the example that could stand in for a window of the tile. Every place is compared."""

import numpy as np
from scipy import fft
from scipy.ndimage import minimum_filter, uniform_filter

from texcore.compute.arrays import cached_upload, for_fourier, library, on_host
from texcore.synthesis.analysis.features import COMPARED, pooled
from texcore.synthesis.structure.field import STEPS, Window
from texcore.synthesis.structure.joins import Judge

BIN = 4
"""The search compares means of this many units a side: two cells."""
_OVERLAP = 0.6
"""The share of a window that must lie on the example."""


class Search:
    def __init__(self, judge: Judge) -> None:
        self.bin = BIN / judge.per_pixel
        """In pixels, along y and x."""
        self.gains = np.sqrt(judge.weights)
        self.usable = (pooled(judge.usable, BIN) > 0.7).astype(np.float32)
        values = (pooled(judge.values[..., :COMPARED], BIN) * self.gains * self.usable[..., None]).transpose(2, 0, 1)
        self.shape = [fft.next_fast_len(int(1.3 * side) + 1, real=True) for side in self.usable.shape]
        planes = np.concatenate([-2 * values, self.usable[None], np.square(values).sum(0)[None]])
        self._spectra = fft.rfft2(planes, self.shape)

    def mismatches(self, shown: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """(bins): the mean squared difference from the window's features when its middle lies on each bin."""
        weights = pooled(counted, 2) + np.float32(1e-3)
        values = (pooled(shown, 2) * self.gains).transpose(2, 0, 1)
        planes = np.concatenate([values * weights, (np.square(values).sum(0) * weights)[None], weights[None]])
        placed, fourier = for_fourier(planes)
        spectra, own = (
            fourier.rfft2(placed, self.shape).conj(),
            self._spectra if placed is planes else cached_upload(self._spectra),
        )
        products = library(own).stack([(spectra * own).sum(0), spectra[-1] * own[-2]])
        middle = [side // 2 for side in weights.shape]
        total, overlap = np.roll(on_host(fourier.irfft2(products, self.shape)), middle, (1, 2))[
            :, : len(self.usable), : self.usable.shape[1]
        ]
        share = overlap / weights.sum()
        # A partial overlap matches by chance more often, and gives less to paste.
        mismatches = total / overlap.clip(min=1e-3) * (1 + 0.5 * (1 - share))
        return np.where((share >= min(_OVERLAP, 0.9 * share.max())) & (self.usable > 0), mismatches, np.inf)

    def middle(self, window: Window) -> np.ndarray:
        """The tile's (y, x) that `mismatches` lays on a bin's top left corner."""
        return np.array([along[len(along) // 4 * 2] - (along[1] - along[0]) / 2 for along in (window.y, window.x)])

    def bins_of(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of the bins at (..., 2) places of the example."""
        i, j = ((places[..., n] / self.bin[n]).astype(int).clip(0, self.usable.shape[n] - 1) for n in (0, 1))
        return i, j

    def in_use(self, window: Window, span: int) -> np.ndarray:
        """(bins): the share of the window that shows what it would with its middle on any of the `span`² bins there."""
        i, j = self.bins_of(window.shifts[::3, ::3] / STEPS + self.middle(window) + self.bin / 2)
        shares = np.bincount((i * self.usable.shape[1] + j).ravel(), minlength=self.usable.size) / i.size
        return uniform_filter(shares.reshape(self.usable.shape), span, mode="constant") * span**2

    def best(self, prices: np.ndarray, window: Window, count: int) -> list[tuple[np.ndarray, tuple[int, int]]]:
        """The shifts, in pixels, of the lowest few hollows of `prices`, each with its bin."""
        hollows = np.argwhere((prices == minimum_filter(prices, 5)) & np.isfinite(prices))
        lowest = hollows[np.argsort(prices[tuple(hollows.T)], kind="stable")[:count]]
        return [(at * self.bin - self.middle(window), (at[0], at[1])) for at in lowest]
