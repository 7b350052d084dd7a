"""The example, prepared as a supply of patches to compare and to cut."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter

from texcore.compute.arrays import Array, cached_upload, on_host, to_device, to_like, works_on_gpu
from texcore.compute.filtering import resize
from texcore.compute.principal_components import principal_components
from texcore.compute.threads import in_shares, on_all_cores
from texcore.errors import InputError
from texcore.images.example import Example, filled
from texcore.synthesis.analysis.features import Planes

RADIUS_CELLS = 28
"""Cuts are made on a grid of cells, sized so that the largest patch has about this radius."""
BUSY_FEATURE = 3
BUSY = 0.5
"""The fourth feature of a place twice as busy as the average."""
_SURFACE_WEIGHT = 0.6
"""The weight of a set's other maps in a comparison, beside 1 for the colour's strongest component."""
_CANDIDATES, _DIMENSIONS = 6000, 160
"""About how many patches the search compares, and in how many principal components. Alignment covers the gaps."""
_LEAST_ROOM = 0.15
"""Patches shrink until their centres can lie on this share of the usable pixels, or they would all look alike."""
_LEAST_ROWS = 48
"""The fewest rows of a matrix product that are worth a thread."""
_SAMPLES = 8
"""Search compares patches by this many samples on each side of their centre."""


class PatchSource(NamedTuple):
    """The example as the kernels read it."""

    features: np.ndarray
    """(H / unit, W / unit, 4): what cuts compare, blurred over a cell, so that a cell can be read at any offset."""
    flat: np.ndarray
    """The same, flattened, with each place's four features as one complex128. A kernel moves that in one step."""
    unit: int
    cell: int
    """The side of a cell, in pixels."""
    bin_side: int
    """Use of the example is counted in square bins of this side."""
    supply: np.ndarray
    """(rows, columns): the usable cells in each bin."""
    cells: float
    """Their sum."""


class Candidates(NamedTuple):
    """Patches of one size: ellipses, and every place in the example where one fits."""

    rows: int
    columns: int
    """The radii, in cells."""
    fits: np.ndarray
    """Bool, like `PatchSource.features`: where a patch may have its centre."""
    centres: np.ndarray
    """(N, 2): the y and x of the candidates."""
    bins: np.ndarray
    """(N,): the flat index of each candidate's bin."""
    spacing: int
    """Pixels between candidates."""
    samples: np.ndarray
    """(S, 2): the offsets in cells at which search compares patches."""
    weights: np.ndarray
    """(S,): more on the rim, where the cut will run."""
    box: int
    """A sample is the mean of box×box cells."""
    axes: np.ndarray
    """(S · 4, D): the directions in which the candidates differ most."""
    vectors: np.ndarray
    """(N, D): the candidates along those."""
    norms: np.ndarray

    def distances(self, queries: np.ndarray) -> np.ndarray:
        """(Q, S, 4) -> (Q, N): squared distances to every candidate, less a constant for each query."""
        axes, vectors, norms = (cached_upload(part) for part in (self.axes, self.vectors, self.norms))
        distances = _product(to_device(-2 * queries.reshape(len(queries), -1)) @ axes, vectors.T)
        distances += norms
        return on_host(distances)


class ColourBasis(NamedTuple):
    """The linear map from colours to the first three features."""

    mean: np.ndarray
    matrix: np.ndarray

    @classmethod
    def of(cls, pixels: np.ndarray) -> "ColourBasis":
        """Half whitened, so that hue counts for more than in RGB, and a grey photo's colour noise stays small."""
        mean, variances, axes = principal_components(pixels.reshape(-1, 3)[:: pixels.size // 60_000 + 1])
        variances += 1e-8
        matrix = axes / np.sqrt(np.sqrt((variances + 0.02 * variances[-1]) * variances[-1]))
        return cls(mean.astype(np.float32), matrix.astype(np.float32))

    def features(self, pixels: np.ndarray) -> np.ndarray:
        """(H, W, 3) -> (H, W, 4), the last being zero."""
        out = np.zeros((*pixels.shape[:2], 4), np.float32)
        out[..., :3] = ((pixels - self.mean).reshape(-1, 3) @ self.matrix).reshape(pixels.shape)
        return out


def _box(values: np.ndarray, rows: int, columns: int) -> np.ndarray:
    return uniform_filter(values, (rows, columns, 1)[: values.ndim])


def _product(left: Array, right: Array) -> Array:
    if not isinstance(left, np.ndarray):
        return left @ right
    out = np.empty((len(left), right.shape[1]), left.dtype)
    in_shares(lambda rows: np.matmul(left[rows], right, out=out[rows]), len(left), _LEAST_ROWS)
    return out


def _orthonormal(columns: Array) -> Array:
    return to_like(np.ascontiguousarray(np.linalg.qr(on_host(columns))[0]), columns)  # Not every GPU has QR.


def _main_axes(vectors: Array) -> Array:
    """An orthonormal basis near the first principal components, by one step of subspace iteration."""
    some = vectors[:: len(vectors) // 1500 + 1]
    start = some[:: len(some) // _DIMENSIONS + 1][: some.shape[1]]
    return _orthonormal(some.T @ (some @ _orthonormal(start.T)))


def patch_radii(wavelengths: tuple[float, float], example: tuple[int, int], tile: tuple[int, int]) -> np.ndarray:
    """(y, x) in pixels: wide enough for whole features, long along the grain, and a small part of example and tile."""
    across, down = wavelengths
    side = (example[0] * example[1]) ** 0.5
    small = min(64, side / 6)
    radius = np.clip(3.2 * (across * down) ** 0.5, max(side / 8, small), max(side / 5.5, small))
    # A patch may pass a twelfth of the tile only where it would otherwise be smaller than a feature.
    radius = min(radius, max(0.16 * (tile[0] * tile[1]) ** 0.5, 1.2 * min(across, down)))
    aspect = np.clip(across / down, 1 / 5, 5) ** 0.35
    limit = np.minimum(0.3 * np.array(example), 0.42 * np.array(tile))[::-1]
    return np.maximum(2, np.minimum([radius / aspect, radius * aspect], limit))


class PatchSupply:
    def __init__(
        self,
        colour: np.ndarray,
        usable: np.ndarray | None,
        radii: np.ndarray,
        sizes: set[float],
        surface: Example | None = None,
    ) -> None:
        """Prepare patches of `radii` times each of `sizes`, or smaller ones if a mask leaves no room for those.

        `surface` holds the maps beside the colour, if they are to count.
        """
        height, width = colour.shape[:2]
        self.usable = np.ones((height, width), bool) if usable is None else usable
        while True:
            self.cell = max(1, round(min(float(np.sqrt(radii.prod())) / RADIUS_CELLS, radii.min() / 6)))
            self.unit = max(1, self.cell // 4)
            cells = np.maximum(2, radii / self.cell)
            room = self._fits(*cells.astype(int)).sum() * self.unit**2
            if room >= _LEAST_ROOM * self.usable.sum() or (radii.max() <= 2 and room):
                break
            if radii.max() <= 2:
                raise InputError("The mask leaves no area of the example large enough to use. Mask less of it.")
            radii = np.maximum(2, radii * 0.8)
        self.colour = resize(filled(colour, usable), (-(-width // self.unit), -(-height // self.unit)))
        self.basis = ColourBasis.of(self.colour)
        span = round(self.cell / self.unit)
        sharp = self.basis.features(self.colour)
        self._has_surface = surface is not None
        if surface is not None:  # It takes the place of the colours' weakest component, which is mostly noise.
            sharp[..., 0] = _SURFACE_WEIGHT * Planes.of(surface, self.colour.shape[1::-1]).values[..., 0]
        features = _box(sharp, span, span)
        # The fourth feature is how busy a place is, which tells a mossy joint from a stone of its colour.
        lightness = np.ascontiguousarray(sharp[..., 2])
        busy = _box(np.abs(lightness - _box(lightness, 3 * span, 3 * span)), 2 * span, 2 * span) + 1e-3
        features[..., BUSY_FEATURE] = BUSY * (busy / busy.mean() - 1)
        bin_side = max(2, int(np.sqrt(radii.prod()) / 3), round((height * width) ** 0.5 / 48))
        rows, columns = np.arange(0, height, bin_side), np.arange(0, width, bin_side)
        supply = np.add.reduceat(np.add.reduceat(self.usable, rows, 0, np.float32), columns, 1) / self.cell**2
        flat = features.ravel().view(np.complex128)
        self.source = PatchSource(features, flat, self.unit, self.cell, bin_side, supply, float(supply.sum()))
        self._radii = {size: np.maximum(2, cells * size).astype(int).tolist() for size in sizes}

    @cached_property
    def shapes(self) -> dict[float, Candidates]:
        """The candidates of each size. They take most of the time, so they wait for the first layout."""
        each_of = map if works_on_gpu() else on_all_cores  # Only this thread was given the GPU.
        return dict(zip(self._radii, each_of(lambda radii: self._shape(*radii), self._radii.values()), strict=True))

    def guide_features(self, guide: np.ndarray) -> np.ndarray:
        """A guide has only colours, so it asks for nothing in the other features."""
        features = self.basis.features(guide)
        features[..., 0] *= not self._has_surface
        return features

    def _fits(self, rows: int, columns: int) -> np.ndarray:
        """Where a patch, and the cell around it that feathering reads, covers only usable pixels."""
        usable = self.usable[:: self.unit, :: self.unit]
        down, across = (-(-(n + 1) * self.cell // self.unit) for n in (rows, columns))
        fits = np.zeros_like(usable)
        fits[down:-down, across:-across] = True
        if not usable.all():
            sums = np.pad((~usable).cumsum(0, np.int32).cumsum(1), ((1, 0), (1, 0)))
            h, w = 2 * down + 1, 2 * across + 1
            fits[down:-down, across:-across] = sums[h:, w:] - sums[:-h, w:] - sums[h:, :-w] + sums[:-h, :-w] == 0
        return fits

    def _shape(self, rows: int, columns: int) -> Candidates:
        fits, unit = self._fits(rows, columns), self.unit
        step = max(1, round((fits.sum() / _CANDIDATES) ** 0.5))
        while not len(centres := np.argwhere(fits[::step, ::step]) * step):
            step -= 1
        box = max(1, round((rows * columns) ** 0.5 / _SAMPLES)) | 1
        pitch = max(1, round((rows * columns) ** 0.5 / _SAMPLES))
        y, x = np.mgrid[-(rows // pitch) : rows // pitch + 1, -(columns // pitch) : columns // pitch + 1] * pitch
        distance = np.hypot(y / rows, x / columns)
        samples = np.stack([y, x], -1)[distance <= 1]
        weights = np.where(distance[distance <= 1] < 0.4, 0.6, 1).astype(np.float32)
        span = round(box * self.cell / unit)
        blurred = _box(self.source.features, span, span) if box > 1 else self.source.features
        places = (centres @ (fits.shape[1], 1))[:, None] + (samples * self.cell // unit) @ (fits.shape[1], 1)
        vectors = (blurred.reshape(-1, 4).take(places, 0) * weights[:, None]).reshape(len(centres), -1)
        whole = to_device(vectors)
        axes = _main_axes(whole)
        vectors = on_host(_product(whole, axes))
        norms = np.einsum("ij,ij->i", vectors, vectors)
        bins = (centres * unit // self.source.bin_side) @ (self.source.supply.shape[1], 1)
        return Candidates(
            rows,
            columns,
            fits,
            np.ascontiguousarray(centres * unit),
            bins,
            step * unit,
            samples,
            weights,
            box,
            on_host(axes),
            vectors,
            norms,
        )
