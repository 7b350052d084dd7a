"""A painting whose strokes are easy to measure, and frames to paint with it."""

from functools import cache

import numpy as np
import torch
from scipy import ndimage

from tests.stylization.renders import drawn
from texcore.settings import ShotSettings
from texcore.stylization.frame.reading import Frame
from texcore.stylization.painter import Painter
from texcore.stylization.strokes.brush import StrokeStyle
from texcore.stylization.strokes.painting import Painting

SIZE = (168, 128)
"""The canvas at a stroke size of 4.9."""


def streaks(seed=0, side=160):
    """Scale streaks, on a ground that runs from dark blue to pale yellow."""
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), (1.2, 7))
    tone = np.linspace(0.15, 0.85, side) + 0.1 * noise / noise.std()
    return np.dstack([tone, tone, 0.3 + 0.4 * tone]).clip(0, 1).astype(np.float32)


@cache
def style():
    return StrokeStyle(Painting(streaks(), (160, 160), torch.device("cpu")))


def painter(moving=False, **settings):
    return Painter(style(), ShotSettings(**{"stroke_size": 4.9} | settings), moving=moving)


def frame(number, **motion):
    colour, depth, vector = drawn(number, size=SIZE, **motion)
    return Frame(colour, depth=depth, vector=vector[..., :2] * np.float32([1, -1]))


def marks(picture):
    grey = picture[..., :3].mean(2)
    return grey - ndimage.gaussian_filter(grey, 2.5)
