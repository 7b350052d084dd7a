"""A surface as a camera above it would see it: sun, cast shadows, sky, light that bounces, and gloss."""

from dataclasses import dataclass

import numpy as np

from scripts.maps_training.horizon import horizon
from scripts.maps_training.surfaces import CAVITY, COLOUR, HEIGHT, ROUGHNESS, SKY, TILT


@dataclass(frozen=True)
class Light:
    turn: float
    """Where the sun stands, in radians anticlockwise from the picture's right."""
    rise: float
    share: float
    """The sun's part of the light on level ground. The rest is the sky's."""
    softness: float = 0.05
    """The sun's radius in radians: small on a clear day, and large for a window or thin cloud."""
    warmth: float = 0
    """How much redder the sun is than the sky."""
    cavity: float = 0
    """Darkens hollows further, for the pores and undercuts that a height field cannot hold."""
    bounce: float = 1
    gloss: float = 0

    @classmethod
    def drawn(cls, random: np.random.Generator) -> "Light":
        overcast = random.random() < 0.12
        return cls(
            turn=random.uniform(0, 2 * np.pi),
            rise=np.radians(random.triangular(18, 48, 78)),
            share=0 if overcast else random.uniform(0.2, 0.88),
            softness=float(np.exp(random.uniform(np.log(0.03), np.log(0.4)))),
            warmth=random.uniform(-0.1, 0.4) * (random.random() < 0.5),
            cavity=random.uniform(0, 1.7),
            bounce=random.uniform(0, 1),
            gloss=random.uniform(0.3, 1.2) * (random.random() < 0.35),
        )


def _highlight(normal: np.ndarray, roughness: np.ndarray, sun: np.ndarray, softness: float) -> np.ndarray:
    """GGX for a dielectric, as a multiple of a white diffuse surface's light."""
    half = sun + np.array([0, 0, 1], np.float32)
    facing = (normal @ (half / np.linalg.norm(half))).clip(0, 1)
    alpha = np.where(roughness < 0, 0.7, roughness).clip(0.2) ** 4 + softness**2 / 4
    return 0.01 * alpha / (facing**2 * (alpha - 1) + 1) ** 2


def lit(surface: np.ndarray, light: Light, wrap: bool = False) -> np.ndarray:
    """Linear RGB, in which level, open ground shows its base colour."""
    albedo, tilt = surface[..., COLOUR].clip(1e-4) ** 2.2, surface[..., TILT]
    normal = np.dstack([tilt, np.sqrt((1 - tilt[..., 0] ** 2 - tilt[..., 1] ** 2).clip(0.01))])
    level = np.cos(light.rise)
    sun = np.array([np.cos(light.turn) * level, np.sin(light.turn) * level, np.sin(light.rise)], np.float32)
    clear = float(light.rise) - np.arctan(horizon(surface[..., HEIGHT], light.turn, wrap))
    direct = (0.5 + clear / (2 * light.softness + 0.1)).clip(0, 1) * (normal @ sun).clip(0) * (light.share / sun[2])
    sky = surface[..., SKY] * np.exp(-light.cavity * surface[..., CAVITY]) * (1 - light.share)
    tint = np.array([light.warmth, 0, -light.warmth], np.float32)
    arriving = direct[..., None] * (1 + tint * (1 - light.share)) + sky[..., None] * (1 - tint * light.share)
    # Where the sky is hidden, the surface sees itself.
    arriving += (1 - surface[..., SKY, None]) * (albedo[::4, ::4] * arriving[::4, ::4]).mean((0, 1)) * light.bounce
    seen = albedo * arriving
    if light.gloss:
        seen += (light.gloss * direct * _highlight(normal, surface[..., ROUGHNESS], sun, light.softness))[..., None]
    return seen
