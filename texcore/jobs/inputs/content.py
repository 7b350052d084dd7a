"""The user's own pictures, for a network that learns to paint them."""

import math
from pathlib import Path

import numpy as np

from texcore.errors import InputError
from texcore.images.folders import list_images
from texcore.progress import Monitor, Progress
from texcore.settings import NetworkSettings, ShotSettings
from texcore.stylization.frame.canvas import CANVAS_SIDE, to_canvas
from texcore.stylization.frame.reading import read_frame
from texcore.training.content import Content

_MOST_PICTURES = 200  # They are all kept in memory, at up to 1.5 MB each.
_PUBLISHED_SIDE = 384  # Pixels: the longer side at which Li and Wand 2016 train on photos.


def content_for(settings: NetworkSettings, published_size: bool, monitor: Monitor) -> Content:
    """The pictures in the folder `settings.content`, or else the built-in ones."""
    return Content(read_pictures(settings.content, published_size, monitor) if settings.content else ())


def read_pictures(folder: Path, published_size: bool, monitor: Monitor) -> list[np.ndarray]:
    """An even choice of the folder's pictures as uint8 sRGB, no larger than a canvas or than the paper's photos."""
    paths = list_images(folder)
    chosen = paths[:: max(1, math.ceil(len(paths) / _MOST_PICTURES))]
    if len(chosen) < len(paths):
        monitor.note(f"Training uses {len(chosen)} of the {len(paths)} pictures in {folder}.")
    pictures = []
    for index, path in enumerate(chosen):
        monitor.report(Progress("Reading pictures", index / len(chosen)))
        try:
            frame = read_frame(path, ShotSettings(), Monitor())
        except InputError as error:
            monitor.note(f"Left out of training: {error}")
            continue
        width, height = frame.size
        fit = _PUBLISHED_SIDE / max(width, height) if published_size else CANVAS_SIDE / math.sqrt(width * height)
        size = max(1, round(width * min(1.0, fit))), max(1, round(height * min(1.0, fit)))
        pictures.append(np.rint(to_canvas(frame.shown, frame.alpha, size, wrap=False) * 255).astype(np.uint8))
    if not pictures:
        raise InputError(f"{folder} holds no readable pictures. Choose a folder of photographs or renders, or none.")
    return pictures
