"""A careless photo of a surface, made on the spot, with all that is wrong with it known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scripts.photo_training import shapes
from scripts.photo_training.rendered import Illumination
from scripts.photo_training.shapes import Shape, heading, places, planar
from scripts.photo_training.surfaces import ALBEDO, SPARKLE, UNDER_SKY, UNDER_SUN, view
from scripts.photo_training.things import Things, card, sky

SHAPES = ((160, 224), (224, 160), (192, 192))
_CLEAN, _RENDERED = 0.2, 0.2
"""The shares of the lessons that have no fault, and of the others that are lit by Cycles."""
_SKY_TINT = np.array([0.8, 1, 1.35], np.float32)


class Lesson(NamedTuple):
    """Planes are (height, width, channels)."""

    photo: np.ndarray
    shade: np.ndarray
    """The natural log of the share of the light that cast shadows leave."""
    light: np.ndarray
    """The natural log of the light without them, up to a constant."""
    glare: np.ndarray
    """Its share of each pixel's brightness."""
    foreign: np.ndarray
    tilt: np.ndarray
    """x and y of the surface's unit normal."""


class Teacher:
    def __init__(self, bank: np.ndarray, things: Things, rendered: Sequence[Illumination], seed: int) -> None:
        self.bank, self.things, self.rendered, self.random = bank, things, rendered, np.random.default_rng(seed)

    def _chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def _between(self, low: float, high: float) -> float:
        """Evenly on a log scale."""
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def _normal(self) -> np.ndarray:
        """Mostly a floor that recedes upwards, or a wall that recedes to one side."""
        slant = self.random.triangular(0, 0.5, 1.25) if self._chance(0.93) else self.random.uniform(1.15, 1.42)
        upright = self.random.choice([np.pi / 2] * 4 + [0, np.pi]) + self.random.normal(0, 0.2)
        return np.r_[
            np.sin(slant) * heading(upright if self._chance(0.55 + 0.4 * (slant > 1.1)) else self.random.uniform(0, 7)),
            np.cos(slant),
        ]

    def _surface(self, shape: Shape, normal: np.ndarray, focal: float, square: bool = False) -> np.ndarray:
        """Any surface of the bank in that plane, at any scale, with its colours changed."""
        turn = self.random.integers(4) * np.pi / 2 + self.random.normal(0, 0 if square else self._between(0.02, 1.5))
        right = np.cross([0, 1, 0], normal) / np.hypot(normal[0], normal[2])
        axes = np.array([heading(turn), heading(turn + np.pi / 2)]) @ np.array([right, np.cross(normal, right)])
        width = self.random.uniform(0.6, 1.1) if self._chance(0.6) else self._between(0.3, 2.2)
        onto_plane = np.vstack([axes * width * focal * normal[2] ** 1.3 + self.random.random((2, 1)) * normal, normal])
        rays = np.array([[1, 0, -shape[1] / 2], [0, 1, -shape[0] / 2], [0, 0, focal * max(shape)]]) / max(shape)
        texels = self.bank[self.random.integers(len(self.bank))]
        seen = planar(view(texels, onto_plane @ rays, *shape, self.random.uniform(-0.6, 0.3)))
        albedo = seen[..., ALBEDO][..., self.random.permutation(3)] if self._chance(0.1) else seen[..., ALBEDO]
        if self._chance(0.15):  # Fainter, as indoor surfaces are.
            albedo = albedo + (albedo[::8, ::8].mean((0, 1)) - albedo) * self.random.uniform(0.3, 0.8)
        typical = albedo[::8, ::8].mean() + 1e-4
        gain = (self.random.uniform(0.08, 0.45) / typical) ** self.random.random() * self.random.uniform(0.88, 1.12, 3)
        seen[..., ALBEDO] = albedo * gain.astype(np.float32)
        return seen

    def _drawn_light(self, shape: Shape, normal: np.ndarray, focal: float) -> Illumination:
        random, points = self.random, places(shape)
        light, shade = np.zeros((*shape, 1), np.float32), np.ones((3, *shape), np.float32).transpose(1, 2, 0)
        glare, flash = np.zeros_like(light), self._chance(0.12)
        centre = random.normal(0, 0.08 if flash else 0.25, 2).astype(np.float32)
        if flash or self._chance(0.4):
            lamp = centre if flash or self._chance(0.6) else random.uniform(-0.8, 0.8, 2).astype(np.float32)
            away = np.square(points - lamp).sum(2, keepdims=True)
            light -= random.uniform(0.5, 2) * np.log1p(away * self._between(0.5, 8))
            if self._chance(0.3):
                light += random.uniform(0, 1.2) * (points @ heading(random.uniform(0, 7)))[..., None]
        if self._chance(0.15):  # A lens's vignette.
            light -= random.uniform(0.5, 4) * np.square(points).sum(2, keepdims=True) ** random.uniform(1, 2)
        if self._chance(0.8 if flash else 0.25):
            for _ in range(random.choice([1, 1, 1, 2])):
                along, size = random.uniform(0, 7), self._between(0.04, 0.35)
                axes = np.stack([heading(along) / (1 if flash else self._between(1, 3)), heading(along + np.pi / 2)], 1)
                away = np.square((points - centre) @ axes).sum(2, keepdims=True) / size**2
                lobe = 1 / (1 + away) ** 2 if self._chance(0.7) else np.exp(-(away ** random.uniform(1, 2)))
                glare += self._between(0.05, 1.5 if size < 0.15 else 0.6) * lobe
                centre = random.uniform(-0.4, 0.4, 2).astype(np.float32)
        if not flash and self._chance(0.5):
            left = self._between(0.05, 0.75) * _SKY_TINT ** random.uniform(-0.4, 1.3)
            if indoors := self._chance(0.3):  # Several lamps leave only a faint, soft shadow of either tint.
                left = random.uniform(0.5, 0.85) * _SKY_TINT ** random.uniform(-0.35, 0.25)
            shade *= shapes.cast_shadow(random, shape, *((1.5, 12) if indoors else (0.4, 7)))[..., None]
            shade = 1 - shade * (1 - left.clip(0, 0.95))
        bare = np.exp(np.multiply.outer(random.normal(1, 0.04, 3), light[..., 0] - light.mean(), dtype=np.float32))
        if light.any() and self._chance(0.4):  # Daylight from one side, and a warm lamp from the other.
            bare *= _SKY_TINT[:, None, None] ** (points @ heading(random.uniform(0, 7)) * random.uniform(0, 1.3))
        glare = np.multiply.outer(_SKY_TINT ** random.normal(0.1, 0.35), glare[..., 0]).transpose(1, 2, 0)
        return Illumination(bare.transpose(1, 2, 0), shade, glare, np.zeros_like(light), normal, focal)

    def _lighting(self, shape: Shape, clean: bool) -> Illumination:
        focal = self._between(0.7, 1.4) if self._chance(0.5) else 0.78
        normal = self._normal() if self._chance(0.3 if clean else 0.6) else np.array([0.0, 0, 1])
        if clean:
            ones = np.ones((3, *shape), np.float32).transpose(1, 2, 0)
            return Illumination(ones, ones, 0 * ones[..., :1], 0 * ones[..., :1], normal, focal)
        if shape[0] == shape[1] or not self.rendered or not self._chance(_RENDERED):
            return self._drawn_light(shape, normal, focal)
        rendered = self.rendered[int(self.random.integers(len(self.rendered)))]
        rendered = rendered.transposed() if shape[0] > shape[1] else rendered
        for axis in (0, 1):
            rendered = rendered.flipped(axis) if self._chance(0.5) else rendered
        return rendered

    def _other(self, shape: Shape, lighting: Illumination, albedo: np.ndarray, scene: float) -> np.ndarray:
        """The colour of something else: a photo with the probability `scene`, or another material or plain paint."""
        if self._chance(scene):
            return self.things.scene(self.random, shape)
        normal = lighting.normal if self._chance(0.6) else self._normal()
        other = self._surface(shape, normal, lighting.focal)[..., ALBEDO]
        mean = other[::8, ::8].mean((0, 1)) + 1e-4
        if self._chance(0.25):
            return (other / mean) ** 0.1 * (self.random.uniform(0.1, 0.9) * self.random.uniform(0.9, 1.1, 3))
        if self._chance(0.2):  # A kerb is often as grey as the road.
            return other * (albedo[::8, ::8].mean((0, 1)) / mean * self._between(0.6, 1.8))
        return other

    def _foreign(self, shape: Shape, lighting: Illumination, albedo: np.ndarray, clean: bool) -> np.ndarray:
        """Paint things over `albedo`, and give their mask."""
        random, layers = self.random, []
        if lighting.things.any():
            layers.append((self._other(shape, lighting, albedo, 0.5), lighting.things[..., 0]))
        elif not clean and self._chance(0.6):
            for kind in random.choice(5, random.choice([1, 1, 2, 3]), p=[0.37, 0.25, 0.13, 0.12, 0.13]):
                if kind == 0:
                    layers.append(self.things.draw(random, shape))
                elif kind in (1, 2):
                    mask = shapes.beyond_line(random, shape, 0.3, random.uniform(0.005, 0.03) * (kind == 2))
                    layers.append((self._other(shape, lighting, albedo, 0.3), mask))
                elif kind == 3:
                    layers.append((self._other(shape, lighting, albedo, 0), shapes.bars(random, shape, 1, 0.16)))
                else:
                    layers.append(card(random, shape))
        nearness = places(shape) @ lighting.normal[:2] + lighting.focal * lighting.normal[2]
        if (distance := nearness < 0.14).any():  # Towards the horizon the surface gives way to the scene.
            layers.insert(0, (self.things.scene(random, shape), distance.astype(np.float32)))
            if self._chance(0.7):
                skyline = nearness + 0.02 * shapes.fractal(random, shape, 3, 1.3) < random.uniform(0, 0.14)
                layers.insert(1, (sky(random, shape), (skyline & distance).astype(np.float32)))
        foreign = np.zeros(shape, np.float32)
        for colour, mask in layers:
            if np.maximum(foreign, mask)[::4, ::4].mean() < 0.6:
                albedo += (colour - albedo) * mask[..., None]
                foreign = np.maximum(foreign, mask)
        return foreign[..., None]

    def lesson(self, shape: Shape) -> Lesson:
        random, clean = self.random, self._chance(_CLEAN)
        lighting = self._lighting(shape, clean)
        seen = self._surface(shape, lighting.normal, lighting.focal, square=clean and self._chance(0.6))
        albedo, shade = seen[..., ALBEDO], lighting.shade
        foreign = self._foreign(shape, lighting, albedo, clean)
        arriving, glare = shade, lighting.glare
        if self._chance(0.6):  # Relief, whose own small shadows fade where the sun does not reach.
            ambient = np.minimum(shade.min((0, 1)), random.uniform(0.2, 1))
            relief = ambient * seen[..., UNDER_SKY] + (shade - ambient) * seen[..., UNDER_SUN]
            arriving = relief + (shade - relief) * foreign
            glare = glare * seen[..., SPARKLE] ** random.uniform(0, 1.3)
        diffuse = albedo * arriving * lighting.bare
        linear = diffuse + glare
        share = glare.mean(2, keepdims=True) / (linear.mean(2, keepdims=True) + 1e-4)

        # The camera: exposure, contrast, a shoulder that spares highlights, and noise.
        exposure = (self._between(0.1, 0.35) / linear[::8, ::8].mean()) ** random.uniform(0, 0.9)
        contrast = random.uniform(0.9, 1.3) if self._chance(0.5) else 1.0
        photo = (linear * np.float32(exposure / 0.2) + 1e-5) ** np.float32(contrast / 2.2) * np.float32(
            0.2 ** (1 / 2.2)
        )
        if self._chance(0.5):
            photo -= np.square((photo - 0.75).clip(0, 0.5))
        photo += random.standard_normal((*shape, 1), np.float32) * self._between(0.0005, 0.008)
        shade, light = contrast * np.log(shade), contrast * np.log(lighting.bare)
        return Lesson(photo.clip(0, 1), shade, light, share.clip(0, 1), foreign, lighting.normal[:2])
