"""A shot's source frames, each read with its own settings and its fade."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from texcore.progress import Monitor, Stopwatch
from texcore.settings import ShotSettings
from texcore.stylization.frame.canvas import to_canvas
from texcore.stylization.frame.reading import Fade, Frame, read_frame
from texcore.stylization.motion.fades import FadeFinder

_THUMBNAIL_SIDE = 160  # Pixels, of a square with a thumbnail's area. Neighbouring frames can still be told apart.


class Footage:
    def __init__(self, frames: Sequence[tuple[int, Path]], settings: ShotSettings, monitor: Monitor) -> None:
        self.paths, self.settings, self.monitor = dict(frames), settings, monitor
        self.fades: dict[int, Fade] = {}

    def read(self, number: int, moving: bool = False, surfaces: bool = False) -> Frame:
        frame = read_frame(self.paths[number], self.settings.at(number), self.monitor, moving, surfaces)
        frame.fade = self.fades.get(number)
        return frame

    def survey(self, on_thumbnail: Callable[[int, np.ndarray], None] = lambda number, picture: None) -> None:
        """Look through the shot once for fades. A fade-in cannot be known from its first frames alone."""
        finder, stopwatch = FadeFinder(), Stopwatch(self.monitor, "Looking through the shot")
        for done, (number, path) in enumerate(self.paths.items()):
            stopwatch.report(done / len(self.paths))
            frame = read_frame(path, self.settings.at(number), Monitor(), least_area=(3 * _THUMBNAIL_SIDE) ** 2)
            finder.add(number, small := thumbnail(frame))
            on_thumbnail(number, small)
        # A pass other than Combined is put back under the real lighting, which fades by itself.
        if self.settings.colour_pass.lower() == "combined":
            self.fades = finder.fades()
        if self.fades:
            self.monitor.note("The shot fades or flashes, and the paint follows its brightness.", "routine")


def thumbnail(frame: Frame, size: tuple[int, int] | None = None) -> np.ndarray:
    """The frame's picture at `size`, or small enough to compare whole shots by."""
    scale = min(1.0, _THUMBNAIL_SIDE / math.sqrt(math.prod(frame.size)))
    size = size or (max(8, round(frame.size[0] * scale)), max(8, round(frame.size[1] * scale)))
    return to_canvas(frame.shown, frame.alpha, size, wrap=False)
