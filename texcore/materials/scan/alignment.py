"""Aligning differently lit photos to a fraction of a pixel.

Every pair of photos is compared in patches, from coarse to fine. The phase of their cross-spectrum gives their shift,
and one least-squares step then corrects all the warps at once (after Lucas and Kanade 1981).

A lamp moves the phase too: a dark joint seems to lie nearer the lamp whose shadow falls into it. That gave errors of
one to four pixels. So in brightness only the group delay counts, which is the shift of the detail's envelope. The hue
does not change with the lamp, and its phase counts as it is.
"""

import numpy as np

from texcore.materials.scan.patches import DARKEST, Patches, spectra, waves
from texcore.materials.scan.photo import POWERS, Grid, Photo, terms
from texcore.progress import Report

_COARSEST = 96
"""Pixels along the longer side at the first level. The rough warps are right to about one of those."""
_SIDE = 48
_COUNT = 6
_SECTORS = 4
_LIT_BAND = (0.06, 0.42)
_HUE_BAND = (0.04, 0.25)
"""Cycles a pixel. JPEG keeps less of the hue's detail."""
_FREEDOM = np.array([4.0, 4.0, 2.0, 1.0])[POWERS.sum(1)]
"""How far a term of each degree is expected to be off at the start of a level, in its pixels."""
_UNEXPLAINED = 0.1
"""The share of two photos that differs however well they are aligned. It keeps one fine pair from deciding alone."""
_INDEPENDENT = 0.1
"""The share of a patch's waves that count as independent measurements."""


def _pair_equations(planes: np.ndarray, lit: bool) -> tuple[np.ndarray, np.ndarray]:
    """(patches, photos, side, side) -> H and g of H·shift = g for each pair: (patches, photos, photos, 2[, 2]).

    If the planes are `lit`, each direction may have any phase, and only how that changes with frequency counts.
    """
    wave = waves(planes.shape[-1])
    spectrum = spectra(planes) * wave.frequency.astype(np.float32)
    count = planes.shape[1]
    hessian, gradient = np.zeros((len(planes), count, count, 2, 2)), np.zeros((len(planes), count, count, 2))
    for members in wave.bins(_SECTORS, _LIT_BAND if lit else _HUE_BAND):
        part = spectrum[..., members]
        part /= np.linalg.norm(part, axis=-1, keepdims=True) + np.float32(1e-6)
        energy, other = np.square(np.abs(part)).mean(1), part.conj().swapaxes(1, 2)
        vectors = wave.vectors[members].astype(np.float32)
        vectors = vectors - (energy @ vectors)[:, None] * lit
        coherence = part @ other if lit else (part @ other).real.clip(0)
        moments = np.stack([(part * vectors[:, None, :, axis]) @ other for axis in (0, 1)], -1)
        shared = np.square(np.abs(coherence))
        weight = _INDEPENDENT * len(members) * shared / (1 + _UNEXPLAINED - shared)
        spread = (vectors * energy[..., None]).swapaxes(1, 2) @ vectors
        hessian += (weight * shared)[..., None, None] * spread[:, None, None]
        gradient += ((weight * coherence.conj())[..., None] * moments).imag
    return hessian, gradient


def _corrections(patches: Patches) -> np.ndarray:
    """For each photo, the warp that gives how many pixels further on it shows each place. The first's is zero."""
    hessian, gradient = _pair_equations(np.log(patches.grey), lit=True)
    hue = np.log((patches.light[..., 0] + DARKEST) / (patches.light[..., 2] + DARKEST))
    for total, part in zip((hessian, gradient), _pair_equations(hue, lit=False), strict=True):
        total += part
    count, basis = patches.whole.shape[1], terms(patches.centres)
    pairs = patches.whole[:, :, None] & patches.whole[:, None] & ~np.eye(count, dtype=bool)
    coupling = -hessian * pairs[..., None, None]
    coupling[:, range(count), range(count)] = -coupling.sum(2)
    matrix = np.einsum("pjkab,pm,pn->jmaknb", coupling[:, 1:, 1:], basis, basis, optimize=True)
    right = np.einsum("pjka,pm->jma", -(gradient * pairs[..., None])[:, 1:], basis)
    prior = np.diag(np.broadcast_to(_FREEDOM[:, None] ** -2, right.shape).ravel())
    found = np.linalg.solve(matrix.reshape(prior.shape) + prior, right.ravel()).reshape(right.shape)
    return np.concatenate([np.zeros_like(found[:1]), found])


def align(photos: list[Photo], report: Report) -> None:
    """Refine the rough warps in place. The first photo stays as it is."""
    extent, finest = photos[0].extent, photos[0].unit
    places = Grid.over(extent, (8, 8)).places.reshape(-1, 2)
    basis = terms(places)
    units = [finest / 2**level for level in range(max(round(np.log2(finest / _COARSEST)), 0), -1, -1)]
    # The first level takes more steps, since it starts furthest off, and so does the last, which decides.
    steps = [units[0], units[0], *units[:2], *units[1:], finest]
    for done, unit in enumerate(steps):
        report(done / len(steps))
        patches = Patches.cut(photos, extent, unit, _SIDE if unit > 4 * _SIDE else _SIDE // 2, _COUNT)
        for photo, correction in zip(photos[1:], _corrections(patches)[1:], strict=True):
            moved = terms(places + basis @ correction / unit) @ photo.warp
            photo.warp = np.linalg.lstsq(basis, moved, rcond=None)[0]
