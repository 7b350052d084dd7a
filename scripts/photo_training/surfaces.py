"""The surfaces of the lessons, and a camera's view of one.

Besides real sets there are procedural ones that look like faults and are none: floors with dark tiles, rust beside
paint, stains and knots. From these the network learns that a change of material is no change of light.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from scripts.maps_training.lighting import Light, lit
from scripts.maps_training.procedural import built
from scripts.maps_training.sets import read_surface
from scripts.maps_training.surfaces import COLOUR, ROUGHNESS, TILT
from scripts.photo_training.shapes import fractal
from texcore.compute.compiled import compiled

SIDE = 512
ALBEDO, UNDER_SKY, UNDER_SUN, SPARKLE = slice(0, 3), slice(3, 4), slice(4, 5), slice(5, 6)
"""The channels. The last three are factors around 1: on the sky's light, on the sun's, and on a highlight."""
_WHITE = np.array([1, 1, 1, 3, 3, 3], np.float32)
_LEVELS = 7
_STARTS = np.cumsum([0] + [(SIDE >> level) ** 2 for level in range(_LEVELS)])


def _shaded(surface: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """(SIDE, SIDE, 6), from a surface of the maps network's training."""
    white, light = surface.copy(), replace(Light.drawn(random), warmth=0, gloss=0, bounce=0.3)
    white[..., COLOUR] = 1
    sky, sun = (lit(white, replace(light, share=share), wrap=True)[..., 1] for share in (0, 1))
    sparkle = np.exp(5 * surface[..., TILT] @ random.normal(0, 1, 2) - 4 * surface[..., ROUGHNESS].clip(0))
    factors = np.dstack([sky, sun, sparkle.clip(0, 4 * np.median(sparkle))])
    planes = np.dstack([surface[..., COLOUR] ** 2.2, factors / factors.mean((0, 1))]).astype(np.float32)
    resized = (Image.fromarray(plane).resize((SIDE, SIDE)) for plane in planes.transpose(2, 0, 1))
    return np.dstack([np.asarray(plane) for plane in resized]).clip(0)


def _floor(random: np.random.Generator, facings: Sequence[np.ndarray], plain: bool = False) -> np.ndarray:
    """Tiles or boards of two kinds: a chequer, stripes, or an odd dark one here and there."""
    rows = int(random.choice([3, 4, 4, 6, 8, 12, 16]))
    columns = max(1, rows // int(random.choice([1, 1, 1, 2, 4])))
    y, x = np.mgrid[:SIDE, :SIDE] / SIDE
    row = (y * rows).astype(int)
    x = (x + (random.random(rows) * (columns < rows))[row]) % 1
    column = (x * columns).astype(int)
    i, j = np.indices((rows, columns))
    odd = [(i + j) % 2 == 0, i % 2 == 0, random.random(i.shape) < random.uniform(0.05, 0.4), i < 0]
    second = odd[random.choice(4, p=[0.05, 0, 0.15, 0.8] if plain else [0.2, 0.1, 0.4, 0.3])][row, column]
    one, other = (facings[index] for index in random.integers(len(facings), size=2))
    if random.random() < 0.5:
        other = one * np.r_[random.uniform(0.1, 0.7) * random.uniform(0.85, 1.15, 3), 1, 1, 1]
    down, across = (np.indices((SIDE, SIDE)) + random.integers(SIDE, size=(2, rows, columns))[:, row, column]) % SIDE
    floor = np.where(second[..., None], other[down, across], one[down, across])
    floor[..., ALBEDO] *= np.exp(random.normal(0, random.uniform(0.02, 0.2 if plain else 0.4), (rows, columns, 1)))[
        row, column
    ]
    joint = np.minimum(y * rows % 1 / rows, x * columns % 1 / columns) * SIDE < random.uniform(0.5, 2.5 if plain else 5)
    floor[joint, ALBEDO] = floor[..., ALBEDO].mean() * random.choice([0.15, 0.4, 2])
    return floor


def _indoor_floor(random: np.random.Generator, facings: Sequence[np.ndarray]) -> np.ndarray:
    """Glazed tiles or laminate: smooth, with a faint grain and thin joints."""
    facing = facings[int(random.integers(len(facings)))]
    grain = (facing.mean(2, keepdims=True) + 1e-3) / facing.mean()
    colour = random.uniform(0.15, 0.6) * np.array([1.25, 1, 0.7]) ** random.uniform(-0.2, 1.6)
    smooth = np.dstack([colour * grain ** random.uniform(0.1, 0.9), np.ones((SIDE, SIDE, 3))]).astype(np.float32)
    return _floor(random, [smooth], plain=True)


def _patched(random: np.random.Generator, facings: Sequence[np.ndarray]) -> np.ndarray:
    """One material with ragged patches of another, or with stains."""
    one, other = (facings[index] for index in random.integers(len(facings), size=2))
    if random.random() < 0.35:
        other = one * np.r_[random.uniform(0.3, 0.8) * np.array([1.1, 1, 0.75]) ** random.uniform(0, 2), 1, 1, 1]
    field = fractal(random, (SIDE, SIDE), random.uniform(2.5, 8), random.uniform(1.1, 1.5))
    cover = ((field - random.uniform(0, 1.6)) * random.uniform(2, 12)).clip(0, 1)[..., None]
    return one + (other - one) * cover


def _mipmapped(surface: np.ndarray) -> np.ndarray:
    """(texels of all levels, 6) as uint8 square roots."""
    levels = [surface]
    while len(levels) < _LEVELS:
        finer = levels[-1]
        levels.append((finer[::2, ::2] + finer[1::2, ::2] + finer[::2, 1::2] + finer[1::2, 1::2]) / 4)
    texels = np.concatenate([level.reshape(-1, 6) for level in levels]) / _WHITE
    return np.rint(np.sqrt(texels.clip(0, 1)) * 255).astype(np.uint8)


def make_bank(folders: Sequence[Path]) -> np.ndarray:
    """The sets, and procedural surfaces that are faced with them."""
    random = np.random.default_rng(0)
    sets = [read_surface(folder) for folder in folders]
    real = [_shaded(surface, random) for surface in sets]
    bank = [_mipmapped(surface) for surface in real]
    for _ in range(len(sets) // 3):
        made = _shaded(built(random, sets), random), _floor(random, real), _patched(random, real)
        bank += [_mipmapped(surface) for surface in (*made, _indoor_floor(random, real))]
    return np.stack(bank)


@compiled(fastmath=True)
def view(texels: np.ndarray, to_surface: np.ndarray, height: int, width: int, bias: float) -> np.ndarray:
    """(height, width, 6). `to_surface` takes pixels to repeats of the surface, and `bias` blurs, in mipmap levels."""
    seen = np.zeros((height, width, 6), np.float32)
    (a, b, c), (d, e, f), (g, h, k) = to_surface[0], to_surface[1], to_surface[2]
    area = abs(a * (e * k - f * h) - b * (d * k - f * g) + c * (d * h - e * g)) * SIDE**2
    for i in range(height):
        for j in range(width):
            depth = 1 / max(g * j + h * i + k, 1e-3)
            u, v = (a * j + b * i + c) * depth, (d * j + e * i + f) * depth
            detail = min(max(0.5 * np.log2(area * depth**3) + bias, 0.0), _LEVELS - 1.001)
            for level in range(int(detail), int(detail) + 2):
                side, share = SIDE >> level, 1 - abs(detail - level)
                x, y = u * side - 0.5, v * side - 0.5
                left, top = int(np.floor(x)), int(np.floor(y))
                for row in range(top, top + 2):
                    for column in range(left, left + 2):
                        weight = np.float32(share * (1 - abs(y - row)) * (1 - abs(x - column)) / 255)
                        texel = _STARTS[level] + (row & side - 1) * side + (column & side - 1)
                        for channel in range(6):
                            seen[i, j, channel] += weight * texels[texel, channel]
            for channel in range(6):
                seen[i, j, channel] *= seen[i, j, channel] * _WHITE[channel]
    return seen
