"""The picture, or set of maps, that a texture is learnt from."""

from dataclasses import dataclass

import numpy as np

CHANNELS = {"basecolor": 3, "normal": 3, "roughness": 1, "height": 1, "ao": 1, "metallic": 1, "opacity": 1}
"""Every map of a material, by the name that ends its file."""


@dataclass(frozen=True)
class Example:
    maps: dict[str, np.ndarray]
    """Name -> float32 (H, W, CHANNELS[name]) in 0..1, all of one size, top row first.

    There is always a basecolor, sRGB-encoded. A normal is OpenGL's, stored as (n + 1) / 2.
    """
    bits: dict[str, int]
    """Name -> 8 or 16: the depth that keeps the map's precision."""
    usable: np.ndarray | None = None
    """Bool (H, W), False where a pixel must never appear in a result. None if all may."""

    @property
    def colour(self) -> np.ndarray:
        return self.maps["basecolor"]

    @property
    def size(self) -> tuple[int, int]:
        """(width, height)."""
        return self.colour.shape[1], self.colour.shape[0]
