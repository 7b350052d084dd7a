"""Batches of pictures with their answers, under varied light, scale, turn, colour, blur and noise."""

import io
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from PIL import Image
from scipy import ndimage
from torch import Tensor

from scripts.maps_training.lighting import Light, lit
from scripts.maps_training.procedural import built
from scripts.maps_training.sets import Entry, read_surface
from scripts.maps_training.surfaces import CAVITY, COLOUR, HEIGHT, ROUGHNESS, SKY, TILT, view

_FACINGS = {"concrete", "plaster", "rock", "marble", "asphalt", "wood"}
_PROCEDURAL, _UNLIT, _POOL = 0.18, 0.3, 24
_ABOUT_GREY = np.cross(np.eye(3), np.full(3, 3**-0.5))


class Batch(NamedTuple):
    picture: Tensor
    colour: Tensor
    tilt: Tensor
    roughness: Tensor
    occlusion: Tensor
    light: Tensor
    """(B, 3): towards the sun, by as much as it shows, and how plainly the picture is lit."""


def _recoloured(colour: np.ndarray, random: np.random.Generator) -> np.ndarray:
    grey = colour @ np.full((3, 1), 1 / 3, np.float32)
    chroma = (colour - grey) * (0 if random.random() < 0.06 else random.uniform(0.6, 1.35))
    if random.random() < 0.4:
        # A turn about the grey axis, or the network would know each set by its hue.
        turn = random.uniform(0, 2 * np.pi) if random.random() < 0.4 else random.normal(0, 0.5)
        chroma = chroma @ (np.cos(turn) * np.eye(3) + np.sin(turn) * _ABOUT_GREY).astype(np.float32)
    gain = np.exp(random.normal(0, 0.16) + random.normal(0, 0.035, 3)).astype(np.float32)
    colour = (grey + chroma).clip(1e-3) ** random.uniform(0.85, 1.2) * gain
    return (colour / max(float(colour[::4, ::4].max()), 1)).clip(max=1)


def _photographed(picture: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """What a lens, a sensor and a file do to a picture."""
    if random.random() < 0.15:
        soft = ndimage.gaussian_filter(picture, (sigma := random.uniform(0.4, 1.1), sigma, 0))
        picture = soft if random.random() < 0.7 else 1.6 * picture - 0.6 * soft
    if random.random() < 0.15:
        picture = picture + random.standard_normal(picture.shape, np.float32) * random.uniform(0.002, 0.012)
    levels = (picture.clip(0, 1) * 255 + 0.5).astype(np.uint8)
    if random.random() < 0.2:
        Image.fromarray(levels).save(file := io.BytesIO(), "JPEG", quality=int(random.integers(55, 96)))
        levels = np.asarray(Image.open(file))
    return levels.astype(np.float32) / 255


def _viewed(surface: np.ndarray, side: int, random: np.random.Generator) -> np.ndarray:
    """Often upright, since walls, roofs and bark do have a top."""
    turn = 0.0 if random.random() < 0.4 else int(random.integers(4)) * np.pi / 2
    zoom = 1.0
    if random.random() < 0.6:
        zoom = float(np.exp(random.uniform(np.log(0.55), np.log(1.9))))
        turn += random.uniform(0, np.pi / 2) if random.random() < 0.35 else random.normal(0, 0.02)
    top, left = random.integers(0, 512, 2)
    return view(surface, side, top, left, float(turn), zoom, random.random() < 0.5)


class Samples:
    def __init__(self, entries: Sequence[Entry], seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.sets = [read_surface(entry.folder) for entry in entries]
        self.facings = [
            surface
            for surface, entry in zip(self.sets, entries, strict=True)
            if entry.category in _FACINGS and surface[0, 0, ROUGHNESS] >= 0
        ]
        # Near-duplicates and sets without relief have less to teach.
        sizes = Counter(entry.group for entry in entries)
        relief = np.array([surface[..., TILT].std() for surface in self.sets], float)
        chances = (0.4 + np.minimum(relief / 0.08, 1)) / np.sqrt([sizes[entry.group] for entry in entries])
        self.chances = chances / chances.sum()
        self.pool = [built(self.random, self.facings) for _ in range(_POOL)]

    def _sample(self, side: int) -> tuple[np.ndarray, ...]:
        random = self.random
        if random.random() < _PROCEDURAL:
            if random.random() < 0.15:
                self.pool[random.integers(_POOL)] = built(random, self.facings)
            seen = _viewed(self.pool[random.integers(_POOL)], side, random)
        else:
            seen = _viewed(self.sets[random.choice(len(self.sets), p=self.chances)], side, random)
        colour = _recoloured(seen[..., COLOUR], random)
        if random.random() < 0.15:
            # Stains that have nothing to do with the relief.
            stain = _viewed(self.facings[random.integers(len(self.facings))], side, random)[..., COLOUR] + 0.05
            colour = (colour * (stain / stain.mean((0, 1))) ** random.uniform(0.2, 0.7)).clip(0, 1)
        picture, told = colour, [0.0] * 3
        if random.random() > _UNLIT:
            depth = float(np.exp(random.normal(0, 0.22)))
            seen[..., TILT] *= depth / np.sqrt(
                1 + (depth**2 - 1) * (seen[..., 3:4] ** 2 + seen[..., 4:5] ** 2).clip(0, 1)
            )
            seen[..., HEIGHT] *= depth
            seen[..., COLOUR], light = colour, Light.drawn(random)
            picture = lit(seen, light).clip(0, 1) ** (1 / 2.2)
            # Light that changes nothing cannot be seen, and counts as none.
            change = np.log((picture[::2, ::2, 1] + 0.02) / (colour[::2, ::2, 1] + 0.02)).std()
            shown = float(np.tanh(change / (0.25 * np.log(colour[::2, ::2, 1] + 0.02).std() + 0.003)))
            slant = shown * np.tanh(2.5 * light.share / np.tan(light.rise))
            told = [slant * np.cos(light.turn), slant * np.sin(light.turn), shown]
        occlusion = seen[..., SKY, None] * np.exp(-0.6 * seen[..., CAVITY, None])
        answers = (colour, seen[..., TILT], seen[..., ROUGHNESS, None], occlusion)
        return *(values.transpose(2, 0, 1) for values in (_photographed(picture, random), *answers)), np.array(told)

    def batch(self, count: int, side: int) -> Batch:
        columns = zip(*(self._sample(side) for _ in range(count)), strict=True)
        return Batch(*(torch.from_numpy(np.array(column, np.float32)) for column in columns))
