"""Draw the gallery: each material's tile 2×2, beside a Cycles render of it.

python -m benchmarks.gallery VARIANT... --blender-python .blender-envs/4.5/bin/python -o docs/images/gallery

A VARIANT is one seed's folder from `texcore material`. A sketch.png in it takes the place of the top left tile.
"""

import argparse
import subprocess
from pathlib import Path

import numpy as np

from texcore.compute.filtering import resize
from texcore.images.read import read_image
from texcore.images.write import write_image

SIDE = 448


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("variants", type=Path, nargs="+")
    parser.add_argument("--blender-python", type=Path, required=True, help="an interpreter with the bpy wheel")
    parser.add_argument("-o", "--output", type=Path, required=True)
    options = parser.parse_args()
    folders, scene = [folder.resolve() for folder in options.variants], Path(__file__).with_name("gallery_scene.py")
    subprocess.run([options.blender_python, scene, str(SIDE), *folders], check=True, stdout=subprocess.DEVNULL)
    for folder in folders:
        tile = resize(read_image(next(folder.glob("*_basecolor.png"))).pixels, (SIDE // 2, SIDE // 2), wrap=True)
        pair = np.hstack([np.tile(tile, (2, 2, 1)), read_image(folder / "render.png").pixels])
        if (sketch := folder / "sketch.png").exists():
            pair[: SIDE // 2, : SIDE // 2] = resize(read_image(sketch).pixels, (SIDE // 2, SIDE // 2))
        write_image(options.output / f"{folder.name.rpartition('_')[0]}.jpg", pair)


if __name__ == "__main__":
    main()
