"""A rough picture that says where the example's parts go, and guides that follow it."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from texcore.compute.filtering import resize
from texcore.errors import InputError
from texcore.images.read import read_image
from texcore.progress import Monitor
from texcore.synthesis.analysis.survey import Survey

_BROAD = 3.0
"""The blur, in a guide's pixels, that leaves what a brush would show."""
_SHRINK = 2
"""Broad tones are compared at this fraction of a guide's size, which is quicker."""
_LIKE = 0.12
"""The share of the example that a painted colour stands for. With less, one piece would be repeated."""
_FOREIGN = 0.15
"""A colour this far from all of the example's, in sRGB, was not taken from it."""
_HUES = 3 * np.eye(3) - 2 / 3
"""Hue counts three times as much as brightness: green asks for moss, and not for a stone as dark."""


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
        from scipy.spatial import cKDTree  # It takes a tenth of a second to import, which most jobs can save.

        picture = read_image(path)
        note_if_stretched("sketch", path, picture.pixels.shape, size, monitor)
        alpha = np.ones_like(picture.pixels[..., :1]) if picture.alpha is None else picture.alpha[..., None]
        if alpha.max() < 0.1:
            raise InputError(f"The sketch {path} is all transparent. Paint on it in the example's colours.")
        small = min(alpha.shape[1], 1024), min(alpha.shape[0], 1024)
        painted, self.alpha = resize(picture.pixels * alpha, small), resize(alpha, small)
        colours = (painted / self.alpha.clip(min=1e-3)).clip(0, 1)

        pixels, usable = survey.small
        planes = _broad(np.dstack([pixels, *survey.surface.values()]), _BROAD, "reflect")
        parts, own = (
            values.reshape(-1, values.shape[2]) if usable is None else values[usable] for values in (planes, pixels)
        )
        parts, own = (values[:: len(values) // 20_000 + 1] for values in (parts, own))
        # Each painted colour stands for the parts of the example that are nearest to it, with all of their maps.
        levels, which = np.unique(np.rint(colours * 63).astype(np.int32) @ (4096, 64, 1), return_inverse=True)
        palette = np.stack([levels // 4096, levels // 64 % 64, levels % 64], 1) / 63
        parts = parts[:: len(parts) // 3000 + 1]
        nearest = cKDTree(parts[:, :3] @ _HUES).query(palette @ _HUES, range(1, int(_LIKE * len(parts)) + 2))[1]
        which = which.reshape(colours.shape[:2])
        self.wanted = np.stack([parts[rows].mean(0) for rows in nearest])[which]
        foreign = (cKDTree(own).query(palette)[0] > _FOREIGN)[which]
        if (share := float((foreign * self.alpha[..., 0]).sum() / self.alpha.sum())) > 0.1:
            monitor.note(
                f"{share:.0%} of the sketch is in colours that the example lacks, and gets the nearest that it has. "
                "Pick the colours from the example, and leave the rest transparent.",
                "warning",
            )

    def followed(self, guide: np.ndarray) -> np.ndarray:
        """`guide` with its broad tones replaced by the sketch's. Its smaller shapes stay."""
        whole, channels = guide.shape[1::-1], guide.shape[2]
        size = max(2, whole[0] // _SHRINK), max(2, whole[1] // _SHRINK)
        own = _broad(resize(guide, size, wrap=True), 2 * _BROAD / _SHRINK)
        miss = resize(self.wanted[..., :channels] * self.alpha, size) - resize(self.alpha, size) * own
        return guide + resize(_broad(miss, _BROAD / _SHRINK), whole, wrap=True)
