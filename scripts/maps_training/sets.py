"""The scanned and authored sets, and their split. Near-duplicates share a group, and a group stays on one side."""

import csv
import zlib
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from PIL import Image

from scripts.maps_training.surfaces import surface_of

Split = Literal["training", "validation", "test"]


class Entry(NamedTuple):
    folder: Path
    category: str
    group: str


def split_of(group: str) -> Split:
    share = zlib.crc32(group.encode()) % 100
    return "test" if share < 13 else "validation" if share < 23 else "training"


def entries(folder: Path, split: Split) -> list[Entry]:
    """`folder` holds index.csv, with the columns asset, category and group, and a folder for each asset."""
    with (folder / "index.csv").open(newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if split_of(row["group"]) == split]
    return [Entry(folder / row["asset"], row["category"], row["group"]) for row in rows]


def _read(path: Path) -> np.ndarray:
    with Image.open(path) as image:
        return np.asarray(image.convert("RGB"), np.float32) / 255


def read_surface(folder: Path) -> np.ndarray:
    colour, normal = _read(folder / "color.jpg"), _read(folder / "normal.jpg") * 2 - 1
    normal[..., :2] -= normal[..., :2].mean((0, 1))
    normal /= np.linalg.norm(normal, axis=2, keepdims=True).clip(1e-6)
    known = (folder / "roughness.jpg").exists()
    roughness = _read(folder / "roughness.jpg")[..., 0] if known else np.full(colour.shape[:2], -1, np.float32)
    return surface_of(colour, normal[..., :2], roughness)
