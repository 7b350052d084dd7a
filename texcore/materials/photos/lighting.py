"""Taking the light out of a photo: cast shadows, glare, and the slow fall-off of a lamp, a flash or a lens.

A photo is taken to be the surface times the light, plus a veil of glare, in linear values. The network gives all
three. A polynomial then takes out any gradient that it has left, in brightness alone, because a change of hue across a
photo is far more often a change of material than of light.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from texcore.compute.compiled import compiled
from texcore.compute.filtering import blur
from texcore.compute.threads import in_shares
from texcore.images.colour import luminance
from texcore.materials.photos.faults import Faults

_ODDS = {"shadow": -1.0, "light": 1.0, "glare": 0.5}
"""The log odds from which the network is believed that a photo has each fault."""
_LEAST_SHADOW = 0.004
"""The share of the photo below which a shadow is more likely a hollow or a knot."""
_MOST_SHADOW = 0.8
_LEAST_GLARE = 0.12
"""Of a pixel's brightness, somewhere in the photo."""
_VISIBLE_STOPS = 0.4
"""Less than this from the brightest part to the darkest is as likely to be the material's own."""
_OVER_TEXTURE = 1.8
"""A gradient and a vignette must vary this much more than the broad blotches that they leave unexplained."""
_DOUBTED = -2.5
"""The log odds of uneven light below which even a plain gradient is left."""
_SURE_SHADOW = 0.75
_SHADOW_EDGE = 0.09
"""The change in log light from one of the network's pixels to the next."""
_SHADE_ERROR = 0.2
"""The network's usual error in the log of a shadow's depth."""
_BLOTCH = 9
"""The blur, in the network's pixels, beyond which a change of colour counts as broad."""
_MOST_BLOTCH, _MOST_TINT = 0.2, 0.25
"""The deviations of the log of broad changes, in brightness and in hue, at which only half of them is taken out."""
_UNDER_VEIL = 0.15
"""A joint lies out of the glare, so no pixel keeps less than this share of its brightness."""
_GAMMA = 2.2
"""The network learnt with this power in place of sRGB's curve."""
_MOST_STOPS = 4.5
_BLACK = 0.002
"""Added to linear values before their log is taken."""
_CELL = 6
"""The polynomial is fitted to the means of squares of this many of the network's pixels."""
_STEPS = 4096
_TO_LINEAR = np.linspace(0, 1, _STEPS + 1, dtype=np.float32) ** _GAMMA
_FROM_ROOT = np.linspace(0, 1, _STEPS + 1, dtype=np.float32) ** (2 / _GAMMA)
"""From the square root of linear light, since a table of the light itself would be too coarse near black."""


@dataclass(frozen=True)
class Delighting:
    """The planes cover the whole photo, at the network's size."""

    gains: np.ndarray
    """(h, w, 3): the factors on linear light that even the photo out, once the veil is gone."""
    veil: np.ndarray
    """(h, w): the linear brightness that glare adds."""
    shade: np.ndarray
    """(h, w): the log of the share of the light that cast shadows leave."""
    glare: np.ndarray
    """(h, w): the veil's share of the brightness."""
    stops: float
    """How much the light varied apart from shadows, from its brightest part to its darkest."""
    is_patchy: bool
    """Whether the colour still changes strongly across the photo."""


def _terms(shape: tuple[int, ...], degree: int) -> np.ndarray:
    """(cells, terms). Degree 1 is a gradient with a round vignette, and a higher one has every monomial."""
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


def _gradient(brightness: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, bool]:
    """The log of smooth light that fits linear `brightness`, and whether that is plainly light and not blotches."""
    sums = np.dstack([brightness * usable, usable, np.ones_like(brightness)])
    for axis, side in enumerate(usable.shape):
        sums = np.add.reduceat(sums, np.linspace(0, side, max(2, side // _CELL), endpoint=False).astype(int), axis)
    share, values = sums[..., 1] / sums[..., 2], np.log(sums[..., 0] / sums[..., 1].clip(1) + _BLACK).ravel()
    weights = share.ravel()

    def spread(values: np.ndarray) -> float:
        return float(np.sqrt(np.cov(values.ravel(), aweights=weights, ddof=0)))

    # The verdict comes from the simplest model, which the material's own blotches can hardly imitate.
    simple = _terms(share.shape, 1)
    light = simple @ _fit(simple, values, weights)
    blotches = blur((values - light).reshape(share.shape) * share, 1.5) / (blur(share, 1.5) + 1e-9)
    evident = np.ptp(light[weights > 0]) > _VISIBLE_STOPS * np.log(2) and spread(light) > _OVER_TEXTURE * spread(
        blotches
    )
    field = _terms(usable.shape, 4) @ _fit(_terms(share.shape, 4), values, weights, stiffness=2e-4)
    return field.reshape(usable.shape).astype(np.float32), bool(evident)


def _within(values: np.ndarray, usable: np.ndarray, sigma: float) -> np.ndarray:
    """A blur of (h, w, channels) that takes nothing from what is not usable, nor from beyond the edges."""
    weights = usable[..., None] + np.float32(1e-3)
    total, weight = (
        ndimage.gaussian_filter(x, (sigma, sigma, 0), mode="constant") for x in (values * weights, weights)
    )
    return total / weight


def shadow_edges(shade: np.ndarray) -> np.ndarray:
    """Where the light changes too steeply for a small copy of the photo to place it exactly."""
    return ndimage.maximum_filter(np.hypot(*np.gradient(shade)) > _SHADOW_EDGE, 3)


def _matched(shade: np.ndarray, linear: np.ndarray, surface: np.ndarray) -> np.ndarray:
    """`shade`, with each shadow's depth corrected so that the surface has one colour in it and around it."""
    plain, even = surface & ~shadow_edges(shade[..., 1]), linear / np.exp(shade)
    labels, count = ndimage.label(shade[..., 1] < -0.1)
    if not (lit := plain & (labels == 0)).any():
        return shade
    # The more the lit surface varies of itself, the less a difference proves.
    variance = np.log(_within(even, lit, 4)[lit] + _BLACK).var(0).mean()
    trust, shade = _SHADE_ERROR**2 / (_SHADE_ERROR**2 + variance), shade.copy()
    for label in range(1, count + 1):
        region = labels == label
        if (inside := region & plain).sum() > 20 and (around := ndimage.maximum_filter(region, 21) & lit).sum() > 20:
            error = np.log((even[inside].mean(0) + 1e-4) / (even[around].mean(0) + 1e-4)).clip(-0.6, 0.6)
            shade[region] += trust * error * (shade[region, 1:2] / shade[inside, 1].mean()).clip(0, 1.3)
    return shade


def _blotches(linear: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, bool]:
    """The log of the faint, broad changes of colour that lamps and sheen leave, and whether there are strong ones.

    Those stay, since they may be the material's own.
    """
    broad = np.zeros_like(linear)
    for _ in range(2):  # A blur falls short of a gradient at the picture's edges, so a second takes what is left.
        broad += np.log(_within(linear / np.exp(broad), usable, _BLOTCH) + 1e-4)
        broad -= np.median(broad[usable], 0)
    brightness = broad @ np.array([[0.25], [0.6], [0.15]], np.float32)
    parts = (brightness, _MOST_BLOTCH), (broad - brightness, _MOST_TINT)
    strengths = [part[usable].std(0).max() / most for part, most in parts]
    faint = [part / (1 + strength**4) for (part, _), strength in zip(parts, strengths, strict=True)]
    return faint[0] + faint[1], bool(max(strengths) > 1)


def estimate_lighting(faults: Faults, surface: np.ndarray, forced: bool, is_snapshot: bool) -> Delighting | None:
    """None if the light is even. `surface` says where to look, and `forced` evens out any gradient, however slight.

    What `is_snapshot` was plainly taken by hand, so that even a faint, broad change in it is more likely light.
    """
    linear, has = faults.colour.clip(0) ** _GAMMA, {name: faults.odds[name] > odds for name, odds in _ODDS.items()}
    shadow = (faults.shadow > 0.5) & surface
    has["shadow"] &= ((faults.shadow > _SURE_SHADOW) & surface).mean() > _LEAST_SHADOW
    # Beside a bright object or the sky, the network may take all of the surface for one shadow.
    has["shadow"] &= shadow.sum() < _MOST_SHADOW * surface.sum()
    has["glare"] &= (faults.glare * surface).max() > _LEAST_GLARE
    near_shadow = blur(ndimage.maximum_filter(shadow, 7).astype(np.float32), 2) * has["shadow"]
    shade, glare = faults.shade * near_shadow[..., None], faults.glare * has["glare"]
    veil = _within(glare[..., None] * linear.mean(2, keepdims=True), surface, 1.5)
    is_uneven = has["light"] or has["glare"] or (has["shadow"] and faults.odds["light"] > -1)
    light = blur(faults.light, 4) * is_uneven

    clear = surface & (glare < 0.5)
    clear = clear if clear.mean() > 0.1 else surface
    linear = np.maximum(linear - veil, _UNDER_VEIL * linear)
    shade = _matched(shade, linear / np.exp(light), clear) if has["shadow"] else shade
    gradient, evident = _gradient(luminance(linear / np.exp(shade + light)), clear)
    # The network's doubt counts against a gradient, which a material may have of its own.
    if forced or (evident and faults.odds["light"] > _DOUBTED):
        light = light + gradient[..., None]
    elif not (is_snapshot or any(has.values())):
        return None

    # The surface keeps the mean brightness and the hue that it has in good light, outside the shadows.
    good = clear & ~shadow if (clear & ~shadow).mean() > 0.05 else clear
    stops = float(np.ptp(np.quantile(light[clear][:, 1], [0.01, 0.99])) / np.log(2))
    if not (forced or is_snapshot or has["shadow"] or has["glare"] or stops > _VISIBLE_STOPS):
        return None
    is_patchy = False
    if is_uneven or is_snapshot:
        blotches, is_patchy = _blotches(linear / np.exp(shade + light), clear & ~shadow_edges(shade[..., 1]) | good)
        light = light + blotches
    light = light - np.log((linear[good].mean(0) + 1e-5) / ((linear / np.exp(light))[good].mean(0) + 1e-5))
    limit = _MOST_STOPS * np.log(2)
    return Delighting(
        np.exp(-(shade + light).clip(-limit, limit)), veil[..., 0], shade[..., 1], glare, stops, is_patchy
    )


@compiled(fastmath=True)
def _looked_up(table: np.ndarray, value: float) -> float:
    place = min(max(np.float32(value), np.float32(0)), np.float32(0.999999)) * np.float32(_STEPS)
    low = np.uint32(place)
    return table[low] + (place - np.float32(low)) * (table[low + 1] - table[low])


@compiled(fastmath=True)
def _even_rows(colour: np.ndarray, planes: np.ndarray, out: np.ndarray, first: int, last: int) -> None:
    """`planes` is (h, w, 4): the gains and the veil, which are interpolated bilinearly."""
    height, width = colour.shape[:2]
    rows, columns = planes.shape[:2]
    line = np.empty((columns + 1, 4), np.float32)
    for i in range(first, last):
        y = min(max((i + 0.5) * rows / height - 0.5, 0.0), rows - 1.001)
        for j in range(columns + 1):
            for c in range(4):
                upper = planes[int(y), min(j, columns - 1), c]
                line[j, c] = upper + (y - int(y)) * (planes[int(y) + 1, min(j, columns - 1), c] - upper)
        for j in range(width):
            x = max(np.float32(j + 0.5) * np.float32(columns / width) - np.float32(0.5), np.float32(0))
            k = np.uint32(x)
            u = x - np.float32(k)
            veil = line[k, 3] + u * (line[k + 1, 3] - line[k, 3])
            for c in range(3):
                linear = _looked_up(_TO_LINEAR, colour[i, j, c])
                linear = max(linear - veil, np.float32(_UNDER_VEIL) * linear)
                out[i, j, c] = _looked_up(
                    _FROM_ROOT, np.sqrt(linear * (line[k, c] + u * (line[k + 1, c] - line[k, c])))
                )


def even_out(colour: np.ndarray, lighting: Delighting) -> np.ndarray:
    """The sRGB photo, at any size, under even light."""
    colour, planes = np.ascontiguousarray(colour, np.float32), np.dstack([lighting.gains, lighting.veil])
    planes, out = np.ascontiguousarray(planes, np.float32), np.empty_like(colour)
    in_shares(lambda rows: _even_rows(colour, planes, out, rows.start, rows.stop), len(colour))
    return out
