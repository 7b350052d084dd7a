"""Small scans of a made-up stone, whose true maps are known."""

import numpy as np
from scipy import ndimage

from benchmarks.scan_photos import Surface, by_hand, take

SIDE = 160


def stone(side=SIDE, seed=0, roughness=0.8):
    """Rounded lumps between narrow cracks, with a colour that has nothing to do with them."""
    random = np.random.default_rng(seed)

    def noise(width, channels=1):
        values = ndimage.gaussian_filter(random.normal(size=(side, side, channels)), (width, width, 0), mode="wrap")
        return values / values.std()

    height = (2.5 * np.sqrt(noise(6) ** 2 + 0.02) + 0.2 * noise(1.3))[..., 0]
    down, right = ((np.roll(height, -1, axis) - np.roll(height, 1, axis)) / 2 for axis in (0, 1))
    normal = np.dstack([-right, down, np.ones_like(height)])
    colour = np.exp(0.15 * noise(1.2) + 0.06 * noise(2, 3)) * (0.3, 0.24, 0.18)
    return Surface(colour, normal / np.linalg.norm(normal, axis=2, keepdims=True), np.full((side, side, 1), roughness))


def hand_shots(count):
    return by_hand(np.random.default_rng(count), count)


def photographed(folder, count=6, side=SIDE, shots=None, **surface):
    """The paths of the photos."""
    return take(stone(side, **surface), shots or hand_shots(count), folder, np.random.default_rng(1))
