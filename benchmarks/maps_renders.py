"""Render sets under a low sun: the real maps, then those from brightness, then the network's, from the same photo.

python -m benchmarks.maps_renders SET... --blender-python .blender-envs/4.5/bin/python -o FOLDER

A SET that is a picture has no real maps, and is shown itself in their place.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.maps import write_photo
from texcore import MapsRequest, run
from texcore.compute.filtering import resize
from texcore.images.read import read_image
from texcore.images.write import write_image

SIDE = 512
_REAL = {"basecolor": "color.jpg", "normal": "normal.jpg", "roughness": "roughness.jpg"}


def _prepare(source: Path, scratch: Path) -> list[Path]:
    """The folders to render."""
    real, guessed = scratch / "real", [scratch / "brightness", scratch / "network"]
    real.mkdir(parents=True)
    photo = write_photo(source, scratch / "photo.png") if source.is_dir() else source
    for folder in guessed:
        run(MapsRequest.checked(source=photo, output=folder, name="tile", derive=folder.name))
    if not source.is_dir():
        write_image(real / "render.png", resize(read_image(source).pixels, (SIDE, SIDE)))
        return guessed
    for role, name in _REAL.items():
        write_image(real / f"tile_{role}.png", read_image(source / name).pixels)
    return [real, *guessed]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", type=Path, nargs="+")
    parser.add_argument("--blender-python", type=Path, required=True, help="an interpreter with the bpy wheel")
    parser.add_argument("-o", "--output", type=Path, required=True)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folders = [folder for source in options.sets for folder in _prepare(source, Path(scratch, source.stem))]
        scene = Path(__file__).with_name("maps_scene.py")
        subprocess.run([options.blender_python, scene, str(SIDE), *folders], check=True, stdout=subprocess.DEVNULL)
        for source in options.sets:
            renders = [Path(scratch, source.stem, name, "render.png") for name in ("real", "brightness", "network")]
            write_image(options.output / f"{source.stem}.png", np.hstack([read_image(p).pixels for p in renders]))


if __name__ == "__main__":
    main()
