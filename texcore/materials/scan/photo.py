"""One photo of a scan, and reading it at the places where another photo's pixels lie.

A place is (x, y) from the picture's centre, with y downwards, in lengths of the first photo's longer side.
"""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from texcore.compute.compiled import kernel
from texcore.images.colour import srgb_to_linear
from texcore.images.read import read_image

WHITE = 65535
CLIPPED = 0.97
"""Linear light above which a channel may have been brighter than the photo can show."""
_PHASES = 128
"""Places between two pixels are rounded to this many steps."""
_ROWS = 64
_SMALLEST_LEVEL = 48

POWERS = np.array([(x, degree - x) for degree in range(4) for x in range(degree, -1, -1)])
"""The powers of x and y in each term of a warp. A cubic follows a slightly tipped phone and the bend of its lens."""


def terms(places: np.ndarray) -> np.ndarray:
    """(..., 2) -> (..., 10). A warp is a (10, 2) matrix, and `terms(places) @ warp` is where it takes them."""
    return np.prod(places[..., None, :] ** POWERS, -1)


def rigid_warp(degrees: float = 0, shift: tuple[float, float] = (0, 0)) -> np.ndarray:
    """The warp that turns a place about the centre, and then shifts it."""
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    warp = np.zeros((len(POWERS), 2))
    warp[:3] = shift, (cosine, sine), (-sine, cosine)
    return warp


@dataclass(frozen=True)
class Grid:
    """Evenly spaced places: the x of each column, and the y of each row."""

    x: np.ndarray
    y: np.ndarray
    pixel: float
    """The side of the square that each place stands for."""

    @classmethod
    def over(cls, extent: tuple[float, float], size: tuple[int, int]) -> "Grid":
        """The centres of the pixels of a picture of `size` that covers `extent`. Both are (width, height)."""
        x, y = (((np.arange(count) + 0.5) / count - 0.5) * side for side, count in zip(extent, size, strict=True))
        return cls(x, y, extent[0] / size[0])

    @property
    def places(self) -> np.ndarray:
        return np.stack(np.meshgrid(self.x, self.y), -1)

    def part(self, rows: slice, columns: slice = slice(None)) -> "Grid":
        return Grid(self.x[columns], self.y[rows], self.pixel)


@dataclass(eq=False)
class Photo:
    path: Path
    levels: list[np.ndarray]
    """sRGB-encoded uint16 (H, W, 3): the photo, and then ever half of it. Floats would take twice the memory."""
    unit: float
    """How many of its pixels make one length."""
    notes: tuple[str, ...] = ()
    warp: np.ndarray = field(default_factory=rigid_warp)
    """From a place of the scan to the place in this photo that shows the same point."""

    @classmethod
    def read(cls, path: Path, longest: float = np.inf) -> "Photo":
        """Levels of more than `longest` pixels a side are not kept."""
        picture = read_image(path)
        level = np.empty(picture.pixels.shape, np.uint16)
        for top in range(0, len(level), _ROWS):
            level[top : top + _ROWS] = picture.pixels[top : top + _ROWS] * WHITE + 0.5
        levels, unit = [level], float(max(level.shape[:2]))
        while min(levels[-1].shape[:2]) >= 2 * _SMALLEST_LEVEL:
            levels.append(_halved(levels[-1]))
        while len(levels) > 1 and max(levels[0].shape[:2]) > longest:
            levels, unit = levels[1:], unit / 2
        return cls(path, levels, unit, picture.notes)

    @property
    def size(self) -> tuple[int, int]:
        return self.levels[0].shape[1], self.levels[0].shape[0]

    @property
    def extent(self) -> tuple[float, float]:
        return self.size[0] / self.unit, self.size[1] / self.unit

    def sample(self, grid: Grid, lobes: int = 2, warp: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Linear light as float32 (rows, columns, 3), and whether the photo reaches each place."""
        step = self.unit * grid.pixel
        level = int(np.clip(np.floor(np.log2(step) + 0.45), 0, len(self.levels) - 1))
        in_pixels = (self.warp if warp is None else warp) * self.unit
        in_pixels[0] += np.array(self.size) / 2
        in_pixels /= 2**level
        in_pixels[0] -= 0.5
        # Along one row, a warp is a cubic in x alone.
        by_row = np.zeros((len(grid.y), 4, 2))
        for (x_power, y_power), coefficients in zip(POWERS, in_pixels, strict=True):
            by_row[:, x_power] += grid.y[:, None] ** y_power * coefficients
        light = np.empty((len(grid.y), len(grid.x), 3), np.float32)
        inside = np.empty(light.shape[:2], np.bool_)
        _resample(self.levels[level], by_row, grid.x, _taps(lobes), _linear(), light, inside)
        return light, inside


@cache
def _linear() -> np.ndarray:
    return srgb_to_linear(np.arange(WHITE + 1) / WHITE)


@cache
def _taps(lobes: int) -> np.ndarray:
    """Lanczos's weights as (phases, taps). Two lobes of it shift fine detail, so Keys's cubic (1981) stands in."""
    far = np.abs(np.arange(1 - lobes, lobes + 1) - np.linspace(0, 1, _PHASES + 1)[:, None])
    if lobes == 2:
        weights = np.where(far < 1, (1.5 * far - 2.5) * far**2 + 1, ((2.5 - 0.5 * far) * far - 4) * far + 2)
    else:
        weights = np.sinc(far) * np.sinc(far / lobes)
    return (weights / weights.sum(1, keepdims=True)).astype(np.float32)


@kernel
def _halved(pixels: np.ndarray) -> np.ndarray:
    """The mean of each 2×2, taken of the squares, which are nearly linear light."""
    half = np.empty((pixels.shape[0] // 2, pixels.shape[1] // 2, 3), np.uint16)
    for y in range(half.shape[0]):
        for x in range(half.shape[1]):
            for c in range(3):
                total = np.float32(0)
                for corner in range(4):
                    total += np.float32(pixels[2 * y + corner // 2, 2 * x + corner % 2, c]) ** 2
                half[y, x, c] = np.sqrt(total / 4)
    return half


@kernel
def _resample(
    pixels: np.ndarray,
    by_row: np.ndarray,
    xs: np.ndarray,
    taps: np.ndarray,
    linear: np.ndarray,
    light: np.ndarray,
    inside: np.ndarray,
) -> None:
    height, width, count = pixels.shape[0], pixels.shape[1], taps.shape[1]
    for row in range(len(by_row)):
        cubic = by_row[row]
        for column in range(len(xs)):
            at = xs[column]
            x = ((cubic[3, 0] * at + cubic[2, 0]) * at + cubic[1, 0]) * at + cubic[0, 0]
            y = ((cubic[3, 1] * at + cubic[2, 1]) * at + cubic[1, 1]) * at + cubic[0, 1]
            inside[row, column] = -0.6 < x < width - 0.4 and -0.6 < y < height - 0.4
            x, y = min(max(x, 0.0), width - 1.0), min(max(y, 0.0), height - 1.0)
            left, top = int(x), int(y)
            across, down = int((x - left) * _PHASES + 0.5), int((y - top) * _PHASES + 0.5)
            red = green = blue = np.float32(0)
            for i in range(count):
                v = np.uint32(min(max(top + i + 1 - count // 2, 0), height - 1))
                for j in range(count):
                    u = np.uint32(min(max(left + j + 1 - count // 2, 0), width - 1))
                    weight = taps[np.uint32(down), i] * taps[np.uint32(across), j]
                    red += weight * np.float32(pixels[v, u, 0])
                    green += weight * np.float32(pixels[v, u, 1])
                    blue += weight * np.float32(pixels[v, u, 2])
            light[row, column, 0] = linear[min(max(int(red), 0), WHITE)]
            light[row, column, 1] = linear[min(max(int(green), 0), WHITE)]
            light[row, column, 2] = linear[min(max(int(blue), 0), WHITE)]
