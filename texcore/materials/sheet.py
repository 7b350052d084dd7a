"""A contact sheet: every variant's thumbnail above its seed."""

import math

import numpy as np
from PIL import Image, ImageDraw, ImageFont

_GAP = 8
_LABEL = 22


def contact_sheet(thumbnails: dict[int, np.ndarray]) -> np.ndarray:
    """Seed -> uint8 (H, W, 3), all of one size, to sRGB (H', W', 3) in 0..1."""
    height, width = next(iter(thumbnails.values())).shape[:2]
    columns = math.ceil(math.sqrt(len(thumbnails)))
    across, down = max(width, 120) + _GAP, height + _LABEL + _GAP
    sheet = Image.new("RGB", (columns * across + _GAP, math.ceil(len(thumbnails) / columns) * down + _GAP), "#202020")
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(15)
    for index, (seed, pixels) in enumerate(thumbnails.items()):
        x, y = _GAP + index % columns * across, _GAP + index // columns * down
        sheet.paste(Image.fromarray(pixels), (x, y))
        draw.text((x, y + height + 3), f"seed {seed}", "#e0e0e0", font)
    return np.asarray(sheet, np.float32) / 255
