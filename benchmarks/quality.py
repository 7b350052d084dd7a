"""Score trained tiles, drafts, G'MIC and img2texture on a folder of examples, and draw them side by side.

    python -m benchmarks.quality EXAMPLES -o OUT [--models FOLDER] [--seconds N | --steps N] [--variation V]

texcore's tiles are the base colours that `texcore material` writes, with its defaults unless options are given. Each
example is trained unless --models has NAME.safetensors for it. OUT gets every tile, scores.json, and sheet.jpg: a row
for each example, with the example, then each method's tile 2×2. `network` is the network's own pixels, scored against
the example at the training scale.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path

import numpy as np
import torch

from benchmarks.baselines import BASELINES, baseline_tile
from benchmarks.scorers import tiles as scorer
from texcore.compute.device import to_pixels
from texcore.compute.filtering import resize
from texcore.images.folders import list_images
from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.jobs.requests import MaterialRequest
from texcore.jobs.run import run
from texcore.networks.model_info import read_info

SIDE, SEEDS, CELL = 1024, (1, 2), 384
METHODS = ("trained", "draft", "network", *BASELINES)
SCORES = ("layout", "detail", "spectrum", "colour", "seam", "copied", "sameness")
_GRAMS = scorer.grams


def remember_example(example: torch.Tensor) -> None:
    """The scorer computes the example's Gram matrices anew for every tile. The same values can be kept."""
    kept: dict[int, list[torch.Tensor]] = {}

    def grams(image: torch.Tensor, layers: int) -> list[torch.Tensor]:
        if image.data_ptr() != example.data_ptr():
            return _GRAMS(image, layers)
        if layers not in kept:
            kept[layers] = _GRAMS(image, layers)
        return kept[layers]

    scorer.grams = grams


def material(source: Path, **settings: object) -> list[np.ndarray]:
    """The base colours that the command writes for `SEEDS`."""
    with tempfile.TemporaryDirectory() as scratch:
        result = run(MaterialRequest.checked(source=source, output=scratch, seeds=list(SEEDS), **settings))
        return [read_image(variant.maps["basecolor"]).pixels for variant in result.variants]


def make_tiles(method: str, path: Path, model: Path, variation: str) -> list[np.ndarray]:
    if method in BASELINES:
        return [baseline_tile(method, path, SIDE, seed) for seed in SEEDS[: 2 if method == "matchpatch" else 1]]
    if method == "network":
        return material(model, size=SIDE // 4, detail=False)
    return material(path if method == "draft" else model, size=SIDE, variation=variation, draft=method == "draft")


def measure(path: Path, model: Path, options: argparse.Namespace) -> tuple[dict[str, dict[str, float]], np.ndarray]:
    """Each method's scores on one example, and its row of the sheet."""
    example = scorer.read(path)
    remember_example(example)
    scores, cells = {}, [resize(to_pixels(example[None]), (CELL, CELL))]
    for method in options.methods:
        began = time.perf_counter()
        tiles = make_tiles(method, path, model, options.variation)
        seconds = (time.perf_counter() - began) / len(tiles)
        files = [options.output / method / f"{path.stem}-{seed}.png" for seed in SEEDS[: len(tiles)]]
        for file, tile in zip(files, tiles, strict=True):
            write_image(file, tile)
        against = scorer.shrink(example, 1 / read_info(model).train_scale) if method == "network" else example
        scores[method] = scorer.score(against, [scorer.read(file) for file in files]) | {"seconds": round(seconds, 2)}
        cells.append(np.tile(resize(tiles[0], (CELL // 2, CELL // 2), wrap=True), (2, 2, 1)))
    return scores, np.hstack(cells)


def row(name: str, scores: dict[str, float]) -> str:
    return f"| {name} | " + " | ".join(f"{scores[key]:.3f}" if key in scores else "" for key in SCORES) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("examples", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--models", type=Path, help="where models are looked for and kept; by default in OUT")
    parser.add_argument("--seconds", type=float, help="of training, in place of the default")
    parser.add_argument("--steps", type=int, help="in place of --seconds")
    parser.add_argument("--variation", default="auto")
    parser.add_argument("--only", nargs="+", help="the names of the examples to use")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=(*METHODS[:3], "img2texture"))
    options = parser.parse_args()
    print(f"| Example, method | {' | '.join(SCORES)} |\n|{'---|' * (len(SCORES) + 1)}")
    results, rows = {}, []
    for path in list_images(options.examples):
        if options.only and path.stem not in options.only:
            continue
        model = (options.models or options.output) / f"{path.stem}.safetensors"
        if not model.exists() and {"trained", "network"} & set(options.methods):
            material(path, model=model, variation=options.variation, seconds=options.seconds, steps=options.steps)
        results[path.stem], cells = measure(path, model, options)
        rows.append(cells)
        for method, scores in results[path.stem].items():
            print(row(f"{path.stem}, {method}", scores), flush=True)
    if not results:
        raise SystemExit(f"There is no such example in {options.examples}.")
    for method in options.methods:
        each = [scores[method] for scores in results.values()]
        print(row(f"**mean, {method}**", {key: float(np.mean([one[key] for one in each])) for key in each[0]}))
    (options.output / "scores.json").write_text(json.dumps(results, indent=1))
    write_image(options.output / "sheet.jpg", np.vstack(rows))


if __name__ == "__main__":
    main()
