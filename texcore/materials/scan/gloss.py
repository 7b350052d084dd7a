"""The roughness, from how well each of a few values explains the highlights. Without highlights it stays as it was."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from texcore.compute.threads import on_all_cores
from texcore.materials.scan.calibration import Stack
from texcore.materials.scan.reflectance import ROUGHNESS, Scene

SHEEN = 0.015
"""A usual `Scene.sheen`: a reflectance of 4%, at the exposure that a phone gives a surface."""
_ROUGHNESSES = np.array([0.18, 0.26, 0.35, 0.45, 0.57, 0.72, 0.9], np.float32)
_COLOURS = 6
"""Pixels are gathered into this many colours, since one pixel's highlights tell too little."""
_REGION = 4.0
"""And within a colour, over a Gaussian of this width, in the light's samples."""
_WORTH = 40.0
"""How many independent pixels such a gathering is worth."""
_SPREAD = 0.1
"""How far a place's roughness usually is from that of the whole surface."""
_GLINT = 0.05
"""A surface shows highlights where its sheen changes a photo by this share."""


def with_gloss(scene: Scene, stack: Stack) -> Scene:
    """The best of a few glosses for the whole surface, as a start for a fit that has more than one minimum."""
    tries = [replace(scene, sheen=SHEEN * k, roughness=float(r)) for k in (0.3, 0.8, 2) for r in _ROUGHNESSES[1:-1]]
    return tries[int(np.argmin(on_all_cores(lambda each: stack.solve(each).misfit.mean(), tries)))]


def _shades(colour: np.ndarray) -> np.ndarray:
    return np.sqrt(ndimage.uniform_filter(colour, 2, axes=(0, 1)).clip(0))


def _memberships(shades: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """(H, W, 3) -> (H, W, colours): how far each pixel is of each colour, as in fuzzy c-means (Bezdek 1981)."""
    nearness = (np.square(shades[..., None, :] - centres).sum(-1) + np.float32(1e-4)) ** -2
    return nearness / nearness.sum(-1, keepdims=True)


def _main_colours(shades: np.ndarray) -> np.ndarray:
    centres = np.quantile(shades, (np.arange(_COLOURS) + 0.5) / _COLOURS, axis=(0, 1)).astype(np.float32)
    for _ in range(5):
        weights = _memberships(shades, centres) ** 2
        centres = np.tensordot(weights, shades, ((0, 1), (0, 1))) / weights.sum((0, 1))[:, None]
    return centres


def with_roughness(scene: Scene, sparse: Stack, small: Stack) -> tuple[Scene, bool]:
    """The scene with a roughness for each pixel of `small`, and whether there are highlights to tell it."""
    shades = _shades(small.solve(scene).colour)
    rows, columns = ((at * side).astype(int) for at, side in zip((sparse.y, sparse.x), shades.shape, strict=False))
    centres = _main_colours(picked := shades[rows][:, columns])
    tries = [replace(scene, roughness=float(roughness)) for roughness in _ROUGHNESSES]
    misfits = np.stack(on_all_cores(lambda each: sparse.solve(each).misfit, tries), -1)
    weights = _memberships(picked, centres)[..., None]
    misfits = sparse.smoothed(misfits[:, :, None], weights, _REGION).clip(0)
    least = misfits.min(-1, keepdims=True)
    cost = _WORTH * (misfits - least) / (least + 0.05) + ((_ROUGHNESSES - scene.roughness) / _SPREAD) ** 2 / 2
    odds = np.exp(cost.min(-1, keepdims=True) - cost)
    offsets = odds @ _ROUGHNESSES / odds.sum(-1) - np.float32(scene.roughness)

    # Where the sheen is too faint to see, what fits best is only a matter of the shadows.
    glossy = sparse.solve(scene, explain=True)
    matte = sparse.solve(replace(scene, sheen=0), explain=True, like=glossy)
    change = np.abs(glossy.photos[:, :, :3] - matte.photos[:, :, :3]).mean(2).max(-1) / (matte.colour.mean(2) + 0.01)
    shown = (sparse.smoothed(change[..., None], weights[..., 0], _REGION).clip(0) / _GLINT) ** 2
    surface = scene.surface.copy()
    surface[..., ROUGHNESS] = (small.spread(offsets * shown / (1 + shown)) * _memberships(shades, centres)).sum(-1)
    return replace(scene, surface=surface), bool(np.quantile(change, 0.95) > _GLINT)
