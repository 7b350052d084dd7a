"""A contact sheet: every variant's thumbnail above its seed."""

import math
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from texcore.images.read import read_image
from texcore.images.write import write_image

_GAP = 8
_LABEL = 22


def write_contact_sheet(folder: Path, name: str, thumbnails: dict[int, Path]) -> Path:
    """`thumbnails` is seed -> file, all of one size."""
    height, width = read_image(next(iter(thumbnails.values()))).pixels.shape[:2]
    columns = math.ceil(math.sqrt(len(thumbnails)))
    across, down = max(width, 120) + _GAP, height + _LABEL + _GAP
    sheet = Image.new("RGB", (columns * across + _GAP, math.ceil(len(thumbnails) / columns) * down + _GAP), "#202020")
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(15)
    for index, (seed, path) in enumerate(thumbnails.items()):
        x, y = _GAP + index % columns * across, _GAP + index // columns * down
        sheet.paste(Image.fromarray(np.rint(read_image(path).pixels * 255).astype(np.uint8)), (x, y))
        draw.text((x, y + height + 3), f"seed {seed}", "#e0e0e0", font)
    path = folder / f"{name}_variants.png"
    write_image(path, np.asarray(sheet, np.float32) / 255)
    return path
