"""The pictures that the optimize task works from, read and brought to size."""

import math
from pathlib import Path

import numpy as np

from texcore import limits
from texcore.compute.filtering import resize
from texcore.errors import InputError
from texcore.images.read import Picture, read_image
from texcore.jobs.requests import OptimizeRequest
from texcore.materials.source import load_example
from texcore.networks.model_info import is_model
from texcore.progress import Monitor
from texcore.settings import PhotoSettings
from texcore.training.inputs import PictureInputs

SIDE = 256


def is_tile(pixels: np.ndarray) -> bool:
    """Whether the steps across both pairs of opposite edges are like those inside."""
    for axis in (0, 1):
        steps = np.abs(pixels - np.roll(pixels, 1, axis)).mean((1 - axis, 2))
        if steps[0] > 1.1 * np.quantile(steps[1:], 0.95) + 1e-4:
            return False
    return True


def _example(request: OptimizeRequest, monitor: Monitor) -> tuple[np.ndarray, np.ndarray | None]:
    if is_model(request.source):
        raise InputError(f"{request.source} is a model, and optimize needs a picture. Give the example itself.")
    example = load_example(
        request.source, PhotoSettings(even_lighting="off", straighten=False, leave_out=False), monitor
    )
    width, height = example.size
    # By the shorter side, unless that would leave a long strip with too many pixels.
    scale = request.train_scale or min(1.0, SIDE / min(width, height), 2 * SIDE / math.sqrt(width * height))
    if scale * min(width, height) < limits.MIN_EXAMPLE_SIDE:
        scale = limits.MIN_EXAMPLE_SIDE / min(width, height)
        monitor.note(f"The example is shrunk to {limits.MIN_EXAMPLE_SIDE} pixels a side and no further.")
    size = round(width * scale), round(height * scale)
    if size[0] * size[1] > limits.MAX_OPTIMIZED_PIXELS:
        raise InputError(f"At {size[0]}×{size[1]} the example is too large to optimise against. Lower the train scale.")
    usable = None if example.usable is None else resize(example.usable.astype(np.float32), size) > 0.9
    if usable is not None and usable.sum() < 16:
        raise InputError(f"Too little of {request.source} is opaque at this scale. Raise the train scale.")
    return resize(example.colour, size), usable


def _read(path: Path | None, monitor: Monitor) -> Picture | None:
    if path is None:
        return None
    picture = read_image(path)
    for note in picture.notes:
        monitor.note(note.prefixed(path.name))
    if min(picture.pixels.shape[:2]) < limits.MIN_OUTPUT_SIDE:
        raise InputError(f"{path} is too small. Use a picture of at least {limits.MIN_OUTPUT_SIDE} pixels a side.")
    return picture


def _own_size(picture: Picture, monitor: Monitor) -> tuple[int, int]:
    height, width = picture.pixels.shape[:2]
    scale = math.sqrt(limits.MAX_OPTIMIZED_PIXELS / (width * height))
    if scale >= 1:
        return width, height
    width, height = (max(limits.MIN_OUTPUT_SIDE, int(side * scale)) for side in (width, height))
    monitor.note(f"The result is {width}×{height}, the most that can be optimised. A smaller size is much faster.")
    return width, height


def _fitted(pixels: np.ndarray, size: tuple[int, int], tile: bool) -> np.ndarray:
    """A tile is stretched, since cropping would break its seam. Any other picture is cropped about its middle."""
    if not tile:
        height, width = pixels.shape[:2]
        scale = min(width / size[0], height / size[1])
        columns, rows = (max(1, round(side * scale)) for side in size)
        top, left = (height - rows) // 2, (width - columns) // 2
        pixels = pixels[top : top + rows, left : left + columns]
    return resize(pixels, size, wrap=tile)


def read_inputs(request: OptimizeRequest, monitor: Monitor) -> PictureInputs:
    if request.size and request.size[0] * request.size[1] > limits.MAX_OPTIMIZED_PIXELS:
        side = math.isqrt(limits.MAX_OPTIMIZED_PIXELS)
        raise InputError(
            f"{request.size[0]}×{request.size[1]} is too large to optimise. The limit is as many pixels as "
            f"{side}×{side}. Choose a smaller size, or train a network and generate from it."
        )
    example, usable = _example(request, monitor)
    content, init = _read(request.content, monitor), _read(request.init, monitor)
    model = content or init
    size = request.size or (_own_size(model, monitor) if model else (SIDE, SIDE))
    wrap = content is None or is_tile(content.pixels)
    if content:
        monitor.note(
            "The content's opposite edges meet, so the result tiles too."
            if wrap
            else "The content is not a tile, so the result does not wrap around."
        )
    return PictureInputs(
        example,
        usable,
        size,
        content=_fitted(content.pixels, size, wrap) if content else None,
        alpha=_fitted(content.alpha, size, wrap) if content and content.alpha is not None else None,
        init=_fitted(init.pixels, size, wrap if content else is_tile(init.pixels)) if init else None,
        wrap=wrap,
    )
