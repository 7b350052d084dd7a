"""The folder that methods.py fills and claims.py reads: the example, the models, the figures and the sheets."""

import json
import platform
import sys
from pathlib import Path
from typing import Any

import numpy as np
import torch
from PIL import Image, ImageDraw, ImageFont

from benchmarks.scorers import tiles as scorer
from texcore.compute.filtering import resize
from texcore.files import write_bytes
from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.networks.model_file import Model, load_model

SIDE = 256
CPU = torch.device("cpu")
Cell = tuple[str, np.ndarray]
"""A caption and its picture."""


class Study:
    def __init__(self, folder: Path, example: Path | None = None) -> None:
        """The middle square of `example` is shrunk to 256² and kept. Without it, the folder's own is used."""
        self.folder, self.example_path = folder, folder / "example.png"
        if example:
            pixels = read_image(example).pixels
            span = min(pixels.shape[:2])
            top, left = ((side - span) // 2 for side in pixels.shape[:2])
            square = resize(pixels[top : top + span, left : left + span], (SIDE, SIDE))
            if not self.example_path.exists():
                write_image(self.example_path, square)
            elif np.abs(read_image(self.example_path).pixels - square).max() > 0.01:
                sys.exit(f"{folder} holds the results of another example. Choose another folder.")
        elif not self.example_path.exists():
            sys.exit(f"{folder} has no example. Run benchmarks/methods.py first, or give --example.")
        self.example = read_image(self.example_path).pixels

    def model_path(self, name: str) -> Path:
        path = self.folder / f"{name}.safetensors"
        if not path.exists():
            sys.exit(f"There is no {path}. Run benchmarks/methods.py with --only {name} first.")
        return path

    def model(self, name: str) -> Model:
        return load_model(self.model_path(name), CPU)

    @torch.inference_mode()
    def layer_distances(self, picture: np.ndarray) -> list[float]:
        """The scorer's relative Gram distance from the example, at each of its five layers."""
        ours, theirs = (scorer.grams(torch.tensor(x).permute(2, 0, 1), 5) for x in (picture, self.example))
        return [round(float((a - b).norm() / b.norm()), 3) for a, b in zip(ours, theirs, strict=True)]

    def distance(self, picture: np.ndarray) -> float:
        return round(float(np.mean(self.layer_distances(picture))), 3)

    def figures(self, name: str) -> dict[str, Any]:
        path = self.folder / f"{name}.json"
        return json.loads(path.read_text()) if path.exists() else {}

    def record(self, name: str, key: str, figures: dict[str, Any]) -> None:
        """Add to NAME.json, keeping what earlier runs put there."""
        machine = f"{platform.machine()}, {torch.get_num_threads()} threads, PyTorch {torch.__version__}"
        merged = self.figures(name) | {"machine": machine, key: figures}
        write_bytes(self.folder / f"{name}.json", json.dumps(merged, indent=2).encode())
        print(key, json.dumps(figures), flush=True)

    def sheet(self, name: str, rows: list[list[Cell]]) -> None:
        """NAME.jpg, with a caption under each picture."""
        gap, line = 6, 22
        size = (gap + max(map(len, rows)) * (SIDE + gap), gap + len(rows) * (SIDE + line + gap))
        sheet = Image.new("RGB", size, "white")
        draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(14)
        for row, cells in enumerate(rows):
            for column, (caption, pixels) in enumerate(cells):
                x, y = gap + column * (SIDE + gap), gap + row * (SIDE + line + gap)
                sheet.paste(Image.fromarray(np.rint(resize(pixels, (SIDE, SIDE)) * 255).astype(np.uint8)), (x, y))
                draw.text((x, y + SIDE + 3), caption, "black", font)
        sheet.save(self.folder / f"{name}.jpg", quality=85)
