"""Foreign objects for the lessons: cut from real photos, or drawn."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageOps

from scripts.photo_training.shapes import Shape, fractal, heading, limbs, planar, start_point

Thing = tuple[np.ndarray, np.ndarray]
"""Its linear colour (height, width, 3), and where it is (height, width)."""
_LINEAR = ((np.arange(256) / 255) ** 2.2).astype(np.float32)


def _placed(random: np.random.Generator, image: Image.Image, shape: Shape, size: float) -> Thing:
    """An RGBA picture at any turn, with a longer side of `size` times the lesson's."""
    image = ImageOps.contain(image, (max(4, round(size * max(shape))),) * 2, Image.Resampling.BILINEAR)
    cos, sin = heading(random.integers(4) * np.pi / 2 + random.normal(0, random.choice([0.05, 0.5])))
    matrix = np.array([[cos, -sin], [sin, cos]])
    shift = np.divide(image.size, 2) - matrix @ start_point(random, shape, 0.35)
    placed = image.transform(
        shape[::-1], Image.Transform.AFFINE, np.c_[matrix, shift].ravel().tolist(), Image.Resampling.BILINEAR
    )
    pixels = np.asarray(placed)
    return planar(_LINEAR[pixels[..., :3]]), pixels[..., 3] / np.float32(255)


def card(random: np.random.Generator, shape: Shape) -> Thing:
    """A scale card, a ruler, a label or a socket."""
    height = int(random.integers(10, 80))
    paper = random.integers(180, 256) - random.integers(0, random.choice([10, 170]), 3)
    image = Image.new("RGBA", (96, height), (*paper.tolist(), 255))
    draw, step = ImageDraw.Draw(image), int(random.integers(2, 14))
    for _ in range(random.integers(0, 4)):
        top, ink = int(random.integers(height)), tuple(random.integers(0, random.choice([50, 255]), 3).tolist())
        for left in range(4, 92, 2 * step):
            draw.rectangle([left, top, left + step - 1, top + int(random.integers(3, 12))], ink)
    return _placed(random, image, shape, random.uniform(0.08, 0.45))


def sky(random: np.random.Generator, shape: Shape) -> np.ndarray:
    """Linear colour: blue or overcast, with clouds."""
    blue = random.uniform(0.4, 1) * np.array([0.3, 0.55, 1], np.float32) ** random.uniform(0, 1.3)
    clouds = (fractal(random, shape, 2, 1.8) * random.uniform(0, 0.5) + random.uniform(-0.2, 0.7)).clip(0, 1)
    return planar(blue + (random.uniform(0.5, 1.2) - blue) * clouds[..., None])


class Things:
    def __init__(self, folder: Path) -> None:
        """`folder` holds photos of things and scenes at any depth. Those with an alpha are cut-outs."""
        self._scenes: list[Image.Image] = []
        self._cut_outs: list[Image.Image] = []
        for path in sorted(path for path in folder.rglob("*") if path.suffix.lower() in (".png", ".jpg", ".jpeg")):
            with Image.open(path) as image:
                picture = ImageOps.contain(image.convert("RGBA"), (256, 256))
            if np.asarray(picture)[..., 3].min() > 0:
                self._scenes.append(picture.convert("RGB"))
            elif box := picture.getbbox():
                self._cut_outs.append(picture.crop(box))

    def scene(self, random: np.random.Generator, shape: Shape) -> np.ndarray:
        """Linear colour: a part of a photo, over the whole picture."""
        image, share = self._scenes[random.integers(len(self._scenes))], random.uniform(0.5, 1)
        left, top = random.uniform(0, 1 - share, 2) * image.size
        box = left, top, left + share * image.width, top + share * image.height
        return planar(_LINEAR[np.asarray(image.resize(shape[::-1], Image.Resampling.BILINEAR, box))])

    def draw(self, random: np.random.Generator, shape: Shape) -> Thing:
        if self._cut_outs and random.random() < 0.5:
            cut_out = self._cut_outs[random.integers(len(self._cut_outs))]
            return _placed(random, cut_out, shape, random.uniform(0.1, 0.6))
        return self.scene(random, shape), limbs(random, shape, random.uniform(0.03, 0.13))
