"""An asset's preview: a lit ball with the material's maps. Blender's own takes minutes without a graphics card."""

from pathlib import Path
from typing import Any

import bpy

from .. import images
from .rendered import unit

_SIDE = 256
_LIGHT = (-0.45, 0.55, 0.7)
_TILES = 0.45
"""How many tiles there are in one radian of the ball."""


def _sampled(path: Path, colour: bool, u: Any, v: Any) -> Any:
    import numpy as np

    image = bpy.data.images.load(str(path))
    try:
        image.colorspace_settings.is_data = not (colour and path.suffix == ".exr")
        aspect = image.size[0] / max(1, image.size[1])
        image.scale(_SIDE, _SIDE)
        pixels = images.as_stored(images.pixels_of(image), colour and path.suffix == ".exr")
    finally:
        bpy.data.images.remove(image)
    rows, columns = (np.floor(share * _SIDE).astype(int) % _SIDE for share in (0.5 - v * aspect, 0.5 + u))
    return pixels[rows, columns, :3]


def paint(material: bpy.types.Material, maps: dict[str, Path]) -> None:
    import numpy as np

    y, x = (np.indices((_SIDE, _SIDE)) + 0.5) / _SIDE * 2.1 - 1.05
    ball = unit(np.dstack([x, y, np.sqrt(np.maximum(1 - x * x - y * y, 1e-4))]))
    u, v = _TILES * np.arctan2(ball[..., 0], ball[..., 2]), _TILES * np.arcsin(ball[..., 1])
    across = unit(np.cross((0, 1, 0), ball))
    slopes = _sampled(maps["normal"], False, u, v) * 2 - 1
    normal = unit(across * slopes[..., :1] + np.cross(ball, across) * slopes[..., 1:2] + ball * slopes[..., 2:])
    light = 0.12 + 1.15 * np.maximum(normal @ _LIGHT, 0)[..., None]
    colour = (_sampled(maps["basecolor"], True, u, v) * light ** (1 / 2.2)).clip(0, 1)
    inside = ((1 - np.hypot(x, y)) * _SIDE / 2).clip(0, 1)[..., None]
    made = material.preview_ensure()
    made.image_size = (_SIDE, _SIDE)
    made.image_pixels_float.foreach_set(np.dstack([colour * inside, inside]).astype("f4").ravel())
