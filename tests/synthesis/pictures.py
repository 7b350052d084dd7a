"""Examples drawn or taken from scikit-image, and measures of tiles."""

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage import data

from texcore.images.example import Example
from texcore.materials.texture import Texture
from texcore.progress import Monitor
from texcore.settings import TileSettings
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.tiler import Tiler


def example(colour, usable=None, **maps):
    maps = {"basecolor": colour} | maps
    bits = {name: 16 if name == "height" else 8 for name in maps}
    return Example({name: np.atleast_3d(pixels).astype(np.float32) for name, pixels in maps.items()}, bits, usable)


def draft(colour, usable=None, **maps):
    return Texture(Survey.of(example(colour, usable, **maps)))


class Varied(Texture):
    """Makes every tile with one variation."""

    def __init__(self, survey, variation):
        super().__init__(survey)
        self.variation = variation

    def generate(self, *arguments, **settings):
        return super().generate(*arguments, variation=self.variation, **settings)


def varied(variation, colour, usable=None, **maps):
    return Varied(Survey.of(example(colour, usable, **maps)), variation)


def all_maps(texture, monitor=None, seed=1, **chosen):
    tiler = Tiler(texture.survey, None, TileSettings(**chosen), monitor or Monitor())
    render = tiler.route.renderer(tiler.route.example.maps)
    bands = list(tiler.draw(tiler.lay_out(seed, None, lambda share: None), render))
    return {name: np.concatenate([band[name] for band in bands]) for name in bands[0]}


def gravel(side=256):
    grey = data.gravel()[:side, :side, None] / 255
    return (grey ** np.array([0.8, 1.0, 1.3])).astype(np.float32)


def bricks(side=300, course=23.0, length=None, degrees=0.0):
    """Rows `course` apart. With `length`, a grid of joints too."""
    y, x = np.mgrid[:side, :side] + 0.5
    angle = np.radians(degrees)
    along, down = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    joint = down % course < 4
    if length:
        joint |= along % length < 4
    grain = gaussian_filter(np.random.default_rng(0).normal(0, 0.15, (side, side)), 1.2)
    clean = gaussian_filter(np.where(joint[..., None], (0.85, 0.8, 0.7), (0.55, 0.25, 0.2)), (0.6, 0.6, 0))
    return (clean + grain[..., None]).clip(0, 1).astype(np.float32)


def seam(tile):
    """The step across the wrap-around edge over the largest one inside, on the worse axis."""
    steps = [np.abs(tile - np.roll(tile, 1, axis)).mean((1 - axis, 2)) for axis in (0, 1)]
    return max(step[0] / max(step[1:].max(), 1e-6) for step in steps)


def likeness(a, b):
    """The best phase correlation over all shifts: 1 if one is a shifted copy of the other."""
    shape = np.maximum(a.shape[:2], b.shape[:2])
    fa, fb = (np.fft.rfft2(x.mean(2) - x.mean(), shape, (0, 1)) for x in (a, b))
    cross = fa * fb.conj()
    return np.fft.irfft2(cross / np.abs(cross).clip(1e-12), shape, (0, 1)).max()
