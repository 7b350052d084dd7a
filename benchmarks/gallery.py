"""Draw the gallery: each model's tile 2×2, beside a Cycles render of its material.

python -m benchmarks.gallery MODEL... --blender-python .blender-envs/4.5/bin/python -o docs/images/gallery
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from texcore.images.read import read_image
from texcore.images.resize import resize
from texcore.images.write import write_image
from texcore.jobs.requests import MaterialRequest
from texcore.jobs.run import run

SIDE = 448


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--blender-python", type=Path, required=True, help="an interpreter with the bpy wheel")
    parser.add_argument("-o", "--output", type=Path, required=True)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for model in options.models:
            run(MaterialRequest(source=model, output=Path(scratch, model.stem), name="tile"))
        folders = [Path(scratch, model.stem, "tile_1") for model in options.models]
        scene = Path(__file__).with_name("gallery_scene.py")
        subprocess.run([options.blender_python, scene, str(SIDE), *folders], check=True, stdout=subprocess.DEVNULL)
        for model, folder in zip(options.models, folders, strict=True):
            tile = resize(read_image(folder / "tile_basecolor.png").pixels, (SIDE // 2, SIDE // 2), wrap=True)
            pair = np.hstack([np.tile(tile, (2, 2, 1)), read_image(folder / "render.png").pixels])
            write_image(options.output / f"{model.stem}.jpg", pair)


if __name__ == "__main__":
    main()
