"""Stand-ins for the photos of a scan: a map set under a hand-held lamp or on a flatbed, made without texcore."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from benchmarks.scorers.maps import blur, normals, read, relief

_MARGIN = 24
"""Pixels that are lit beyond each edge, for the photos that are shifted."""
_SHADOW_STEPS = (1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36)
"""How far towards the lamp the relief is searched for something that casts a shadow, in pixels."""


@dataclass(frozen=True)
class Surface:
    """A seamless surface. Every map is (H, W, C), and the colour is linear."""

    colour: np.ndarray
    normal: np.ndarray
    roughness: np.ndarray

    @classmethod
    def of_set(cls, folder: Path) -> "Surface":
        encoded, rough = read(folder / "color.jpg"), folder / "roughness.jpg"
        colour = np.where(encoded < 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)
        roughness = read(rough)[..., :1] if rough.exists() else np.full_like(colour[..., :1], 0.7)
        return cls(colour, normals(folder / "normal.jpg"), roughness)


@dataclass(frozen=True)
class Shot:
    """How one photo is taken. Lengths are in widths of the picture, and angles in degrees."""

    azimuth: float
    elevation: float = 35
    distance: float = 2
    room: float = 0.2
    """The room's light, as a share of the lamp's at the centre."""
    beam: float = 0
    """The lamp dims with this power of the cosine from its axis. 0 is a bare bulb."""
    aim: tuple[float, float] = (0, 0)
    gains: tuple[float, ...] = (1, 1, 1)
    turn: float = 0
    shift: tuple[float, float] = (0, 0)
    quarters: int = 0


def by_hand(random: np.random.Generator, count: int = 6, torch: bool = False) -> list[Shot]:
    """Lamps roughly all round, in any order. The first photo is in register with the surface."""
    azimuths = random.uniform(0, 360) + (random.permutation(count) + random.uniform(-0.3, 0.3, count)) * 360 / count
    elevation, distance, room = random.uniform(28, 48), random.uniform(1.3, 2.8), random.uniform(0.08, 0.4)
    beam = random.uniform(5, 20) * torch
    return [
        Shot(
            azimuth,
            elevation + random.uniform(-9, 9),
            distance * random.uniform(0.8, 1.2),
            room * random.uniform(0.7, 1.3),
            beam,
            (random.uniform(-0.15, 0.15), random.uniform(-0.15, 0.15)),
            tuple(2 ** random.uniform(-0.5, 0.3) * random.uniform(0.93, 1.07, 3)),
            random.uniform(-1.5, 1.5) * bool(index),
            (random.uniform(-0.02, 0.02) * bool(index), random.uniform(-0.02, 0.02) * bool(index)),
        )
        for index, azimuth in enumerate(azimuths)
    ]


def on_flatbed(random: np.random.Generator) -> list[Shot]:
    """The lamp is far and fixed to the scanner, and the surface is turned under it."""
    side, way, elevation = random.choice([90, 270]), random.choice([-1, 1]), random.uniform(42, 58)
    return [
        Shot(
            side - 90 * way * index,
            elevation,
            distance=1e3,
            room=0.1,
            turn=random.uniform(-2, 2) * bool(index),
            shift=(random.uniform(-0.03, 0.03) * bool(index), random.uniform(-0.03, 0.03) * bool(index)),
            quarters=way * index,
        )
        for index in range(4)
    ]


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _lit(surface: Surface, height: np.ndarray, sky: np.ndarray, shot: Shot) -> np.ndarray:
    """Lambert's and GGX's reflection of a point lamp with cast shadows, and of the room."""
    rows, columns = np.indices(height.shape)
    tall, wide = np.array(height.shape) - 2 * _MARGIN
    place = np.stack([columns - _MARGIN - wide / 2, tall / 2 + _MARGIN - rows, height], -1) / wide
    azimuth, elevation = np.radians([shot.azimuth, shot.elevation])
    lamp = shot.distance * np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)]) * np.cos(elevation)
    light, eye = _unit(lamp - place), _unit(np.array([0, 0, 1e3 if shot.distance > 99 else 1.2]) - place)
    power = shot.distance**2 / np.square(lamp - place).sum(-1) / np.sin(elevation)
    power *= (light @ _unit(lamp - np.array([*shot.aim, 0]))).clip(0) ** shot.beam
    ray = light / np.hypot(light[..., :1], light[..., 1:2])
    for_each_step = [
        ndimage.map_coordinates(
            height, [rows - step * ray[..., 1], columns + step * ray[..., 0]], order=1, mode="nearest"
        )
        - (height + step * ray[..., 2])
        for step in _SHADOW_STEPS
    ]
    power *= (1 - 2 * np.max(for_each_step, 0)).clip(0, 1)
    facing, seen, half = ((surface.normal * v).sum(-1).clip(1e-4) for v in (light, eye, _unit(light + eye)))
    alpha = surface.roughness[..., 0].clip(0.15) ** 2
    spread = alpha**2 / (half**2 * (alpha**2 - 1) + 1) ** 2
    masking = 1 / ((facing * (1 - alpha / 2) + alpha / 2) * (seen * (1 - alpha / 2) + alpha / 2))
    direct = (power * facing)[..., None] * (surface.colour + (0.01 * spread * masking)[..., None])
    return (direct + shot.room * np.array([1.1, 1, 0.85]) * sky * surface.colour) / (1 + shot.room)


def take(surface: Surface, shots: list[Shot], folder: Path, random: np.random.Generator) -> list[Path]:
    """Write one noisy JPEG for each shot."""
    folder.mkdir(parents=True, exist_ok=True)
    height = relief(surface.normal)
    sky = np.prod([1 / (1 + 1.5 * ((blur(height, sigma) - height) / sigma).clip(0)) for sigma in (2, 6, 18)], 0)
    exposure = min(0.25 / surface.colour.mean(), 3)
    colour, normal, roughness, height, sky = (
        np.pad(part, ((_MARGIN, _MARGIN), (_MARGIN, _MARGIN), (0, 0)), "wrap").astype(np.float32)
        for part in (surface.colour, surface.normal, surface.roughness, height, sky)
    )
    surface = Surface(colour, normal, roughness)
    paths = [folder / f"IMG_{index + 1:04}.jpg" for index in range(len(shots))]
    for shot, path in zip(shots, paths, strict=True):
        light = _lit(surface, height[..., 0], sky, shot) * shot.gains * exposure
        if shot.turn or any(shot.shift):
            cosine, sine = np.cos(np.radians(shot.turn)), np.sin(np.radians(shot.turn))
            matrix, centre = np.array([[cosine, -sine], [sine, cosine]]), (np.array(light.shape[:2]) - 1) / 2
            offset = centre - matrix @ centre + np.array(shot.shift) * (light.shape[1] - 2 * _MARGIN)
            planes = [ndimage.affine_transform(light[..., c], matrix, offset, mode="nearest") for c in range(3)]
            light = np.stack(planes, -1)
        light = light[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
        light = (light + random.normal(size=light.shape) * np.sqrt(light.clip(0) * 1e-4 + 1e-6)).clip(0, 1)
        encoded = np.where(light < 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)
        Image.fromarray(np.rot90(encoded * 255, shot.quarters).round().astype(np.uint8)).save(
            path, quality=95, subsampling=0
        )
    return paths
