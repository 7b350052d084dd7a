"""A rough picture that says where the example's parts go, and guides that follow it."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import cKDTree

from texcore.errors import InputError
from texcore.images.read import read_image
from texcore.images.resize import resize
from texcore.progress import Monitor
from texcore.synthesis.analysis.survey import Survey

_BROAD = 3.0
"""The blur, in a guide's pixels, that leaves what a brush would show."""
_SHRINK = 2
_TRIED_PIXELS, _MOST_TRIES = 1 << 21, 12
_FOREIGN = 0.15
"""A colour this far from all of the example's, in sRGB, was not taken from it."""


def _broad(pixels: np.ndarray, sigma: float, mode: str = "wrap") -> np.ndarray:
    return gaussian_filter(pixels, sigma, mode=mode, axes=(0, 1))


def note_if_stretched(what: str, path: Path, shape: tuple[int, ...], size: tuple[int, int], monitor: Monitor) -> None:
    if abs(shape[1] * size[1] / (shape[0] * size[0]) - 1) > 0.02:
        monitor.note(
            f"The {what} {path.name} is {shape[1]}×{shape[0]}, another shape than the tile at {size[0]}×{size[1]}, "
            "and is stretched over it."
        )


class Sketch:
    def __init__(self, path: Path, size: tuple[int, int], survey: Survey, monitor: Monitor) -> None:
        """Raises `InputError` if the picture is unreadable or empty."""
        picture = read_image(path)
        note_if_stretched("sketch", path, picture.pixels.shape, size, monitor)
        alpha = np.ones_like(picture.pixels[..., :1]) if picture.alpha is None else picture.alpha[..., None]
        if alpha.max() < 0.1:
            raise InputError(f"The sketch {path} is all transparent. Paint on it in the example's colours.")
        small = min(alpha.shape[1], 1024), min(alpha.shape[0], 1024)
        painted, self.alpha = resize(picture.pixels * alpha, small), resize(alpha, small)
        colours = (painted / self.alpha.clip(min=1e-3)).clip(0, 1)

        pixels, usable = survey.small
        planes = _broad(np.dstack([pixels, *survey.surface.values()]), _BROAD / 2, "reflect")
        parts, own = (
            values.reshape(-1, values.shape[2]) if usable is None else values[usable] for values in (planes, pixels)
        )
        parts, own = (values[:: len(values) // 20_000 + 1] for values in (parts, own))
        # Each painted colour stands for the parts of the example that are nearest to it, with all of their maps.
        levels, which = np.unique(np.rint(colours * 63).astype(np.int32) @ (4096, 64, 1), return_inverse=True)
        palette = np.stack([levels // 4096, levels // 64 % 64, levels % 64], 1) / 63
        nearest = cKDTree(parts[:, :3]).query(palette, range(1, len(parts) // 200 + 2))[1]
        which = which.reshape(colours.shape[:2])
        self.wanted = np.stack([parts[rows].mean(0) for rows in nearest])[which]
        foreign = (cKDTree(own).query(palette)[0] > _FOREIGN)[which]
        if (share := float((foreign * self.alpha[..., 0]).sum() / self.alpha.sum())) > 0.1:
            monitor.note(
                f"{share:.0%} of the sketch is in colours that the example lacks, and gets the nearest that it has. "
                "Pick the colours from the example, and leave the rest transparent."
            )

    def followed(self, draw: Callable[[int], np.ndarray]) -> np.ndarray:
        """`draw(n)` is the nth of some guides. Each place takes the nearest one, and then the sketch's tones."""
        guide = draw(0)
        whole, channels = guide.shape[1::-1], guide.shape[2]
        size = max(2, whole[0] // _SHRINK), max(2, whole[1] // _SHRINK)
        alpha = resize(self.alpha, size)
        wanted = resize(self.wanted[..., :channels] * self.alpha, size) / alpha.clip(min=1e-3)

        def miss(picture: np.ndarray) -> np.ndarray:
            return alpha * (wanted - _broad(resize(picture, size, wrap=True), _BROAD / _SHRINK))

        def cost(picture: np.ndarray) -> np.ndarray:
            return _broad(np.square(miss(picture)[..., :3]).sum(2), 2 * _BROAD / _SHRINK)

        least = cost(guide)
        for number in range(1, min(_MOST_TRIES, _TRIED_PIXELS // (whole[0] * whole[1]))):
            theirs = cost(other := draw(number))
            better = (theirs < 0.8 * least) & (alpha[..., 0] > 0.5)
            guide += resize(_broad(better.astype(np.float32), 0.7), whole, wrap=True)[..., None] * (other - guide)
            least = np.where(better, theirs, least)
        return guide + resize(_broad(miss(guide), 0.7), whole, wrap=True)
