"""Walls, tiles, paving and pebbles that tile, faced with real sets, so that their relief is known exactly."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage
from scipy.spatial import cKDTree

from scripts.maps_training.surfaces import COLOUR, ROUGHNESS, TILT, surface_of
from texcore.materials.maps.surface import slopes_of_height

SIDE = 256
Pieces = tuple[np.ndarray, np.ndarray, np.ndarray]
"""For each pixel: its piece's number, how far inside the piece it is, and the height that the piece's shape gives."""


def _noise(random: np.random.Generator, size: float) -> np.ndarray:
    frequency = np.hypot(fft.fftfreq(SIDE)[:, None], fft.rfftfreq(SIDE)).astype(np.float32)
    waves = fft.rfft2(random.standard_normal((SIDE, SIDE), np.float32)) / (1 + (frequency * size) ** 2)
    values = fft.irfft2(waves)
    return (values - values.mean()) / values.std()


def _courses(random: np.random.Generator) -> Pieces:
    """Bricks, tiles or boards."""
    rows = int(random.choice([2, 3, 4, 6, 8, 10, 12, 16]))
    columns = max(round(rows / random.choice([1, 1, 2, 2.5, 3, 3, 8])), 1)
    tall, wide = SIDE / rows, SIDE / columns
    y, x = np.mgrid[:SIDE, :SIDE].astype(np.float32) + random.uniform(0, 1)
    y = (y + _noise(random, 120) * random.uniform(0, 1.2) ** 2) % SIDE
    row = (y // tall).astype(int) % rows
    shifts = [np.zeros(rows), np.arange(rows) % 2 / 2, random.random(rows)][random.choice(3, p=[0.25, 0.5, 0.25])]
    x = (x + shifts[row] * wide) % SIDE
    across, down = wide / 2 - np.abs(x % wide - wide / 2), tall / 2 - np.abs(y % tall - tall / 2)
    corner = random.uniform(0.5, 0.2 * tall)
    inside = np.minimum(np.minimum(across, down), corner - np.hypot((corner - across).clip(0), (corner - down).clip(0)))
    inside = np.where(np.minimum(across, down) > corner, np.minimum(across, down), inside)
    inside += _noise(random, 16) * random.uniform(0, 0.9) ** 2 - random.uniform(0.5, 1.5 + tall / 14)
    bevel = random.uniform(1, 2 + tall / 10)
    shape = np.tanh(inside.clip(0) / bevel) * bevel * random.uniform(0.4, 1.6)
    return row * columns + (x // wide).astype(int) % columns, inside, shape


def _stones(random: np.random.Generator) -> Pieces:
    """Flagstones, cobbles or rubble."""
    count, squash = int(np.exp(random.uniform(np.log(8), np.log(160)))), random.uniform(1, 1.8)
    box, size = np.array([SIDE * squash, SIDE]), SIDE / np.sqrt(count)
    centres = random.random((count * 2, 2)) * box
    crowding = cKDTree(centres, boxsize=box).query(centres, 2)[0][:, 1]
    centres = centres[np.argsort(-crowding)[: count + count // 3]]
    places = np.mgrid[:SIDE:2, :SIDE:2].transpose(1, 2, 0) * [squash, 1]
    distances, nearest = cKDTree(centres, boxsize=box).query(places, 3)
    gaps, rounding = (distances[..., 1:] - distances[..., :1]) / 2, size * random.uniform(0.01, 0.07)
    inside = ndimage.zoom(
        -rounding * np.log(np.exp(-gaps / rounding).sum(2)), 2, order=1, mode="grid-wrap", grid_mode=True
    )
    inside += _noise(random, 30) * random.uniform(0.1, 1) - random.uniform(0.3, 1 + size / 14)
    bevel = size * random.uniform(0.04, 0.3)
    shape = np.tanh(inside.clip(0) / bevel) * bevel * random.uniform(0.5, 1.4)
    return nearest[..., 0].repeat(2, 0).repeat(2, 1), inside, shape


def _pebbles(random: np.random.Generator) -> Pieces:
    """Rounded or broken stones, scattered or heaped."""
    radius, broken = np.exp(random.uniform(np.log(4), np.log(22))), random.random() < 0.5
    piece, inside, shape = np.zeros((SIDE, SIDE), int), np.full((SIDE, SIDE), -1.0), np.zeros((SIDE, SIDE))
    count, plump = min(int(random.uniform(0.1, 0.9) * (SIDE / radius) ** 2), 500), random.uniform(0.3, 0.8)
    for number in range(count):
        reach = radius * random.uniform(0.5, 1.4)
        steps = np.arange(-int(reach) - 1, int(reach) + 2)
        place = (steps + 1j * steps[:, None]) * np.exp(1j * random.uniform(0, 6.3)) / reach
        out = np.hypot(place.real, place.imag * random.uniform(1, 1.7))
        if broken:
            out = np.maximum(out, (place[..., None] * np.exp(1j * random.uniform(0, 6.3, 4))).real.max(2) * 1.6)
        top = plump * (reach * (1 - out**2).clip(0) ** 0.7 + 0.6 * radius * number / count)
        where = np.ix_((steps + random.integers(SIDE)) % SIDE, (steps + random.integers(SIDE)) % SIDE)
        over = (out < 1) & (top > shape[where])
        for field, value in ((piece, number), (inside, 1 + (1 - out) * reach), (shape, top)):
            field[where] = np.where(over, value, field[where])
    return piece, inside, ndimage.gaussian_filter(shape, 0.6, mode="wrap")


def _faced(random: np.random.Generator, facing: np.ndarray, piece: np.ndarray) -> np.ndarray:
    """Each piece shows another part of `facing`."""
    offsets = random.integers(0, 512, (2, piece.max() + 1))
    y, x = np.ogrid[:SIDE, :SIDE]
    return facing[(y + offsets[0][piece]) % facing.shape[0], (x + offsets[1][piece]) % facing.shape[1]]


def built(random: np.random.Generator, facings: Sequence[np.ndarray]) -> np.ndarray:
    """A new surface. Its joints are as often paler than its pieces as darker, and always lie lower."""
    piece, inside, shape = (_courses, _stones, _pebbles)[random.choice(3, p=[0.55, 0.25, 0.2])](random)
    count = piece.max() + 1
    face = _faced(random, facings[int(random.integers(len(facings)))], piece)
    joint = _faced(random, facings[int(random.integers(len(facings)))], np.zeros_like(piece))
    colour, filling = face[..., COLOUR], joint[..., COLOUR]
    if random.random() < 0.4:
        fired = np.array([1, random.uniform(0.5, 0.85), random.uniform(0.4, 0.65)]) * random.uniform(0.35, 0.75)
        colour = colour * (fired / colour.mean((0, 1)).clip(0.02))
    varied = random.normal(0, random.uniform(0.02, 0.2), (count, 1)) + random.normal(0, 0.025, (count, 3))
    colour = colour * np.exp(varied)[piece]
    level = colour.mean()
    level = min(level + random.uniform(0.03, 0.4), 0.9) if random.random() < 0.5 else level * random.uniform(0.25, 0.95)
    filling = filling * (level * np.array([1.04, 1, 0.92]) / filling.mean((0, 1)).clip(0.02)) ** random.uniform(0.7, 1)
    cover = (inside / random.uniform(0.8, 2) + 0.5).clip(0, 1)[..., None]
    shape = shape * (1 + random.normal(0, 0.15, count))[piece] + _noise(random, 90) * random.uniform(0, 0.6)
    slopes = -np.dstack(slopes_of_height(shape, True))
    slopes += cover * face[..., TILT] * random.uniform(0.4, 1) + (1 - cover) * joint[..., TILT] * 0.7
    tilt = slopes / np.sqrt(1 + (slopes**2).sum(2, keepdims=True))
    roughness = cover[..., 0] * face[..., ROUGHNESS] + (1 - cover[..., 0]) * random.uniform(0.75, 0.95)
    colour = (cover * colour + (1 - cover) * filling).clip(0, 1)
    return surface_of(colour.astype(np.float32), tilt.astype(np.float32), roughness)
