"""Score what tiles.py is blind to: whether a tile keeps its example's order, and whether it repeats itself.

    python -m benchmarks.scorers.structure EXAMPLE TILE

order    how well the tile's lines recur at the example's own distances, allowing 12% of stretch. Higher is better.
         It means something only for an example with regular joints, rows or ribs:
         a good rubble wall can score 0.2
repeats  the largest share of the tile's fine detail that one shift brings back onto itself.
         Two copies side by side give about 1

The tile must have the example's texel density. No figure replaces looking. Needs numpy, scipy and pillow.
"""

import json
import sys
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

SIDE = 256


def read(path: str | Path, scale: float = 1) -> np.ndarray:
    image = Image.open(path).convert("RGB")
    return (
        np.array(
            image.resize((round(image.width * scale), round(image.height * scale)), Image.Resampling.LANCZOS)
        ).mean(2)
        / 255
    )


def lines(grey: np.ndarray) -> np.ndarray:
    """Strength and direction of the lines at each place, less their broad changes."""
    down, right = np.gradient(ndimage.gaussian_filter(grey, 0.8))
    tensor = ndimage.gaussian_filter(np.stack([down**2, right**2, 2**0.5 * down * right]), (0, 1.2, 1.2))
    tensor /= np.sqrt(tensor[:2].sum(0) + 1e-10)
    return tensor - ndimage.gaussian_filter(tensor, (0, 10, 10))


def recurrence(grey: np.ndarray, reach: int) -> np.ndarray:
    size = [side + reach for side in grey.shape]
    total, count = (
        np.fft.irfft2((np.abs(np.fft.rfft2(x, size)) ** 2).sum(0), size)
        for x in (lines(grey), np.ones((1, *grey.shape)))
    )
    found = np.roll(total / count.clip(1), (reach, reach), (0, 1))[: 2 * reach + 1, : 2 * reach + 1]
    return found / found[reach, reach]


def order(example: np.ndarray, tile: np.ndarray) -> float:
    reach = SIDE * 2 // 5
    lags = np.indices((2 * reach + 1,) * 2) - reach
    theirs, ours = recurrence(example, reach), recurrence(tile, 2 * reach)
    weight = (np.hypot(*lags) > SIDE / 10) * theirs.clip(0) ** 2
    stretches = np.linspace(0.88, 1.12, 25)
    kept = max(
        (weight * ndimage.map_coordinates(ours, [lags[0] * y + 2 * reach, lags[1] * x + 2 * reach], order=1)).sum()
        for y in stretches
        for x in stretches
    )
    return min(1.0, float(kept / (weight * theirs).sum()))


def repeats(tile: np.ndarray) -> float:
    spectrum = np.fft.fft2(tile - tile.mean())
    power = np.abs(spectrum) ** 2
    echo = np.fft.ifft2(power / (ndimage.uniform_filter(power, 5, mode="wrap").clip(0) + 1e-9)).real
    away = np.hypot(*np.meshgrid(*(np.fft.fftfreq(side) * side for side in tile.shape), indexing="ij")) > 16
    return float(echo[away].max() / echo[0, 0])


def score(example_path: str | Path, tile_path: str | Path) -> dict[str, float]:
    scale = SIDE / min(Image.open(example_path).size)
    example, tile = read(example_path, scale), read(tile_path, scale)
    figures = {"order": order(example, tile), "repeats": repeats(read(tile_path))}
    return {name: round(value, 3) for name, value in figures.items()}


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    print(json.dumps(score(*sys.argv[1:])))
