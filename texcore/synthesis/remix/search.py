"""Finding the places of the example that could replace a window of the tile, and the penalties on showing them.

Every offset is compared at once by FFT, as in the entire-patch matching of Kwatra et al. 2003. Nothing is sampled.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter, label, maximum_filter, minimum_filter, uniform_filter

from texcore.compute.arrays import cached_upload, for_fourier, library, on_host
from texcore.compute.filtering import resize
from texcore.compute.principal_components import principal_components
from texcore.images.example import Example, filled
from texcore.synthesis.analysis.features import BROAD, COMPARED, LINES, Features, pooled
from texcore.synthesis.offset_map import SUBPIXELS, OffsetMap, Window
from texcore.synthesis.remix.repeats import RepeatOffset
from texcore.synthesis.remix.seam_cost import SeamCost

BIN = 4
"""The search compares the means of square bins with this side, in the units of `Features`. That is two cells."""
_OVERLAP = 0.6
"""The share of a window that must lie on the example."""

_SAMPLES = 12_000
"""How many of a tile's cells are sampled for its statistics."""

_STRIKING = 2.6
"""A landmark has at least this many times the example's mean squared contrast."""
_MOST_LANDMARKS = 0.04
"""The share of the example that can be landmarks. Marks that cover more than this are its pattern."""

_STRIPE_SHARES = 0.25, 0.4
"""Stripes begin to count when they explain the first share of the broad colours' variance, and fully at the second."""
_STRIPE_CHANGE = 8.0
"""Replacing one stripe by an unrelated one costs twice this many typical mismatches."""


class OffsetSearch:
    def __init__(self, seam_cost: SeamCost) -> None:
        self.bin = BIN / seam_cost.per_pixel
        """In pixels, along y and x."""
        self.gains = np.sqrt(seam_cost.weights)
        self.usable = (pooled(seam_cost.usable, BIN) > 0.7).astype(np.float32)
        values = (pooled(seam_cost.values[..., :COMPARED], BIN) * self.gains * self.usable[..., None]).transpose(
            2, 0, 1
        )
        self.shape = [fft.next_fast_len(int(1.3 * side) + 1, real=True) for side in self.usable.shape]
        planes = np.concatenate([-2 * values, self.usable[None], np.square(values).sum(0)[None]])
        self._spectra = fft.rfft2(planes, self.shape)

    def mismatches(self, shown: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """(bins): the mean squared difference from the window's features when its centre lies on each bin."""
        weights = pooled(counted, 2) + np.float32(1e-3)
        values = (pooled(shown, 2) * self.gains).transpose(2, 0, 1)
        planes = np.concatenate([values * weights, (np.square(values).sum(0) * weights)[None], weights[None]])
        placed, fourier = for_fourier(planes)
        spectra, own = (
            fourier.rfft2(placed, self.shape).conj(),
            self._spectra if placed is planes else cached_upload(self._spectra),
        )
        products = library(own).stack([(spectra * own).sum(0), spectra[-1] * own[-2]])
        centre = [side // 2 for side in weights.shape]
        total, overlap = np.roll(on_host(fourier.irfft2(products, self.shape)), centre, (1, 2))[
            :, : len(self.usable), : self.usable.shape[1]
        ]
        share = overlap / weights.sum()
        # A partial overlap matches by chance more often and gives less to paste, so it is penalised.
        mismatches = total / overlap.clip(min=1e-3) * (1 + 0.5 * (1 - share))
        return np.where((share >= min(_OVERLAP, 0.9 * share.max())) & (self.usable > 0), mismatches, np.inf)

    def centre(self, window: Window) -> np.ndarray:
        """The tile's (y, x) that `mismatches` lays on a bin's top left corner."""
        return np.array([along[len(along) // 4 * 2] - (along[1] - along[0]) / 2 for along in (window.y, window.x)])

    def bins_of(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of the bins at (..., 2) places of the example."""
        i, j = ((places[..., n] / self.bin[n]).astype(int).clip(0, self.usable.shape[n] - 1) for n in (0, 1))
        return i, j

    def in_use(self, window: Window, span: int) -> np.ndarray:
        """(bins): the share of the window that already has an offset within the `span`² bins around each."""
        i, j = self.bins_of(window.offsets[::3, ::3] / SUBPIXELS + self.centre(window) + self.bin / 2)
        shares = np.bincount((i * self.usable.shape[1] + j).ravel(), minlength=self.usable.size) / i.size
        return uniform_filter(shares.reshape(self.usable.shape), span, mode="constant") * span**2

    def best(self, costs: np.ndarray, window: Window, count: int) -> list[tuple[np.ndarray, tuple[int, int]]]:
        """The offsets, in pixels, of the `count` lowest local minima of `costs`, each with its bin."""
        minima = np.argwhere((costs == minimum_filter(costs, 5)) & np.isfinite(costs))
        lowest = minima[np.argsort(costs[tuple(minima.T)], kind="stable")[:count]]
        return [(at * self.bin - self.centre(window), (at[0], at[1])) for at in lowest]


class Balance:
    """Keeps a tile's colours and grain in the example's proportions. Cuts alone would favour its plain parts."""

    def __init__(self, example: Example, features: Features, search: OffsetSearch) -> None:
        size = features.usable.shape[1], features.usable.shape[0]
        colour = resize(filled(example.colour, example.usable), size)
        mean, variances, axes = principal_components(colour[::3, ::3].reshape(-1, 3))
        colour = (colour - mean) @ (axes / np.sqrt(variances + 0.02 * variances[-1] + 1e-8))
        grain = resize(np.abs(np.diff(example.colour[..., 1], axis=1)), size)[..., None]
        parts = [colour, np.abs(colour), features.values[..., LINES][..., :2], grain]
        moments = pooled(np.concatenate(parts, 2, dtype=np.float32), BIN)
        usable = moments[search.usable > 0] if search.usable.sum() > 2 else np.zeros((2, moments.shape[2]))
        self.search, self.moments = search, (moments - usable.mean(0)) / (usable.std(0) + 1e-4)
        """(bins, 9): what each place adds to the tile's statistics. Over the example, each has a mean of 0."""

    def excess(self, layout: OffsetMap) -> np.ndarray:
        """(bins): how much more of each place would take the tile further from the example's proportions."""
        step = max(1, round((np.prod(layout.grid) / _SAMPLES) ** 0.5))
        places = layout.window(*(np.arange(0, cells, step) for cells in layout.grid)).places()
        return self.moments @ self.moments[self.search.bins_of(places)].mean((0, 1))


def overuse(layout: OffsetMap, search: OffsetSearch, site: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """(bins): how often each is shown near the site, as a multiple of its fair share less 1. Nearer counts more."""
    area = search.usable.size * (search.bin / layout.pitch).prod()
    reach = np.minimum(1.1 * np.sqrt(area), np.divide(layout.grid, 2))
    steps = [np.arange(-int(length), int(length), 3) for length in reach]
    around = layout.window(*(along[len(along) // 2] + step for along, step in zip(site, steps, strict=True)))
    weights = np.outer(*(1.3 - np.abs(step) / length for step, length in zip(steps, reach, strict=True)))
    i, j = search.bins_of(around.places())
    usable = search.usable
    use = np.bincount((i * usable.shape[1] + j).ravel(), weights.ravel(), usable.size).reshape(usable.shape)
    use = uniform_filter(uniform_filter(use, 3), 5) * max(usable.sum(), 1) / weights.sum()
    # In a tile smaller than the example, a place that is shown once is not overused.
    return (use - 1) * min(1.0, 4 * reach.prod() / area)


def find_landmarks(seam_cost: SeamCost, repeats: list[RepeatOffset]) -> np.ndarray:
    """Bool (bins): the places that the eye recognises when they recur, such as one pale stone.

    A mark that is found again at one of the `repeats`, as a rivet is, belongs to the pattern and is no landmark.
    """
    squares = np.square(gaussian_filter(pooled(seam_cost.values[..., BROAD], BIN), (1, 1, 0)))
    # A rare hue is as striking as a rare brightness, though it is a smaller step.
    contrast = squares @ (1 / (squares.mean((0, 1)) + 0.05 * squares.mean() + 1e-3))
    striking = contrast > max(_STRIKING * contrast.mean(), float(np.quantile(contrast, 1 - _MOST_LANDMARKS)), 1.0)
    marks, count = label(striking)
    places, nearby = np.argwhere(striking), maximum_filter(contrast, 3)
    tried, found = np.zeros((2, count + 1))
    for offset in {
        tuple(np.rint(sign * repeat.offset * seam_cost.per_pixel / BIN)) for repeat in repeats for sign in (1, -1)
    }:
        others = places + np.array(offset, int)
        inside = ((others >= 0) & (others < contrast.shape)).all(1)
        here, there = tuple(places[inside].T), tuple(others[inside].T)
        np.add.at(tried, marks[here], 1)
        np.add.at(found, marks[here], nearby[there] > 0.6 * contrast[here])
    # For a mark in the middle, every repeat lands off the example. It is taken to recur as often as the others do.
    recurring = (found + 1e-3 * found.sum() / max(tried.sum(), 1)) / (tried + 1e-3) > 0.6
    return maximum_filter(striking & ~recurring[marks], 3)


class Stripes(NamedTuple):
    """Bands of colour that cross the whole example, as in a tartan or a floor of long planks.

    A cut along a stripe's edge is clean, so without a penalty of its own a stripe could simply end.
    """

    colours: tuple[np.ndarray, ...]
    """The mean of each row and of each column, (units, 3), scaled by how much they count."""
    per_pixel: np.ndarray

    @classmethod
    def of(cls, seam_cost: SeamCost) -> "Stripes":
        broad, colours = seam_cost.values[..., BROAD], []
        for means in broad.mean(1), broad.mean(0):
            variance = means.var(0).sum() + 1e-9
            counts = np.interp(
                variance / (broad[::2, ::2].var((0, 1)).sum() + 1e-6), _STRIPE_SHARES, (0, _STRIPE_CHANGE)
            )
            colours.append(means * np.float32(np.sqrt(counts / variance)))
        return cls(tuple(colours), seam_cost.per_pixel)

    def changes(self, window: Window, shift: np.ndarray) -> np.ndarray:
        """(h, w): how far `shift` would change each cell's stripes."""
        total = np.zeros(window.offsets.shape[:2], np.float32)
        for axis, along in enumerate((window.y[:, None], window.x)):
            if self.colours[axis].any():
                old, new = (
                    self.colours[axis].take(
                        ((along + steps / SUBPIXELS) * self.per_pixel[axis]).astype(int), 0, mode="clip"
                    )
                    for steps in (window.offsets[..., axis], shift[axis])
                )
                total += np.square(old - new).sum(-1)
        return total
