"""The pictures that a stylizer trains on: the user's, scikit-image's photographs, and scenes drawn on the spot."""

from collections.abc import Sequence
from importlib.resources import files

import numpy as np
import torch
import torch.nn.functional as F
from PIL import Image
from torch import Tensor

_PHOTOGRAPHS = ("astronaut.png", "chelsea.png", "coffee.png", "rocket.jpg", "motorcycle_left.png", "camera.png")
_OWN_SHARE = 0.75
"""The share of samples that are the user's pictures, if there are any. The rest keep a style from overfitting."""
_DRAWN_SHARE = 0.4
"""The share of the other samples that are drawn. Renders have flat areas and clean edges, which photographs lack."""


class Content:
    """A supply of training pictures. It takes its randomness from PyTorch's generator on the CPU."""

    def __init__(self, pictures: Sequence[np.ndarray] = ()) -> None:
        """`pictures` are the user's own: uint8 sRGB (H, W, 3), at about the size at which they will be painted."""
        self.own = [torch.from_numpy(picture).permute(2, 0, 1) for picture in pictures]
        self.photographs = []
        for name in _PHOTOGRAPHS:
            if (bundled := files("skimage") / "data" / name).is_file():
                with bundled.open("rb") as file:
                    self.photographs.append(
                        torch.from_numpy(np.array(Image.open(file).convert("RGB"))).permute(2, 0, 1)
                    )

    def sample(self, batch: int, side: int) -> Tensor:
        """sRGB (batch, 3, side, side) in 0..1, channels-last."""
        return torch.stack([self._one(side) for _ in range(batch)]).contiguous(memory_format=torch.channels_last)

    def preview_picture(self, side: int) -> Tensor:
        """(1, 3, side, side): always the same picture, for previews."""
        if not (pictures := self.own or self.photographs[2:] or self.photographs):
            return draw_scene(side)[None]
        _, height, width = pictures[0].shape
        span = min(height, width)
        return _square(pictures[0], (height - span) // 2, (width - span) // 2, span, side)[None]

    def _one(self, side: int) -> Tensor:
        if self.own and _uniform() < _OWN_SHARE:
            return _crop(self.own[_below(len(self.own))], side)
        if not self.photographs or _uniform() < _DRAWN_SHARE:
            return draw_scene(side)
        return _recolour(_crop(self.photographs[_below(len(self.photographs))], side))


def _uniform(low: float = 0.0, high: float = 1.0) -> float:
    return low + (high - low) * float(torch.rand(()))


def _below(count: int) -> int:
    return int(torch.randint(count, ()))


def _square(picture: Tensor, top: int, left: int, span: int, side: int) -> Tensor:
    square = picture[None, :, top : top + span, left : left + span] / 255
    return F.interpolate(square, (side, side), mode="bilinear", antialias=True)[0]


def _crop(picture: Tensor, side: int) -> Tensor:
    """A random square at a random scale. A close crop has fine detail, and a wide one a picture's range of tones."""
    _, height, width = picture.shape
    whole = min(height, width)
    span = min(whole, round(side * (whole / side) ** _uniform(0, 1.2)))
    square = _square(picture, _below(height - span + 1), _below(width - span + 1), span, side)
    return square.flip(2) if _uniform() < 0.5 else square


def _recolour(picture: Tensor) -> Tensor:
    """Vary hue, saturation, brightness and contrast at random, since the few bundled photographs are mostly warm."""
    if _uniform() < 0.6:
        picture = picture[torch.randperm(3)]
    grey = picture.mean(0, keepdim=True)
    picture = (grey + _uniform(0.3, 1.3) * (picture - grey)).clamp(0, 1) ** (2 ** _uniform(-0.7, 0.7))
    contrast = _uniform(0.5, 1.0)
    return picture * contrast + _uniform(0, 1 - contrast)


def draw_scene(side: int) -> Tensor:
    """(3, side, side): smoothly shaded balls and boxes before a sky and a floor, like a plain render."""
    y, x = torch.meshgrid(*[torch.linspace(-1, 1, side)] * 2, indexing="ij")
    pixel = 2 / side

    def shaded(shade: Tensor) -> Tensor:
        colour = torch.rand(1).mul(0.85).add(0.1).lerp(torch.rand(3), _uniform(0, 0.8))
        return colour[:, None, None] * (1 + _uniform(-0.35, 0.35) * shade)

    def cover(distance: Tensor, softness: float) -> Tensor:
        return (0.5 - distance / softness).clamp(0, 1)

    scene = shaded(y).lerp(shaded(x + y), cover(_uniform(-0.6, 0.8) + _uniform(-0.3, 0.3) * x - y, 1.5 * pixel))
    for _ in range(1 + _below(5)):
        angle = torch.tensor(_uniform(-1.6, 1.6) if _uniform() < 0.6 else 0.0)
        dx, dy = x - _uniform(-0.9, 0.9), y - _uniform(-0.9, 0.9)
        u, v = dx * angle.cos() + dy * angle.sin(), dy * angle.cos() - dx * angle.sin()
        a, b = 2 ** _uniform(-3.5, -0.5), 2 ** _uniform(-2.5, -0.5)
        if _uniform() < 0.5:
            distance, shade = torch.hypot(u, v) - b, u / b
        else:
            distance, shade = torch.maximum(u.abs() - a, v.abs() - b), (u - a * _uniform(-1, 1)).sign()
        if _uniform() < 0.3:
            shadow = cover(distance.roll((side // 12, side // 12), (0, 1)), _uniform(0.05, 0.3))
            scene = scene * (1 - 0.4 * shadow)
        scene = scene.lerp(shaded(shade), cover(distance, 1.5 * pixel))
    return scene.clamp(0, 1)
