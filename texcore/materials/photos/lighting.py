"""Finding and removing the light that falls unevenly on a photo: gradients and vignettes."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from texcore.compute.filtering import resize
from texcore.images.colour import linear_to_srgb, luminance, srgb_to_linear

_CELLS = 16
_BLACK = 0.002
_VISIBLE_STOPS = 0.4
"""Less than this from the brightest part to the darkest is as likely to be the material's own."""
_OVER_TEXTURE = 1.8
"""A gradient and a vignette must vary this much more than the broad blotches that they leave unexplained."""
_MOST_STOPS = 3.0
_BAND_PIXELS = 1 << 17


@dataclass(frozen=True)
class Lighting:
    gains: np.ndarray
    """(h, w, 3): the smooth factors on linear light that even the picture out."""
    stops: float
    """From the brightest part to the darkest."""
    evident: bool
    """Whether this is plainly light, and not the material's own blotches."""


def _terms(shape: tuple[int, ...], degree: int) -> np.ndarray:
    """(cells, terms). Degree 1 is a gradient with a round vignette; above it, every monomial."""
    y, x = (2 * (np.indices(shape).reshape(2, -1) + 0.5) / np.array(shape)[:, None]) - 1
    if degree == 1:
        return np.stack([x**0, x, y, (x * shape[1]) ** 2 + (y * shape[0]) ** 2], 1)
    return np.stack([x**i * y**j for i in range(degree + 1) for j in range(degree + 1 - i)], 1)


def _fit(terms: np.ndarray, values: np.ndarray, weights: np.ndarray, stiffness: float = 0) -> np.ndarray:
    """Least squares with Huber's weights, so that a stain or one dark brick does not bend the light."""
    trust = weights
    ridge = np.diag([1e-9] + [stiffness * weights.sum() + 1e-9] * (terms.shape[1] - 1))
    for _ in range(5):
        weighted = terms.T * trust
        coefficients = np.linalg.solve(weighted @ terms + ridge, weighted @ values)
        misfit = np.abs(values - terms @ coefficients) + 1e-9
        trust = weights * np.minimum(1, 2 * np.median(misfit[weights > 0]) / misfit)
    return coefficients


def _cell_means(colour: np.ndarray, usable: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The mean linear colour of the usable pixels in each cell of a coarse grid, and their share of the cell."""
    step = max(1, min(colour.shape[:2]) // 384)
    linear = srgb_to_linear(colour[::step, ::step])
    mask = np.ones(linear.shape[:2], np.float32) if usable is None else usable[::step, ::step].astype(np.float32)
    sums = np.dstack([linear * mask[..., None], mask, np.ones_like(mask)])
    aspect = np.clip(np.sqrt(mask.shape[0] / mask.shape[1]), 0.4, 2.5)
    for axis, cells in enumerate((round(_CELLS * aspect), round(_CELLS / aspect))):
        edges = np.unique(np.linspace(0, mask.shape[axis], cells, endpoint=False).astype(int))
        sums = np.add.reduceat(sums, edges, axis, dtype=np.float64)
    return sums[..., :3] / np.maximum(sums[..., 3:4], 1), sums[..., 3] / sums[..., 4]


def measure_lighting(colour: np.ndarray, usable: np.ndarray | None = None) -> Lighting:
    """Fit smooth light to the usable part of an sRGB picture."""
    means, share = _cell_means(colour, usable)
    weights = share.ravel()
    if not weights.any():
        return Lighting(np.ones((1, 1, 3), np.float32), 0.0, False)
    brightness = np.log2(luminance(means) + _BLACK).ravel()

    def spread(values: np.ndarray) -> float:
        return float(np.sqrt(np.cov(values, aweights=weights, ddof=0)))

    # The verdict comes from the simplest model, which the material's own blotches can hardly imitate.
    simple = _terms(share.shape, 1)
    light = simple @ _fit(simple, brightness, weights)
    stops = float(np.ptp(light[weights > 0]))
    blotches = ndimage.gaussian_filter((brightness - light).reshape(share.shape) * share, 1.5)
    blotches /= ndimage.gaussian_filter(share, 1.5) + 1e-9
    evident = stops > _VISIBLE_STOPS and spread(light) > _OVER_TEXTURE * spread(blotches.ravel())

    # Brightness gets a supple surface, and the light's tint a stiff one.
    fine = (share.shape[0] * 8, share.shape[1] * 8)
    field = _terms(fine, 4) @ _fit(_terms(share.shape, 4), brightness, weights, stiffness=2e-4)
    tints = np.log2(means + _BLACK).reshape(-1, 3) - brightness[:, None]
    tint = np.stack([_fit(_terms(share.shape, 2), channel, weights, stiffness=0.02) for channel in tints.T], 1)
    logs = (field[:, None] + _terms(fine, 2) @ tint).reshape(*fine, 3)
    covered = share.repeat(8, 0).repeat(8, 1)[..., None]
    level = np.log2((np.exp2(logs.clip(-20, 4)) * covered).sum((0, 1)) / covered.sum())
    return Lighting(np.exp2((level - logs).clip(-_MOST_STOPS, _MOST_STOPS)).astype(np.float32), stops, evident)


def even_out(colour: np.ndarray, lighting: Lighting) -> np.ndarray:
    """The picture under even light of the same mean brightness."""
    height, width = colour.shape[:2]
    out = resize(lighting.gains ** (1 / 2.4), (width, height))
    step = max(1, _BAND_PIXELS // width)
    for rows in (slice(top, top + step) for top in range(0, height, step)):
        # Above its toe the sRGB curve is a power, so there a gain needs no trip through linear light.
        band, gains = colour[rows], out[rows]
        lit = (band + 0.055) * gains - 0.055
        toe = np.minimum(band, lit) < 0.04045
        lit[toe] = linear_to_srgb(srgb_to_linear(band[toe]) * gains[toe] ** 2.4)
        out[rows] = lit.clip(0, 1)
    return out
