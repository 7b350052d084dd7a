"""An example's power spectrum, and what it shows: the size of its features, and the lattice of its bricks or weave."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates, maximum_filter

from texcore.images.example import Example
from texcore.synthesis.scaling import scaled_size, shrunk

_ANALYSED_PIXELS = 512 * 512
"""A larger example is shrunk to this many pixels for its spectrum."""
_FEATURE_PIXELS = 10.0
"""The typical wavelength at the training scale, in pixels. A small network draws features of this size best."""

_PROMINENCE = 14.0
"""A peak has this many times the power around it. Noise gives that about once in a million places."""
_LEAST_SHARE = 0.05
"""The share of the picture's variance that the lattice must explain."""
_GRID_SHARE = 0.2
"""The share of what rows leave unexplained that a grid must explain. Irregular joints stay free to move."""
_TOLERANCE = 0.45
"""How far from a harmonic a peak may lie, in cycles per example."""
_FEWEST_CYCLES = 1.9
"""A pattern must repeat about twice across the example to be told from a stain."""


def _taper(length: int) -> np.ndarray:
    """A Tukey window with α = 0.6. scipy.signal has one, but takes over a second to import."""
    along = np.linspace(0, 1, length)
    return 0.5 - 0.5 * np.cos(np.pi * np.minimum(np.minimum(along, 1 - along) / 0.3, 1))


@dataclass(frozen=True)
class PowerSpectrum:
    power: np.ndarray
    """(2h, 2w), for the example shrunk to (h, w). Neighbouring entries are half a cycle per example apart."""
    size: tuple[int, int]
    """The example's own (width, height)."""

    @classmethod
    def of(cls, example: Example) -> "PowerSpectrum":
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


def training_scale(spectrum: PowerSpectrum) -> float:
    """Shrink until features are a few pixels across, but leave the example between about 192 and 300 pixels."""
    side = (spectrum.size[0] * spectrum.size[1]) ** 0.5
    wanted = np.clip(_FEATURE_PIXELS / min(spectrum.wavelengths()), 192 / side, 300 / side)
    return 1 / max(1, min(round(1 / wanted), min(spectrum.size) // 16))


def _peaks(spectrum: PowerSpectrum) -> tuple[np.ndarray, np.ndarray]:
    """Sharp peaks (N, 2) in cycles per example, strongest first, and the share of the variance in each."""
    power, (x, y) = spectrum.power, spectrum.cycles()
    band = np.hypot(x, y) >= _FEWEST_CYCLES
    half = (y > 0) | ((y == 0) & (x > 0))
    rows, columns = np.nonzero((power == maximum_filter(power, 5, mode="wrap")) & band & half)
    order = np.argsort(-power[rows, columns])[:200]
    rows, columns = rows[order], columns[order]
    places = np.stack([x[0, columns], y[rows, 0]], 1)

    # Grain and streaks make ridges, on which chance peaks stand high. So each peak is compared with the highest
    # of the lines through it. A low quantile passes between neighbouring harmonics; for noise it is 0.43 of the mean.
    steps = np.concatenate([np.arange(3, 21), -np.arange(3, 21)])
    outward = places / np.linalg.norm(places, axis=1, keepdims=True)
    floor = np.zeros(len(places))
    for along in outward, outward[:, ::-1] * (1, -1), np.array([[1, 0]]), np.array([[0, 1]]):
        line = [rows[:, None] + along[:, 1:] * steps, columns[:, None] + along[:, :1] * steps]
        floor = np.maximum(floor, np.quantile(map_coordinates(power, line, order=1, mode="grid-wrap"), 0.35, 1) / 0.43)

    def around(down: int, across: int) -> np.ndarray:
        return power[(rows + down) % power.shape[0], (columns + across) % power.shape[1]].astype(np.float64) + 1e-30

    for axis, (down, across) in enumerate([(0, 1), (1, 0)]):
        before, top, after = np.log(around(-down, -across)), np.log(around(0, 0)), np.log(around(down, across))
        places[:, axis] += 0.25 * (before - after) / np.minimum(before - 2 * top + after, -1e-9)
    shares = 2 * sum(around(i, j) for i in range(-2, 3) for j in range(-2, 3)) / power[band].sum()
    sharp = (around(0, 0) > _PROMINENCE * floor) & (shares > 0.001)
    return places[sharp], shares[sharp]


def _fit(basis: np.ndarray, peaks: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Refine `basis` (1 or 2, 2) on the peaks that are its harmonics, and say which those are."""
    for _ in range(3):
        orders = np.rint(peaks @ np.linalg.pinv(basis))
        near = (np.linalg.norm(orders @ basis - peaks, axis=1) < _TOLERANCE) & orders.any(1)
        if not near.any() or np.linalg.matrix_rank(orders[near]) < len(basis):
            return basis, np.zeros_like(near)
        basis = np.linalg.lstsq((orders * weights[:, None])[near], (peaks * weights[:, None])[near], rcond=None)[0]
    return basis, near


def _reduced(basis: np.ndarray) -> np.ndarray:
    """The two shortest vectors that span the same lattice (Lagrange's reduction)."""
    short, long = sorted(basis, key=np.linalg.norm)
    while np.linalg.norm(rest := long - np.rint(long @ short / (short @ short)) * short) < np.linalg.norm(short) - 1e-9:
        short, long = rest, short
    return np.stack([short, rest])


def _best(bases: list[np.ndarray], peaks: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, float]:
    """The coarsest of `bases` that explains the peaks, refined, and the share of the variance that it explains."""
    weights = np.sqrt(shares)
    best, best_worth, explained = np.empty((0, 2)), 0.0, 0.0
    for start in bases:
        basis, near = _fit(start, peaks, weights)
        shortest, share = np.linalg.norm(basis, axis=1).min(), float(shares[near].sum())
        # A lone peak has no harmonics to confirm it, so it must be stronger.
        if share < _LEAST_SHARE * (1 if near.sum() > 1 else 2.5) or shortest < _FEWEST_CYCLES:
            continue
        # The larger its cell, the more peaks a lattice passes near by chance.
        chance = _TOLERANCE / shortest if len(basis) == 1 else 0.25 / abs(np.linalg.det(basis)) ** 0.5
        if (worth := weights[near].sum() / weights.sum() - chance) > best_worth:
            best, best_worth, explained = basis, worth, share
    return best, explained


def find_lattice(spectrum: PowerSpectrum) -> list[tuple[float, float]]:
    """Fundamental frequencies (x, y) in cycles a pixel: none for a stochastic texture, one for rows, two for a grid."""
    if spectrum.is_flat:
        return []
    peaks, shares = _peaks(spectrum)
    if shares.sum() < _LEAST_SHARE:
        return []
    # The fundamental can be faint or missing, so fractions and differences of the peaks are tried too.
    vectors = [peak / n for peak in peaks[:6] for n in (1, 2, 3, 4)] + [a - b for a, b in combinations(peaks[:6], 2)]
    distinct: list[np.ndarray] = []
    for vector in [*vectors, *peaks[6:12]]:
        others = [np.linalg.norm(vector + sign * other) for other in distinct for sign in (1, -1)]
        if np.linalg.norm(vector) >= _FEWEST_CYCLES and min(others, default=1) > 0.3:
            distinct.append(vector)
    rows, in_rows = _best([vector[None] for vector in distinct], peaks, shares)
    pairs = [_reduced(np.stack(pair)) for pair in combinations(distinct, 2) if abs(np.linalg.det(pair)) > 3]
    grid, in_grid = _best(pairs, peaks, shares) if shares.sum() - in_rows > _GRID_SHARE * (1 - in_rows) else (rows, 0)
    basis = grid if in_grid - in_rows > _GRID_SHARE * (1 - in_rows) else rows
    return [(float(x), float(y)) for x, y in (basis / spectrum.size).clip(-0.5, 0.5)]
