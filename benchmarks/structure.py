"""How well tiles keep their examples' order, and how little they repeat, beside G'MIC where it is installed.

    python -m benchmarks.structure MATERIALS -o OUT [--roll 3] [--methods draft trained matchpatch frame img2texture]

MATERIALS holds a folder with a color.jpg for each material. If it has an index.csv with a `structured` column, only
those marked yes are used. Each colour is cropped to 7/8, so that it does not tile, and the tile is 1.5× as wide.
A smaller tile is repeated to that size, so its seam is not measured rightly.
texcore's tiles are the base colours that `texcore material` writes.
OUT gets every tile, scores.json, and sheets that show each tile beside its example at the same scale.
"""

import argparse
import csv
import json
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from benchmarks.baselines import BASELINES, baseline_tile
from benchmarks.scorers import structure, tiles
from texcore import MaterialRequest, run
from texcore.images.write import write_image

METHODS = ("draft", "trained", "keep", "remix", "scatter", *BASELINES)
_CELL, _COLUMNS, _ROWS = 420, 2, 3


def _names(folder: Path) -> list[str]:
    if (index := folder / "index.csv").exists():
        with index.open(encoding="utf-8") as file:
            return [row["asset"] for row in csv.DictReader(file) if row.get("structured", "yes") == "yes"]
    return sorted(path.parent.name for path in folder.glob("*/color.jpg"))


def _cropped(colour: Image.Image, degrees: float) -> Image.Image:
    """A rolled example is cut from the tiled colour, so that it has no empty corners."""
    width, height = colour.size
    if degrees:
        tiled = Image.fromarray(np.tile(np.asarray(colour), (3, 3, 1)))
        rolled = tiled.rotate(degrees, Image.Resampling.BICUBIC, center=(width * 23 / 16, height * 23 / 16))
        colour = rolled.crop((width, height, 2 * width, 2 * height))
    return colour.crop((0, 0, width * 7 // 8, height * 7 // 8))


def _make(method: str, photo: Path, side: int, target: Path, seconds: float | None) -> list[str]:
    """Write the tile, and return the notes."""
    if method in BASELINES:
        tile = baseline_tile(method, photo, side)
        write_image(target, np.tile(tile, (-(-side // len(tile)), -(-side // tile.shape[1]), 1))[:side, :side])
        return []
    chosen = {"seconds": seconds} if method == "trained" else {"draft": True}
    variation = "auto" if method in ("draft", "trained") else method
    with tempfile.TemporaryDirectory() as scratch:
        result = run(MaterialRequest.checked(source=photo, output=scratch, size=side, variation=variation, **chosen))
        shutil.copyfile(result.variants[0].maps["basecolor"], target)
    return result.notes


def _sheets(names: list[str], folder: Path, method: str) -> None:
    narrow, count = _CELL * 2 // 3, _COLUMNS * _ROWS
    for number, start in enumerate(range(0, len(names), count)):
        sheet = Image.new("RGB", (_COLUMNS * (narrow + _CELL + 8), _ROWS * (_CELL + 4)))
        for place, name in enumerate(names[start : start + count]):
            left, top = place % _COLUMNS * (narrow + _CELL + 8), place // _COLUMNS * (_CELL + 4)
            example = Image.open(folder / "examples" / f"{name}.png")
            sheet.paste(example.resize((narrow, narrow * example.height // example.width)), (left, top))
            sheet.paste(Image.open(folder / method / f"{name}.png").resize((_CELL, _CELL)), (left + narrow + 4, top))
            ImageDraw.Draw(sheet).text((left, top + _CELL - 16), name)
        sheet.save(folder / f"{method}-{number:02}.png", compress_level=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("materials", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument(
        "--roll", type=float, default=0, help="degrees; the score is still against the straight example"
    )
    parser.add_argument(
        "--methods",
        nargs="+",
        choices=METHODS,
        default=["draft", "matchpatch", "frame"] if shutil.which("gmic") else ["draft"],
    )
    parser.add_argument("--seconds", type=float, help="of training for the method trained, in place of the default")
    parser.add_argument("--only", nargs="+", help="the names of the materials to use")
    options = parser.parse_args()
    names, folder = options.only or _names(options.materials), options.output
    results: dict[str, dict[str, dict]] = {method: {} for method in options.methods}
    for part in ("examples", "photos", *options.methods):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for name in names:
        colour = Image.open(options.materials / name / "color.jpg").convert("RGB")
        example, photo = folder / "examples" / f"{name}.png", folder / "photos" / f"{name}.png"
        _cropped(colour, 0).save(example, compress_level=1)
        _cropped(colour, options.roll).save(photo, compress_level=1)
        for method in options.methods:
            target, began = folder / method / f"{name}.png", sum(os.times()[:4])
            notes = _make(method, photo, colour.width * 7 // 8 * 3 // 2, target, options.seconds)
            seconds = sum(os.times()[:4]) - began
            scores = structure.score(example, target) | {"seam": round(tiles.seam(tiles.read(target)), 2)}
            results[method][name] = scores | {"notes": notes}
            print(name, method, scores, f"{seconds:.1f} s", *notes, flush=True)
    print("| Method | Mean order | Median repeats | Worst seam |\n|---|---|---|---|")
    for method, each in results.items():
        order, repeats, seam = ([scores[key] for scores in each.values()] for key in ("order", "repeats", "seam"))
        print(f"| {method} | {np.mean(order):.3f} | {np.median(repeats):.3f} | {max(seam):.2f} |")
        _sheets(names, folder, method)
    (folder / "scores.json").write_text(json.dumps(results, indent=1), encoding="utf-8")


if __name__ == "__main__":
    main()
