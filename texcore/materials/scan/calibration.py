"""From rough lamps to the whole scene, by solving a small copy of the photos a few times.

Each round shows what the lamps' model left out: a torch's own pattern, the white balance, cast shadows and the sheen.
"""

from dataclasses import dataclass, replace

import numpy as np

from texcore.compute.filtering import resize
from texcore.compute.threads import on_all_cores
from texcore.materials.scan import reflectance
from texcore.materials.scan.evidence import Falloff
from texcore.materials.scan.lamps import Lamps
from texcore.materials.scan.photo import Grid, Photo
from texcore.materials.scan.reflectance import GAIN, LAMP, OCCLUSION, ROUGHNESS, SLOPE, VISIBLE, Scene, Solution
from texcore.materials.scan.relief import height_of, occlusion_of, visibility

_SMALL_SIDE = 800
"""The small copy has at most this many pixels along its longer side."""
_NODES = 33
"""The light is sampled this many times along each side."""
_PATTERN = 2.0
"""The finest pattern of a lamp that is followed, as a Gaussian's width in those samples."""
_SWELL = 5.0
"""Likewise, the width over which the surface is taken to be level. Any tilt over more is taken for the lamps' doing."""


@dataclass(frozen=True)
class Stack:
    """The aligned photos on one grid."""

    light: np.ndarray
    """Linear (photos, H, W, 3)."""
    inside: np.ndarray
    x: np.ndarray
    y: np.ndarray
    """Where the columns and the rows lie in the scan, from 0 to 1."""

    @property
    def size(self) -> tuple[int, int]:
        return len(self.x), len(self.y)

    def solve(self, scene: Scene, explain: bool = False, like: Solution | None = None) -> Solution:
        return reflectance.solve(self.light, self.inside, self.x, self.y, scene, explain, like)

    def smoothed(self, values: np.ndarray, weights: np.ndarray, width: float) -> np.ndarray:
        """The weighted local mean of (H, W, ...) at the light's samples, with a slope so that it holds at the edges."""
        nodes = np.linspace(0, 1, _NODES)
        offsets = [(at - nodes[:, None]) * (_NODES - 1) / width for at in (self.y, self.x)]
        down, across = (
            [(np.exp(-(far**2) / 2) * far**power).astype(np.float32) for power in range(3)] for far in offsets
        )

        def moments(planes: np.ndarray, powers: list[tuple[int, int]]) -> np.ndarray:
            rows = {y: (down[y] @ planes.reshape(len(planes), -1)).reshape(_NODES, len(self.x), -1) for y, _ in powers}
            return np.stack([across[x] @ rows[y] for y, x in powers], -1).reshape(_NODES, _NODES, *planes.shape[2:], -1)

        linear = [(0, 0), (0, 1), (1, 0)]
        matrix = moments(weights, [(a + c, b + d) for a, b in linear for c, d in linear]).astype(float)
        matrix = matrix.reshape(*matrix.shape[:-1], 3, 3)
        matrix += np.diag([1e-3, 1e-2, 1e-2]) * (matrix[..., :1, :1] + 1e-2 * matrix[..., 0, 0].mean() + 1e-9)
        return (np.linalg.inv(matrix)[..., 0, :] * moments(values * weights, linear)).sum(-1).astype(np.float32)

    def spread(self, samples: np.ndarray) -> np.ndarray:
        """Values at the light's samples, interpolated to (H, W, ...)."""
        down, across = (
            (1 - np.abs(at[:, None] * (_NODES - 1) - np.arange(_NODES))).clip(0).astype(np.float32)
            for at in (self.y, self.x)
        )
        wide = across @ samples.reshape(_NODES, _NODES, -1)
        return (down @ wide.reshape(_NODES, -1)).reshape(len(self.y), len(self.x), *samples.shape[2:])


@dataclass(frozen=True)
class Frame:
    """The picture that the scan will be, and the aligned photos that cover it."""

    photos: list[Photo]
    size: tuple[int, int]
    extent: tuple[float, float]

    def grid(self, size: tuple[int, int]) -> Grid:
        return Grid.over(self.extent, size)

    def small_grid(self, count: int | None = None) -> Grid:
        """That of the small copy, or `count`×`count` of its pixels. A mean of several would blunt the highlights."""
        halvings = max(int(np.ceil(np.log2(max(self.size) / _SMALL_SIDE))), 0)
        grid = self.grid((max(self.size[0] >> halvings, 2), max(self.size[1] >> halvings, 2)))
        if count is None:
            return grid
        x, y = (along[((np.arange(count) + 0.5) * len(along) / count).astype(int)] for along in (grid.x, grid.y))
        return Grid(x, y, grid.pixel)

    def stack_on(self, grid: Grid, lobes: int = 3) -> Stack:
        light, inside = zip(*on_all_cores(lambda photo: photo.sample(grid, lobes), self.photos), strict=True)
        return Stack(np.stack(light), np.stack(inside), grid.x / self.extent[0] + 0.5, grid.y / self.extent[1] + 0.5)

    def stack(self, count: int | None = None) -> Stack:
        return self.stack_on(self.small_grid(count), 3 if count else 2)


def light_of(lamps: Lamps, extent: tuple[float, float]) -> np.ndarray:
    """`Scene.light`, with gains that undo the fall-off alone."""
    x, y = (np.linspace(-0.5, 0.5, _NODES) * side for side in extent)
    light = lamps.at(Grid(x, y, 0).places.reshape(-1, 2))
    flat = light.flat[..., None]
    lamp, room = light.lamp / flat, light.room[..., None] / flat
    planes = [lamp, light.half, room, room * lamps.slant, np.ones(3) / flat, np.linalg.norm(lamp, axis=-1)[..., None]]
    return np.concatenate(planes, -1).swapaxes(1, 2).astype(np.float32, "C").reshape(_NODES, _NODES, -1, len(lamps.own))


def first_scene(lamps: Lamps, falloff: Falloff, extent: tuple[float, float]) -> Scene:
    """A level surface under these lamps. Its colour will be that of the mean exposure and white balance."""
    light = light_of(lamps, extent)
    exposures = np.median(np.log(falloff.light / lamps.seen(falloff.places)[0][..., None]), 0)
    light[:, :, GAIN : GAIN + 3] *= np.exp(exposures.mean(0) - exposures).T
    surface = np.ones((1, 1, VISIBLE + len(exposures)), np.float32)
    surface[..., ROUGHNESS] = surface[..., SLOPE:VISIBLE] = 0
    return Scene(light, surface, float(lamps.sheen * np.exp(exposures.mean(0)).mean()), float(lamps.shared[4]))


def with_gains(scene: Scene, stack: Stack) -> Scene:
    """Correct each photo's brightness and colour from place to place, until it agrees with a level surface."""
    solution = stack.solve(scene, explain=True)
    floor = 0.05 * solution.colour.mean() + 1e-4
    expected, seen, trust = np.split(solution.photos, [3, 6], 2)
    excess = stack.smoothed(((seen - expected) / (expected + floor)).clip(-0.7, 1), np.sqrt(trust), _PATTERN)
    enough = (stack.inside.sum(0) > 2)[..., None].astype(np.float32)
    swell = stack.smoothed(solution.normal[..., :2], enough, _SWELL) / solution.normal[..., 2].mean()
    excess += np.einsum("yxa,yxak->yxk", swell, scene.light[:, :, LAMP : LAMP + 2])[:, :, None]
    # What all photos share is the surface's own colour, which they cannot correct.
    corrected = scene.light.copy()
    corrected[:, :, GAIN : GAIN + 3] *= np.exp(excess.mean(-1, keepdims=True) - excess)
    return replace(scene, light=corrected)


def with_even_colour(scene: Scene, stack: Stack) -> Scene:
    """Take out the bowl of light that all photos share, such as a vignette, as far as it exceeds the surface's own."""
    colour = stack.solve(scene).colour.mean(2)
    brightness = np.log(stack.smoothed(colour, np.ones_like(colour), 1.0).clip(1e-4))
    x, y = np.meshgrid(*[np.linspace(-1, 1, _NODES)] * 2)
    powers = [(x**across * y ** (degree - across)).ravel() for degree in range(6) for across in range(degree + 1)]
    shapes = np.linalg.qr(np.transpose(powers))[0]
    amounts = brightness.ravel() @ shapes
    # The terms of degree 3 to 5 show how much the surface varies by itself. It is taken to do so twice as much below.
    bowl = amounts[1:6] ** 3 / (amounts[1:6] ** 2 + 2**2 * np.square(amounts[6:]).mean() + 1e-9)
    corrected = scene.light.copy()
    corrected[:, :, GAIN : GAIN + 3] *= np.exp(-shapes[:, 1:6] @ bowl).reshape(_NODES, _NODES, 1, 1)
    return replace(scene, light=corrected)


def with_relief(scene: Scene, stack: Stack) -> Scene:
    """Add what the relief that this scene gives implies: its slopes, its occlusion and its shadows."""
    height = height_of(stack.solve(scene).normal)
    surface = np.empty((*height.shape, scene.surface.shape[2]), np.float32)
    surface[..., OCCLUSION] = occlusion_of(height)
    surface[..., ROUGHNESS] = resize(scene.surface[..., ROUGHNESS], stack.size)
    surface[..., SLOPE + 1], surface[..., SLOPE] = np.gradient(height)

    def cast(photo: int) -> None:
        surface[..., VISIBLE + photo] = visibility(height, stack.spread(scene.light[:, :, LAMP : LAMP + 3, photo]))

    on_all_cores(cast, range(len(stack.light)))
    return replace(scene, surface=surface)
