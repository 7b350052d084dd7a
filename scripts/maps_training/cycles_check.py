"""Compare the training pictures' lighting with Cycles, which renders the same surfaces as real geometry.

python -m scripts.maps_training.cycles_check SET... --blender-python .blender-envs/4.5/bin/python -o sheet.png
"""

import argparse
import subprocess
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
from PIL import Image

from scripts.maps_training.lighting import Light, lit
from scripts.maps_training.sets import read_surface
from scripts.maps_training.surfaces import COLOUR, HEIGHT, view

_SIDE, _INNER = 192, np.s_[32:-32, 32:-32]
_LIGHTS = {
    "Low sun": Light(turn=2.4, rise=np.radians(25), share=0.8),
    "High sun": Light(turn=5.5, rise=np.radians(60), share=0.6),
    "Overcast": Light(turn=0, rise=1, share=0),
}


def _surface(folder: Path) -> np.ndarray:
    """Enlarged and of one colour, so that the comparison is of the light, and not of how pixels are filtered."""
    surface = view(read_surface(folder), _SIDE, 0, 0, 0.0, 2.0, False)
    surface[..., COLOUR] = surface[..., COLOUR].mean((0, 1))
    return surface


def _compared(albedo: np.ndarray, ours: np.ndarray, cycles: np.ndarray) -> list[float]:
    """The shadings' correlation, and how many 8-bit levels from Cycles our picture and the unlit one are."""
    albedo, ours, cycles = (linear[_INNER].clip(1e-4, 1) ** (1 / 2.2) for linear in (albedo, ours, cycles))
    alike = np.corrcoef((ours / albedo).ravel(), (cycles / albedo).ravel())[0, 1]
    return [alike, 255 * np.abs(ours - cycles).mean(), 255 * np.abs(albedo - cycles).mean()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", type=Path, nargs="+", help="folders with color.jpg and normal.jpg")
    parser.add_argument("--blender-python", type=Path, required=True, help="an interpreter with the bpy wheel")
    parser.add_argument("-o", "--output", type=Path, help="a sheet of pairs, with ours on the left")
    options = parser.parse_args()
    surfaces = [_surface(folder) for folder in options.sets]
    columns = []
    print("| Light | Correlation of the shading | Levels from Cycles | The same, unlit |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(scratch, f"{index}.npz") for index in range(len(surfaces))]
        for name, light in _LIGHTS.items():
            for path, surface in zip(paths, surfaces, strict=True):
                np.savez(path, height=surface[..., HEIGHT], albedo=surface[..., COLOUR] ** 2.2, **asdict(light))
            scene = Path(__file__).with_name("cycles_scene.py")
            subprocess.run([options.blender_python, scene, *paths], check=True, stdout=subprocess.DEVNULL)
            pairs = [
                (lit(s, light, True), np.load(p.with_suffix(".npy"))) for s, p in zip(surfaces, paths, strict=True)
            ]
            rows = [_compared(s[..., COLOUR] ** 2.2, *pair) for s, pair in zip(surfaces, pairs, strict=True)]
            print("| {} | {:.2f} | {:.1f} | {:.1f} |".format(name, *np.mean(rows, 0)))
            columns.append(np.vstack([np.hstack([picture[_INNER] for picture in pair]) for pair in pairs]))
    if options.output:
        Image.fromarray((np.hstack(columns).clip(0, 1) ** (1 / 2.2) * 255).astype(np.uint8)).save(options.output)


if __name__ == "__main__":
    main()
