"""Score maps guessed from one picture against the real ones, independently of the product.

    python -m benchmarks.scorers.maps photo SET OUT.png
        a stand-in for a photo of the set: its colour under a sun and a sky
    python -m benchmarks.scorers.maps score SET FOLDER
        one line of JSON for FOLDER's *_normal, *_height, *_roughness and *_basecolor

SET is a folder with color.jpg, normal.jpg (OpenGL) and perhaps roughness.jpg.
The guessed maps must be in register with it.

slopes     correlation of the guessed slopes with the real ones, fine and coarse alike. Higher is better
angle      mean angle to the real normal, in degrees. `flat` is the same for a flat normal
height     correlation with the real relief. Under -0.1, the relief is inside out
roughness  mean error
colour     mean error of the base colour in 8-bit levels, after one gain for the whole picture

Needs numpy, scipy and pillow.
"""

import json
import sys
import zlib
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage


def read(path: Path) -> np.ndarray:
    pixels = np.atleast_3d(np.array(Image.open(path)))
    return pixels[..., :3] / (255 if pixels.dtype == np.uint8 else 65535)


def normals(path: Path) -> np.ndarray:
    """Unit normals, with the set's mean tilt taken out."""
    vectors = read(path) * 2 - 1
    vectors[..., :2] -= vectors[..., :2].mean((0, 1))
    return vectors / np.linalg.norm(vectors, axis=2, keepdims=True).clip(1e-6)


def blur(image: np.ndarray, sigma: float) -> np.ndarray:
    return ndimage.gaussian_filter(image, (sigma, sigma, 0), mode="wrap")


def relief(normal: np.ndarray) -> np.ndarray:
    """The height, in pixels, whose slopes are closest to the normal's."""
    right, down = -normal[..., 0] / normal[..., 2].clip(0.2), normal[..., 1] / normal[..., 2].clip(0.2)
    fy, fx = np.meshgrid(*(2j * np.pi * np.fft.fftfreq(side) for side in right.shape), indexing="ij")
    return np.fft.ifft2((fx * np.fft.fft2(right) + fy * np.fft.fft2(down)) / (fx**2 + fy**2 - 1e-9)).real[..., None]


def photo(folder: Path) -> np.ndarray:
    """The sun's direction, height and share of the light are drawn from the set's name."""
    random, normal = np.random.default_rng(zlib.crc32(folder.name.encode())), normals(folder / "normal.jpg")
    turn, rise, share = random.uniform(0, 2 * np.pi), np.radians(random.uniform(35, 65)), random.uniform(0.3, 0.75)
    sun = np.array([np.cos(turn) * np.cos(rise), np.sin(turn) * np.cos(rise), np.sin(rise)])
    height = relief(normal)
    sky = np.prod([1 / (1 + 1.5 * ((blur(height, sigma) - height) / sigma).clip(0)) for sigma in (2, 6, 18)], 0)
    ahead = [
        np.roll(height, (round(step * np.sin(turn)), -round(step * np.cos(turn))), (0, 1)) - step * np.tan(rise)
        for step in (2, 4, 8, 14)
    ]
    lit = (1 - (np.max(ahead, 0) - height)).clip(0, 1) * (normal @ sun).clip(0)[..., None] / sun[2]
    return (read(folder / "color.jpg") ** 2.2 * (share * lit + (1 - share) * sky)).clip(0, 1) ** (1 / 2.2)


def correlation(a: np.ndarray, b: np.ndarray) -> float:
    a, b = a - a.mean((0, 1)), b - b.mean((0, 1))
    return float((a * b).sum() / np.sqrt((a**2).sum() * (b**2).sum() + 1e-12))


def score(folder: Path, guessed: Path) -> dict[str, float]:
    found = {tag: next(guessed.rglob(f"*_{tag}.png")) for tag in ("normal", "height", "roughness", "basecolor")}
    real, ours = normals(folder / "normal.jpg"), normals(found["normal"])
    heights = [height - blur(height, 32) for height in (relief(real), read(found["height"])[..., :1])]
    true_colour, colour = read(folder / "color.jpg"), read(found["basecolor"])
    figures = {
        "slopes": np.mean([correlation(blur(real[..., :2], sigma), blur(ours[..., :2], sigma)) for sigma in (0.7, 3)]),
        "angle": np.degrees(np.arccos((real * ours).sum(2).clip(-1, 1))).mean(),
        "flat": np.degrees(np.arccos(real[..., 2].clip(-1, 1))).mean(),
        "height": correlation(*heights),
        "colour": 255 * np.abs(colour * true_colour.mean() / colour.mean() - true_colour).mean(),
    }
    if (folder / "roughness.jpg").exists():
        figures["roughness"] = np.abs(read(folder / "roughness.jpg")[..., 0] - read(found["roughness"])[..., 0]).mean()
    return {name: round(float(value), 3) for name, value in figures.items()}


if __name__ == "__main__":
    if len(sys.argv) != 4 or sys.argv[1] not in ("photo", "score"):
        sys.exit(__doc__)
    if sys.argv[1] == "photo":
        Image.fromarray((photo(Path(sys.argv[2])) * 255).round().astype(np.uint8)).save(sys.argv[3])
    else:
        print(json.dumps(score(Path(sys.argv[2]), Path(sys.argv[3]))))
