"""In the backend: read the photo before Blender is installed for it, and keep its thumbnail."""

import sys
from pathlib import Path

from PIL import Image

from scripts.demo.plan import Plan
from texcore import InputError, TexcoreError, limits
from texcore.files import replacing
from texcore.images.read import read_image


def main(plan: Plan, example: str) -> None:
    path = Path(plan.photo)
    if example:
        from skimage import data

        with replacing(path) as partial:
            Image.fromarray(getattr(data, example)()).save(partial)
    picture = read_image(path)
    if min(picture.pixels.shape[:2]) < limits.MIN_EXAMPLE_SIDE:
        raise InputError(f"{path} is too small. Use at least {limits.MIN_EXAMPLE_SIDE} pixels a side, and best 500.")
    thumbnail = Image.fromarray((picture.pixels * 255).round().astype("uint8"))
    if picture.alpha is not None:
        thumbnail.putalpha(Image.fromarray((picture.alpha * 255).round().astype("uint8")))
    thumbnail.thumbnail((plan.tile_side, plan.tile_side))
    thumbnail.save(plan.thumbnail("photo"))


if __name__ == "__main__":
    try:
        main(Plan.given(), sys.argv[2])
    except TexcoreError as error:
        sys.exit(f"Error: {error}")
