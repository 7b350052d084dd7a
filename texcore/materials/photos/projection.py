"""Resampling a photo of a plane into a picture of it from straight ahead."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from texcore import limits
from texcore.compute.compiled import compiled
from texcore.compute.threads import on_all_cores
from texcore.errors import InputError
from texcore.images.example import Example
from texcore.materials.maps.surface import unit_normals
from texcore.materials.photos.camera import USUAL_FOCAL, jacobians, places, project, unbent, with_last
from texcore.materials.photos.perspective import Perspective

_MOST_PIXELS = 1.5
"""A flattened picture has at most this many pixels for each of the photo's."""
_LEAST_DEPTH = 0.08
"""Of a corner, over the usable part's typical depth. A corner behind the camera would have no place in the photo."""
_FARTHEST = 1000
"""In longer sides. A corner that lies farther from the photo is a mistake."""
_SOFT_PIXELS = 6_000_000
"""A larger photo is soft from pixel to pixel, so bilinear taps serve as well as bicubic ones, in half the time."""
_ONE_TAP = 1.5
"""The most of the photo's pixels, along one of the result's, that a single tap may stand for."""
_FOOTPRINT = 0.7
"""The share of a pixel over which its taps are spread. Each tap has a width of its own."""
_ROWS = 64


@dataclass(frozen=True)
class Projection:
    corners: np.ndarray
    """(4, 2): where those of the flattened picture lie in the photo, in its pixels and clockwise from the top left."""
    size: tuple[int, int]
    bend: float = 0.0
    """The lens's, as `camera.unbent` takes it. The corners are where they would lie without it."""


def _checked(corners: Sequence[float], size: tuple[int, int]) -> np.ndarray:
    points = np.reshape(np.array(corners, np.float64), (4, 2))
    if (
        not (np.abs(points) < _FARTHEST * max(size)).all()
        or (points.max(0) <= 0).any()
        or (points.min(0) >= size).any()
    ):
        raise InputError(f"The corners lie outside the picture, which is {size[0]}×{size[1]}. Give them in its pixels.")
    sides = np.roll(points, -1, 0) - points
    following = np.roll(sides, -1, 0)
    if (sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0] <= 0).any():
        raise InputError(
            "The corners do not go round a rectangle. Give top left, top right, bottom right and bottom left, as x,y."
        )
    if np.linalg.norm(sides, axis=1).min() < limits.MIN_EXAMPLE_SIDE:
        raise InputError(f"The corners are less than {limits.MIN_EXAMPLE_SIDE} pixels apart. Give them in pixels.")
    return points


def _homography(points: np.ndarray) -> np.ndarray:
    """The 3×3 matrix that takes the unit square to `points`."""
    top_left, top_right, bottom_right, bottom_left = np.c_[points, np.ones(4)]
    a, b, c = np.linalg.solve(np.stack([top_right, bottom_left, -top_left], 1), bottom_right)
    return np.stack([a * top_right - c * top_left, b * bottom_left - c * top_left, c * top_left], 1) / c


def aspect_ratio(points: np.ndarray, size: tuple[int, int], focal: float = USUAL_FOCAL) -> float:
    """The real rectangle's width over its height (Zhang and He, 2007).

    The focal length is the one that makes its sides perpendicular. When a pair of sides is parallel in the picture,
    any length does that, so a weak pull towards `focal`, in longer sides, decides.
    """
    across, down, _ = _homography((points - np.divide(size, 2)) / max(size)).T
    focals = np.geomspace(0.3, 10, 2000)
    lenses = np.stack([np.ones_like(focals), np.ones_like(focals), focals], 1)
    widths, heights = np.linalg.norm(lenses * across, axis=1), np.linalg.norm(lenses * down, axis=1)
    cosines = (lenses**2 @ (across * down)) / (widths * heights)
    best = np.argmin(cosines**2 + (0.01 * np.log(focals / focal)) ** 2)
    return float(widths[best] / heights[best])


def _sized(points: np.ndarray, aspect: float, area: float, photo: tuple[int, int], bend: float = 0.0) -> Projection:
    area = min(area, _MOST_PIXELS * photo[0] * photo[1])
    return Projection(points, (max(round(np.sqrt(area * aspect)), 1), max(round(np.sqrt(area / aspect)), 1)), bend)


def projection_of_corners(corners: Sequence[float], photo: tuple[int, int], focal: float | None = None) -> Projection:
    """The rectangle with these corners, in its true proportions and with about as many pixels as it covers."""
    points = _checked(corners, photo)
    x, y = points.T
    area = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    if not ((points >= 0) & (points <= photo)).all():  # Then the part that the photo shows sets the scale.
        grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 48)] * 2), -1).reshape(-1, 2) * photo
        to_square = np.linalg.inv(_homography(points))
        shown = (np.abs(project(to_square, grid) - 0.5) < 0.5).all(1)
        if not shown.any():
            raise InputError(f"The corners take in none of the picture, which is {photo[0]}×{photo[1]}. Move them.")
        area = 1 / np.median(np.abs(np.linalg.det(jacobians(to_square, with_last(grid[shown])))))
    return _sized(points, aspect_ratio(points, photo, focal or USUAL_FOCAL), area, photo)


def projection_of_view(view: Perspective, usable: np.ndarray, photo: tuple[int, int]) -> Projection:
    """All that is `usable`, a mask of any size over the photo, at the scale of its middle distance."""
    y, x = np.nonzero(usable[1::3, 1::3])
    seen = unbent(places(3 * x + 1, 3 * y + 1, usable.shape), view.bend)
    points, to_photo = project(view.to_surface, seen), np.linalg.inv(view.to_surface)
    pixel = np.sqrt(np.median(np.abs(np.linalg.det(jacobians(view.to_surface, with_last(seen[::16])))))) / max(photo)
    middle, margin = np.median(points, 0), pixel * max(photo) / max(usable.shape)
    low, high = points.min(0) - margin, points.max(0) + margin
    depths = with_last(np.array([low, [high[0], low[1]], high, [low[0], high[1]], middle])) @ to_photo[2]
    nearest = depths[:4].argmin()
    if depths[nearest] < _LEAST_DEPTH * depths[4]:
        share = (1 - _LEAST_DEPTH) * depths[4] / (depths[4] - depths[nearest])
        towards = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], bool)[nearest]
        low, high = (
            np.where(towards, low, middle + share * (low - middle)),
            np.where(towards, middle + share * (high - middle), high),
        )
    corners = project(to_photo, np.array([low, [high[0], low[1]], high, [low[0], high[1]]]))
    width, height = (high - low) / pixel
    return _sized(corners * max(photo) + np.divide(photo, 2), width / height, width * height, photo, view.bend)


@compiled(fastmath=True)
def _cubic(fraction: float) -> tuple[np.float32, np.float32, np.float32, np.float32]:
    """Catmull and Rom's weights."""
    t, half = np.float32(fraction), np.float32(0.5)
    first, last = -half * t * (np.float32(1) - t) ** 2, half * t * t * (t - np.float32(1))
    return first, np.float32(1) - t - np.float32(2) * first + last, t + first - np.float32(2) * last, last


@compiled(fastmath=True, error_model="numpy")
def _trace(
    matrix: np.ndarray, bend: float, shape: tuple[int, ...], y: float, columns: np.ndarray, rows: np.ndarray
) -> None:
    """Fill in the photo's column and row for each pixel of one row. `matrix` takes pixels to places in the photo."""
    for j in range(len(columns)):
        depth = 1 / (matrix[2, 0] * (j + 0.5) + matrix[2, 1] * y + matrix[2, 2])
        u = (matrix[0, 0] * (j + 0.5) + matrix[0, 1] * y + matrix[0, 2]) * depth
        v = (matrix[1, 0] * (j + 0.5) + matrix[1, 1] * y + matrix[1, 2]) * depth
        bent = min(max(bend * (u * u + v * v), -0.1), 0.1)
        scale = max(shape[0], shape[1]) * (1 - bent + 3 * bent * bent)  # The inverse of `unbent`, to the second order.
        columns[j], rows[j] = u * scale + (shape[1] - 1) / 2, v * scale + (shape[0] - 1) / 2


@compiled(fastmath=True, inline="always")
def _add_bilinear(pixels: np.ndarray, x: float, y: float, weight: np.float32, out: np.ndarray, i: int, j: int) -> None:
    left, top = np.uint32(min(x, pixels.shape[1] - 1.001)), np.uint32(min(y, pixels.shape[0] - 1.001))
    right, bottom, u, v = left + np.uint32(1), top + np.uint32(1), np.float32(x - left), np.float32(y - top)
    for c in range(pixels.shape[2]):
        upper = pixels[top, left, c] + u * (pixels[top, right, c] - pixels[top, left, c])
        lower = pixels[bottom, left, c] + u * (pixels[bottom, right, c] - pixels[bottom, left, c])
        out[i, j, c] += weight * (upper + v * (lower - upper))


@compiled(fastmath=True, inline="always")
def _set_bicubic(pixels: np.ndarray, x: float, y: float, out: np.ndarray, i: int, j: int) -> None:
    height, width, channels = pixels.shape
    left, top = int(x), int(y)
    (u0, u1, u2, u3), weights = _cubic(x - left), _cubic(y - top)
    c0, c2, c3 = max(left - 1, 0), min(left + 1, width - 1), min(left + 2, width - 1)
    for c in range(channels):
        total = np.float32(0)
        for k in range(4):
            r = min(max(top + k - 1, 0), height - 1)
            total += weights[k] * (
                u0 * pixels[r, c0, c] + u1 * pixels[r, left, c] + u2 * pixels[r, c2, c] + u3 * pixels[r, c3, c]
            )
        out[i, j, c] = min(max(total, np.float32(0)), np.float32(1))


@compiled(fastmath=True, error_model="numpy")
def _warp_rows(
    pixels: np.ndarray,
    known: np.ndarray,
    matrix: np.ndarray,
    bend: float,
    out: np.ndarray,
    usable: np.ndarray,
    top: int,
) -> None:
    """Fill `out`, which starts black at the row `top`. Where the photo is shrunk, a pixel has several taps."""
    height, width = pixels.shape[:2]
    columns, rows = np.empty((2, out.shape[1] + 1)), np.empty((2, out.shape[1] + 1))
    _trace(matrix, bend, pixels.shape, top + 0.5, columns[0], rows[0])
    is_sharp, mask_x, mask_y = height * width <= _SOFT_PIXELS, known.shape[1] / width, known.shape[0] / height
    for i in range(len(out)):
        now, below = i % 2, 1 - i % 2
        _trace(matrix, bend, pixels.shape, top + i + 1.5, columns[below], rows[below])
        for j in range(out.shape[1]):
            x, y = columns[now, j], rows[now, j]
            if not (-0.5 <= x < width - 0.501 and -0.5 <= y < height - 0.501):
                continue
            usable[i, j] = known[np.uint32((y + 0.5) * mask_y), np.uint32((x + 0.5) * mask_x)]
            right_x, right_y, down_x, down_y = (
                columns[now, j + 1] - x,
                rows[now, j + 1] - y,
                columns[below, j] - x,
                rows[below, j] - y,
            )
            right, down = right_x * right_x + right_y * right_y, down_x * down_x + down_y * down_y
            if max(right, down) < _ONE_TAP**2:
                if is_sharp:
                    _set_bicubic(pixels, max(x, 0.0), max(y, 0.0), out, i, j)
                else:
                    _add_bilinear(pixels, max(x, 0.0), max(y, 0.0), np.float32(1), out, i, j)
                continue
            across, along = int(min(np.sqrt(right) / _ONE_TAP, 3)) + 1, int(min(np.sqrt(down) / _ONE_TAP, 3)) + 1
            for a in range(across):
                for b in range(along):
                    s, t = _FOOTPRINT * ((a + 0.5) / across - 0.5), _FOOTPRINT * ((b + 0.5) / along - 0.5)
                    u = min(max(x + s * right_x + t * down_x, 0.0), width - 1.0)
                    v = min(max(y + s * right_y + t * down_y, 0.0), height - 1.0)
                    _add_bilinear(pixels, u, v, np.float32(1 / (across * along)), out, i, j)


def flatten(example: Example, projection: Projection, usable: np.ndarray | None = None) -> Example:
    """`usable`, a mask of any size over the photo, takes the place of the example's own. Beyond the photo is black."""
    (width, height), side = projection.size, max(example.size)
    matrix = _homography((projection.corners - np.divide(example.size, 2)) / side) / (width, height, 1)
    usable = example.usable if usable is None else usable
    known, shown = (
        np.ones((1, 1), bool) if usable is None else np.ascontiguousarray(usable),
        np.zeros((height, width), bool),
    )
    sources = {name: np.ascontiguousarray(pixels, np.float32) for name, pixels in example.maps.items()}
    maps = {name: np.zeros((height, width, pixels.shape[2]), np.float32) for name, pixels in sources.items()}

    def band(top: int) -> None:
        for name, pixels in sources.items():
            _warp_rows(
                pixels, known, matrix, projection.bend, maps[name][top : top + _ROWS], shown[top : top + _ROWS], top
            )

    on_all_cores(band, range(0, height, _ROWS))
    if "normal" in maps:
        maps["normal"] = _turned(
            np.where(shown[..., None], maps["normal"], np.array([0.5, 0.5, 1], np.float32)), projection.corners
        )
    return Example(maps, example.bits, None if shown.all() else shown)


def _turned(normals: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The vectors must turn with the picture."""
    x, y = points[1] - points[0] + points[2] - points[3]
    cosine, sine = np.array([x, -y]) / np.hypot(x, y)
    rotation = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]], np.float32)
    return unit_normals((normals - 0.5) @ rotation + 0.5)
