"""Shape from texture (after Malik and Rosenholtz 1997): the tilt under which all parts of a photo have one spectrum.

It needs no lines. Each window's power spectrum is held in log-polar bins, where undoing a tilt only moves the radius
and the angle. The misfit of a tilt is how much the windows' spectra still differ once that is done.
"""

from functools import cache

import numpy as np
from scipy import fft, ndimage

from texcore.compute.compiled import compiled
from texcore.compute.threads import on_all_cores
from texcore.materials.photos.camera import frontal_view, jacobians, places, with_last

_WINDOW = 128
"""In pixels. Windows overlap by half."""
_LEAST_SHARE = 0.35
"""Of a window that must be usable."""
_LOWEST, _HIGHEST = 0.036, 0.385
"""In cycles a pixel. Lower frequencies hardly fit a window, and higher ones show the lens and the resampling."""
_RADII, _ANGLES = 40, 48
_NARROWEST = 0.6
_EMPHASIS = np.geomspace(1, 3, _RADII, dtype=np.float32)
"""Fine detail is more alike from place to place on a surface than coarse detail is."""
_COMPRESSION = 0.1
"""The power is raised to this. It is nearly a log, so that weak frequencies count as much as strong ones."""


def _bin_widths(window: int) -> np.ndarray:
    """For each radius, a log-polar bin's Gaussian width in the FFT's bins. Its noise's variance falls in proportion."""
    return np.maximum(0.4 * np.geomspace(_LOWEST, _HIGHEST, _RADII) * window * np.pi / _ANGLES, _NARROWEST)


@cache
def _bins(window: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows, columns and weights (angles × radii, 25) with which log-polar bins average a real FFT's power."""
    radii = np.geomspace(_LOWEST, _HIGHEST, _RADII)[:, None] * window
    angles = (np.arange(_ANGLES) / _ANGLES * np.pi)[:, None, None]
    x, y = radii * np.cos(angles), radii * np.sin(angles)
    down, across = np.indices((5, 5)).reshape(2, -1) - 2
    columns, rows = np.rint(x).astype(int) + across, np.rint(y).astype(int) + down
    sigma = _bin_widths(window)[:, None]
    weights = np.exp(-0.5 * ((columns - x) ** 2 + (rows - y) ** 2) / sigma**2)
    weights *= radii**2 / weights.sum(2, keepdims=True)
    return np.where(columns < 0, -rows, rows), np.abs(columns), weights.astype(np.float32)


@compiled(fastmath=True)
def _spline(t: float) -> tuple[np.float32, np.float32, np.float32, np.float32]:
    """A cubic B-spline's weights. Linear ones smooth noise more between bins than on them, which favours any tilt."""
    first, last = (1 - t) ** 3 / 6, t**3 / 6
    second = 2 / 3 - t * t + 3 * last
    return np.float32(first), np.float32(second), np.float32(1 - first - second - last), np.float32(last)


@compiled(fastmath=True, error_model="numpy")
def _misfit(spectra: np.ndarray, weights: np.ndarray, precisions: np.ndarray, jacobians: np.ndarray) -> float:
    """`spectra` is (windows, angles, radii), and `jacobians` take each window's pixels to the surface."""
    count, angles, radii = spectra.shape
    step = np.log(_HIGHEST / _LOWEST) / (radii - 1)
    seen, known = np.zeros((count, angles * radii), np.float32), np.zeros((count, angles * radii), np.float32)
    row, precision = np.empty(radii, np.float32), np.zeros((count, angles * radii), np.float32)
    for a in range(angles):
        cos, sin = np.cos(a * np.pi / angles), np.sin(a * np.pi / angles)
        for w in range(count):
            x = cos * jacobians[w, 0, 0] + sin * jacobians[w, 1, 0]
            y = cos * jacobians[w, 0, 1] + sin * jacobians[w, 1, 1]
            turn, shift = np.arctan2(y, x) * angles / np.pi + 2 * angles, 0.5 * np.log(x * x + y * y + 1e-9) / step
            start, near = int(np.floor(shift)), int(turn)
            u0, u1, u2, u3 = _spline(turn - near)
            a0, a1, a2, a3 = (near - 1) % angles, near % angles, (near + 1) % angles, (near + 2) % angles
            for r in range(radii):
                row[r] = (
                    u0 * spectra[w, a0, r] + u1 * spectra[w, a1, r] + u2 * spectra[w, a2, r] + u3 * spectra[w, a3, r]
                )
            fraction = np.float32(shift - start)
            v0, v1, v2, v3 = _spline(shift - start)
            first, last = max(0, 1 - start), min(radii, radii - 2 - start)
            for r in range(first, last):
                k = r + start
                seen[w, a * radii + r] = v0 * row[k - 1] + v1 * row[k] + v2 * row[k + 1] + v3 * row[k + 2]
                known[w, a * radii + r] = weights[w] * _EMPHASIS[r]
                precision[w, a * radii + r] = precisions[k] + fraction * (precisions[k + 1] - precisions[k])
            if first < last:  # A bin fades as it leaves the known range, which keeps the misfit continuous.
                known[w, a * radii + first] *= fraction if start < 1 else 1
                known[w, a * radii + last - 1] *= 1 - fraction if start > -3 else 1
    mean, votes = np.ones(angles * radii, np.float32), np.full(angles * radii, 1e-6, np.float32)
    for _ in range(2):  # Each window's contrast is matched to the mean's, since light changes it too.
        total, votes[:] = np.zeros(angles * radii, np.float32), 1e-6
        for w in range(count):
            own = common = np.float32(1e-9)
            for k in range(angles * radii):
                own += known[w, k] * seen[w, k]
                common += known[w, k] * mean[k]
            for k in range(angles * radii):
                seen[w, k] *= common / own
                total[k] += known[w, k] * seen[w, k]
                votes[k] += known[w, k]
        for k in range(angles * radii):
            mean[k] = total[k] / votes[k]
    error = freedom = np.float32(1e-9)
    for w in range(count):
        for k in range(angles * radii):
            error += known[w, k] * precision[w, k] * (seen[w, k] / (mean[k] + 1e-9) - 1) ** 2
            freedom += known[w, k] * (1 - known[w, k] / votes[k])
    return float(error / freedom)


class LocalSpectra:
    def __init__(self, grey: np.ndarray, usable: np.ndarray, focal: float) -> None:
        window = min(_WINDOW, min(grey.shape) // 6 * 2)
        starts = (np.linspace(0, side - window, round(2 * side / window) - 1).astype(int) for side in grey.shape)
        top, left = (index.ravel() for index in np.meshgrid(*starts))
        soft = ndimage.uniform_filter(ndimage.minimum_filter(usable, 9).astype(np.float32), 9)
        crops, tapers = (np.lib.stride_tricks.sliding_window_view(x, (window,) * 2)[top, left] for x in (grey, soft))
        taper = np.sin(np.pi * (np.arange(window, dtype=np.float32) + 0.5) / window) ** 1.5
        tapers = tapers * np.outer(taper, taper)
        energy = np.square(tapers)
        shares = energy.sum((1, 2)) / np.square(taper).sum() ** 2
        crops, tapers, energy, top, left, shares = (
            x[shares > _LEAST_SHARE] for x in (crops, tapers, energy, top, left, shares)
        )
        means = (crops * tapers).sum((1, 2), keepdims=True) / tapers.sum((1, 2), keepdims=True)
        power, (rows, columns, weights) = np.square(np.abs(fft.rfft2((crops - means) * tapers))), _bins(window)
        binned = np.einsum("wark,ark->war", power[:, rows, np.minimum(columns, window // 2)], weights)
        self.spectra = np.ascontiguousarray((binned + 1e-9) ** _COMPRESSION, np.float32)
        self.weights = (shares**2).astype(np.float32)
        self.precisions = (_bin_widths(window) / _NARROWEST).astype(np.float32)
        self.votes = float(self.weights.sum()) * (window / _WINDOW) ** 2
        """How many whole windows of the full size they amount to."""
        y, x = (energy.sum(axis) @ np.arange(window) / energy.sum((1, 2)) for axis in (2, 1))
        self.rays = with_last(places(left + x, top + y, grey.shape), focal)

    def misfits(self, tilts: np.ndarray) -> np.ndarray:
        """For each of `tilts` (N, 2). It is infinite where the horizon would cross the windows."""
        views = frontal_view(tilts)
        possible = (views[:, 2] @ self.rays.T > 0.06).all(1)
        found = np.full(len(tilts), np.inf)
        slopes = jacobians(views[possible], self.rays)
        slopes /= np.exp(0.5 * np.log(np.abs(np.linalg.det(slopes))).mean(1))[:, None, None, None]
        found[possible] = on_all_cores(lambda one: _misfit(self.spectra, self.weights, self.precisions, one), slopes)
        return found
