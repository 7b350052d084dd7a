"""The parts of a photo that must not reach a tile. Each mask is bool, and true where the photo is left out."""

from itertools import pairwise

import numpy as np
from PIL import Image
from scipy import ndimage

from texcore.compute.filtering import blur, resize
from texcore.materials.photos.camera import all_places, jacobians, places, with_last
from texcore.materials.photos.faults import Faults
from texcore.materials.photos.lighting import Delighting, shadow_edges
from texcore.materials.photos.perspective import Perspective

_FOREIGN_ODDS = 0.5
"""The log odds from which the network is believed that a photo shows something besides the surface."""
_ODDS_OF_AREA = 80
"""Each hundredth of the photo that is surely foreign adds a hundredth of this to those odds."""
_SURE, _LIKELY = 0.75, 0.25
"""A foreign object is a region of the second probability that reaches the first somewhere."""
_STRONG_GLARE = 0.45
"""Beyond this share of the brightness, too little of the surface shows through."""
_CLIPPED = 0.97
_WIDEST_GLINT = 48
"""In pixels of the small copy."""
_GLINT, _MOST_GLINTS = 0.1, 30
"""A glint is this much paler than 95% of the photo. More such spots are the surface's own white chips."""
_DEEP_SHADOW = np.log(0.11)
_OTHER_GRAIN = 0.12
"""The log of the ratio of fine contrasts, in and out of a shadow, above which evening it out would leave a patch."""
_LEAST_LIT = 0.3
"""The share of the photo that must be left for a whole shadow to be left out."""
_LEAST_RESOLUTION = 0.3
"""The photo's pixels for each of the flattened picture's, in the direction that has fewest."""
_BLURRED = np.log(0.63)
"""The finest detail's share of the contrast in the distance, over its share in the nearer half."""
_HORIZON = 0.15
"""The nearness, over that of the photo's centre."""
_CRUMB = 0.02
"""A usable island of less than this share of all that is usable is dropped."""


def enlarged(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """At another size, with a smooth outline."""
    image = Image.fromarray(mask.astype(np.uint8) * 255).resize((shape[1], shape[0]), Image.Resampling.BILINEAR)
    return np.asarray(image) > 127


def within(corners: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The pixels inside a convex outline, whose corners (N, 2) go clockwise."""
    y, x = np.indices(shape, np.float32) + 0.5
    sides = zip(corners, np.roll(corners, -1, 0) - corners, strict=True)
    return np.all([side[0] * (y - start[1]) >= side[1] * (x - start[0]) for start, side in sides], 0)


def _regions_with(mask: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    labels, count = ndimage.label(mask)
    return (np.bincount(labels[seeds & mask], minlength=count + 1) > 0)[labels]


def foreign_objects(faults: Faults, known: np.ndarray) -> np.ndarray:
    """At the network's size. What the user has masked already is not `known`, and is no evidence of an object."""
    sure = (faults.foreign > _SURE) & ndimage.minimum_filter(known, 5)
    if faults.odds["foreign"] + sure.mean() * _ODDS_OF_AREA < _FOREIGN_ODDS:
        return np.zeros_like(known)
    found = ndimage.maximum_filter(_regions_with(faults.foreign > _LIKELY, sure), 3)
    holes = ndimage.binary_fill_holes(found) & ~found
    return found | holes if holes.sum() < found.sum() else found  # A frame round the surface encloses no hole.


def strong_glare(faults: Faults, lighting: Delighting) -> np.ndarray:
    """At the network's size."""
    share = blur(lighting.glare, 1)
    return ndimage.maximum_filter((share > _STRONG_GLARE) | (share > 0.2) & (faults.colour.max(2) > _CLIPPED), 3)


def glints(colour: np.ndarray) -> np.ndarray:
    """At the size of `colour`: a few small reflections of lamps, which the network's picture is too coarse to show."""
    darkest = colour.min(2)
    bright = darkest > max(np.quantile(darkest[::4, ::4], 0.95) + _GLINT, 0.7)
    labels, count = ndimage.label(ndimage.maximum_filter(bright, 3))
    boxes = ndimage.find_objects(labels)
    # A pale joint is as bright, but long.
    is_spot = [max(rows.stop - rows.start, columns.stop - columns.start) <= _WIDEST_GLINT for rows, columns in boxes]
    if count > _MOST_GLINTS or not all(is_spot):
        return np.zeros_like(bright)
    return ndimage.maximum_filter(bright, 19)


def lasting_shadows(grey: np.ndarray, lighting: Delighting, surface: np.ndarray) -> np.ndarray:
    """At the network's size: shadows' edges, and whole shadows in which the evened surface, `grey`, still differs.

    Out of the sun a rough surface loses the small shadows of its own relief, and no gain brings them back.
    """
    edges = shadow_edges(lighting.shade)
    shadow, lit = lighting.shade < -0.2, surface & ~edges & (lighting.shade > -0.08)
    inside = shadow & surface & ~edges
    if not inside.any() or lit.mean() < _LEAST_LIT:
        return edges
    contrast = np.log(resize(np.abs(grey - blur(grey, 2)), lit.shape[::-1]).clip(1e-4))
    around = lit & ndimage.maximum_filter(inside, 25)
    differs = abs(np.median(contrast[inside]) - np.median(contrast[around if around.any() else lit])) > _OTHER_GRAIN
    deep = np.median(lighting.shade[inside]) < _DEEP_SHADOW
    return edges | ndimage.maximum_filter(shadow, 3) if differs or deep else edges


def horizon(shape: tuple[int, ...], view: Perspective) -> np.ndarray:
    """Where the surface is so far away that it cannot be flattened, or has ended."""
    return with_last(all_places(shape)) @ view.to_surface[2] < _HORIZON * view.to_surface[2, 2]


def distance(grey: np.ndarray, usable: np.ndarray, view: Perspective) -> np.ndarray:
    """At the size of `grey`: where the surface is too far away to have enough pixels, or is out of focus."""
    step = 6
    y, x = np.indices(usable[::step, ::step].shape) * step + (step - 1) / 2
    points, seen = with_last(places(x, y, grey.shape)).reshape(-1, 3), usable[::step, ::step].ravel()
    nearness = points @ view.to_surface[2]
    ahead = nearness > _HORIZON * view.to_surface[2, 2]
    sizes = np.full((len(points), 2), np.inf)
    sizes[ahead] = np.linalg.svd(jacobians(view.to_surface, points[ahead]), compute_uv=False)
    if not (seen := seen & ahead).any():
        return np.ones_like(usable)
    far = sizes[:, 0] * _LEAST_RESOLUTION > np.quantile(np.sqrt(sizes[seen].prod(1)), 0.4)

    # With distance a texture gets finer, so where its finest detail fades instead, the lens has blurred it.
    smooth = blur(grey, 1)
    fine, coarse = (
        resize(np.abs(band), x.shape[::-1]).ravel() + 1e-4 for band in (grey - smooth, smooth - blur(smooth, 2))
    )
    edges = np.quantile(nearness[seen], np.linspace(0, 1, 11))
    bands = [seen & (nearness >= low) & (nearness <= high) for low, high in pairwise(edges)]
    sharpness = np.array([np.median(np.log(fine[band] / coarse[band])) if band.any() else 0 for band in bands])
    blurred = int(np.cumprod(sharpness[:5] - np.median(sharpness[5:]) < _BLURRED).sum())
    return enlarged((far | (nearness < edges[blurred]) * bool(blurred)).reshape(x.shape), usable.shape)


def without_crumbs(usable: np.ndarray) -> np.ndarray:
    """`usable`, less the slivers and small islands that are left between masks."""
    usable = ndimage.maximum_filter(ndimage.minimum_filter(usable, 9), 9)
    labels, _ = ndimage.label(usable)
    return usable & (np.bincount(labels.ravel()) > _CRUMB * usable.sum())[labels]
