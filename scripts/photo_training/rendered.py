"""The light that Cycles rendered on a white floor, read back as the parts of a lesson."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import OpenImageIO as oiio
from scipy import ndimage

from scripts.photo_training.shapes import planar


@dataclass(frozen=True)
class Illumination:
    """All planes are (height, width, channels), and light is linear."""

    bare: np.ndarray
    """The light that would reach the floor if nothing stood in its way."""
    shade: np.ndarray
    """The share of that which does."""
    glare: np.ndarray
    things: np.ndarray
    normal: np.ndarray
    """Of the floor, away from a camera that looks along z with y down."""
    focal: float
    """In longer sides."""

    def _moved(self, move: Callable[[np.ndarray], np.ndarray], normal: np.ndarray) -> "Illumination":
        return Illumination(move(self.bare), move(self.shade), move(self.glare), move(self.things), normal, self.focal)

    def transposed(self) -> "Illumination":
        return self._moved(lambda plane: planar(plane.swapaxes(0, 1)), self.normal[[1, 0, 2]])

    def flipped(self, axis: int) -> "Illumination":
        return self._moved(lambda plane: np.flip(plane, axis), self.normal * np.where(np.arange(3) == 1 - axis, -1, 1))


def _passes(path: Path, *names: str) -> list[np.ndarray]:
    """For each name, the sum of the passes whose names start with it."""
    image = oiio.ImageBuf(str(path))
    pixels, channels = (
        np.asarray(image.get_pixels(oiio.FLOAT)),
        [name.split(".")[-2:] for name in image.spec().channelnames],
    )

    def total(start: str, colour: str) -> np.ndarray:
        return pixels[..., [name.startswith(start) and part == colour for name, part in channels]].sum(2)

    return [np.dstack([total(start, colour) for colour in "RGB"]) for start in names]


def _read(camera: Path) -> Illumination:
    direct, bounced, colour, glare = _passes(camera.with_suffix(".exr"), "DiffDir", "DiffInd", "DiffCol", "Gloss")
    [bare] = _passes(camera.with_name(f"{camera.stem}_bare.exr"), "DiffDir")
    # The floor has no red, so Cycles gives no red light for it. The sky's tint lets blue and green stand for it.
    light, things = direct + bounced, (colour[..., :1] / 0.35).clip(0, 1)
    light, bare = (
        ndimage.gaussian_filter(x[..., 1:], (sigma, sigma, 0)) + 1e-3 for x, sigma in ((light, 1), (bare, 6))
    )
    light, bare = (np.dstack([x[..., 0] * (x[..., 0] / x[..., 1]).clip(0.5, 2) ** 0.7, x]) for x in (light, bare))
    shade = (light / bare).clip(0.03, 1)
    # What is left of the render's noise would be taught as faint shadows.
    shade = 1 - (1 - shade) * ((0.93 - ndimage.gaussian_filter(shade[..., 1:2], (1.5, 1.5, 0))) / 0.08).clip(0, 1)
    glare = ndimage.gaussian_filter(glare.mean(2, keepdims=True), (1.5, 1.5, 0))
    glare = 0.04 * (glare - np.quantile(glare, 0.3)).clip(0)  # A dielectric mirrors 4% of the light.
    given, level = json.loads(camera.read_text()), np.median(bare)
    bare, shade, glare, things = map(planar, (bare / level, shade, glare / level, things))
    return Illumination(bare, shade, glare, things, np.array(given["normal"]), given["focal"])


def read_lightings(folder: Path) -> list[Illumination]:
    return [_read(camera) for camera in sorted(folder.glob("*.json"))]
