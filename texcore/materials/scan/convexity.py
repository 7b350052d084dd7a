"""Which way is up, where the lamps are too far away for their fall-off to tell, as in a flatbed scanner.

A relief and its inside-out twin shade alike under opposite lamps. But only one of them casts the shadows that the
photos show. Failing shadows, hollows are mostly darker than ridges, and narrower.
"""

import numpy as np
from scipy import ndimage

from texcore.materials.scan.calibration import Stack
from texcore.materials.scan.reflectance import LAMP, Scene
from texcore.materials.scan.relief import height_of, visibility

_SHADOWS, _DARK_HOLLOWS, _NARROW_HOLLOWS = 40.0, 5.0, 1.0
"""The logarithm of the odds that each sign gives, for a correlation or a skewness of 1."""


def _correlation(one: np.ndarray, other: np.ndarray) -> float:
    one, other = one - one.mean(), other - other.mean()
    return float((one * other).mean() / (one.std() * other.std() + 1e-9))


def signs(scene: Scene, stack: Stack) -> np.ndarray:
    """How far the shadows, the colour and the shape each speak for the relief as it is, from -1 to 1."""
    solution = stack.solve(scene, explain=True)
    height, shown = height_of(solution.normal), stack.inside.all(0)
    brightness = solution.colour.mean(2) + np.float32(0.01)
    excess = (solution.photos[:, :, 3:6] - solution.photos[:, :, :3]).mean(2) / brightness[..., None]
    lamps = (stack.spread(scene.light[:, :, LAMP : LAMP + 3, photo]) for photo in range(len(stack.light)))
    lit = np.stack(
        [visibility(height, lamp) - visibility(-height, -lamp * np.array([1, 1, -1], np.float32)) for lamp in lamps], -1
    )
    # A relief so shallow that it hides no lamp has no shadows to be judged by.
    shadows = _correlation(lit[shown], excess[shown].clip(-0.5, 0.5)) * min(float(np.abs(lit[shown]).mean()) / 0.01, 1)
    scales = []
    for width in (2, 6):
        proud, pale = ((plane - ndimage.gaussian_filter(plane, width))[shown] for plane in (height, np.log(brightness)))
        scales.append((_correlation(proud, pale), -np.tanh(np.mean((proud / (proud.std() + 1e-9)) ** 3))))
    return np.array([shadows, *np.mean(scales, 0)])


def odds_of_upright(scene: Scene, stack: Stack) -> float:
    """The logarithm of the odds that the relief under this scene's lamps is the right way out."""
    return float(signs(scene, stack) @ (_SHADOWS, _DARK_HOLLOWS, _NARROW_HOLLOWS))
