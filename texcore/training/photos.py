"""A folder of photos, at the size at which Li and Wand 2016 train on them."""

import math
from pathlib import Path

import numpy as np

from texcore.errors import InputError
from texcore.images.folders import list_images
from texcore.images.read import read_image
from texcore.images.resize import resize

MOST = 200
LONGER_SIDE = 384


def read_photos(folder: Path) -> list[np.ndarray]:
    """An even choice of the folder's pictures, as uint8 sRGB (H, W, 3)."""
    paths = list_images(folder)
    if not paths:
        raise InputError(f"{folder} holds no pictures. Choose a folder of photographs, or none for the built-in ones.")
    photos = []
    for path in paths[:: math.ceil(len(paths) / MOST)]:
        pixels = read_image(path).pixels
        height, width = pixels.shape[:2]
        scale = min(1.0, LONGER_SIDE / max(height, width))
        small = resize(pixels, (max(1, round(width * scale)), max(1, round(height * scale))))
        photos.append(np.rint(small.clip(0, 1) * 255).astype(np.uint8))
    return photos
