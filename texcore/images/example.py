"""The picture, or set of maps, that a texture is learnt from."""

from dataclasses import dataclass

import numpy as np

from texcore import limits
from texcore.compute.threads import on_all_cores

CHANNELS = {"basecolor": 3, "normal": 3, "roughness": 1, "height": 1, "ao": 1, "metallic": 1, "opacity": 1}
"""Every map of a material, by the name that ends its file."""
_ROWS = 32


def filled(pixels: np.ndarray, usable: np.ndarray | None) -> np.ndarray:
    """`pixels` with the mean in place of whatever must not appear, so that no filter can spread it."""
    if usable is None:
        return pixels
    return np.where(usable[..., None], pixels, pixels[usable].mean(0, dtype=np.float64).astype(np.float32))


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

    @property
    def arrays(self) -> list[np.ndarray]:
        """All that it holds, in a fixed order."""
        return [self.maps[name] for name in sorted(self.maps)] + ([] if self.usable is None else [self.usable])

    def packed(self) -> dict[str, np.ndarray]:
        """The maps as integers of their depth, for a model file."""
        arrays = {
            name: np.rint(pixels.clip(0, 1) * (2 ** self.bits[name] - 1)).astype(f"uint{self.bits[name]}")
            for name, pixels in self.maps.items()
        }
        return arrays if self.usable is None else arrays | {"usable": self.usable}

    def rounded(self) -> "Example":
        """What `unpacked` makes of `packed`, a few rows at a time."""
        maps = {name: np.empty(self.maps[name].shape, np.float32) for name in CHANNELS if name in self.maps}

        def fill(top: int) -> None:
            for name, out in maps.items():
                white, rows = np.float32(2 ** self.bits[name] - 1), slice(top, top + _ROWS)
                np.divide(np.rint(self.maps[name][rows].clip(0, 1) * white), white, out=out[rows])

        on_all_cores(fill, range(0, self.size[1], _ROWS))
        return Example(maps, {name: self.bits[name] for name in maps}, self.usable)

    @classmethod
    def unpacked(cls, arrays: dict[str, np.ndarray]) -> "Example":
        """The inverse of `packed`. Raises ValueError if the arrays are no example."""
        shape = arrays["basecolor"].shape[:2] if "basecolor" in arrays else ()
        # In one order, whatever a file's is, since sums over the maps must come out the same.
        maps = {name: arrays[name] for name in CHANNELS if name in arrays}
        usable = arrays.get("usable")
        if (
            len(shape) != 2
            or min(shape) < limits.MIN_EXAMPLE_SIDE
            or any(a.shape != (*shape, CHANNELS[name]) or a.dtype not in ("u1", "u2") for name, a in maps.items())
            or (usable is not None and (usable.shape != shape or usable.dtype != bool or not usable.any()))
        ):
            raise ValueError("not an example")
        bits = {name: 8 * array.itemsize for name, array in maps.items()}
        return cls({name: array / np.float32(2 ** bits[name] - 1) for name, array in maps.items()}, bits, usable)
