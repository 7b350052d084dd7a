"""Every method and the default network on one 256² example, at equal time and without detail transfer.

python -m benchmarks.methods EXAMPLE -o FOLDER [--only pyramid gatys] [--time-scale 0.25]

Writes methods.json, methods.jpg and each method's model and picture. methods-with-example.jpg shows the example too.
A method meets the target if its Gram distance is at most two thirds of that of the example's shuffled pixels.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.scorers import tiles as scorer
from benchmarks.study import SIDE, Study
from texcore.images.read import read_image
from texcore.jobs.requests import parse_request
from texcore.jobs.run import run

NETWORKS = ("funnel", "pyramid", "v2", "mgan")
OPTIMISERS = {
    "gatys": {"method": "gatys"},
    "mdan": {"method": "mdan"},
    "gatys-pca": {"method": "gatys", "statistics": "pca"},
    "gatys-mean": {"method": "gatys", "statistics": "mean"},
}
METHODS = (*NETWORKS, *OPTIMISERS)
NETWORK_SECONDS, OPTIMISER_SECONDS = 240, 120
TARGET = 2 / 3


def make(study: Study, name: str, options: argparse.Namespace) -> dict[str, Any]:
    """Leave NAME.png in the folder, and return what it cost."""
    picture = study.folder / f"{name}.png"
    shared = {"source": study.example_path, "train_scale": 1, "descriptor": options.descriptor}
    output = {"output": picture, "size": SIDE, "device": options.device}
    if name in OPTIMISERS:
        seconds = OPTIMISER_SECONDS * options.time_scale
        run(parse_request({"task": "optimize", "seconds": seconds} | shared | output | OPTIMISERS[name]))
        return {"seconds": seconds}
    model, seconds = study.folder / f"{name}.safetensors", NETWORK_SECONDS * options.time_scale
    training = {"task": "train", "output": model, "network": name, "seconds": seconds, "even_lighting": "off"}
    trained = run(parse_request(training | shared | {"device": options.device}))
    run(parse_request({"task": "generate", "source": model, "detail": False} | output))
    return {"seconds": seconds, "steps": trained.model_dump()["steps"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("example", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--only", nargs="+", choices=METHODS, default=METHODS[:6], help="by default the first six")
    parser.add_argument("--time-scale", type=float, default=1.0, help="a factor of the 240 s and 120 s budgets")
    parser.add_argument("--descriptor")
    parser.add_argument("--device", default="auto")
    options = parser.parse_args()
    study = Study(options.output, options.example)

    shuffled = np.random.default_rng(0).permutation(study.example.reshape(-1, 3)).reshape(study.example.shape)
    baseline = study.distance(shuffled)
    study.record("methods", "shuffled", {"layout": baseline, "target": round(TARGET * baseline, 3)})
    for name in options.only:
        began = time.perf_counter()
        cost = make(study, name, options) | {"wall_seconds": round(time.perf_counter() - began, 1)}
        example, tile = (scorer.read(path) for path in (study.example_path, study.folder / f"{name}.png"))
        scores = scorer.score(example, [tile])
        study.record("methods", name, scores | cost | {"meets_target": scores["layout"] <= TARGET * baseline})

        figures = study.figures("methods")
        cells = [
            (
                f"{one}, {figures[one]['seconds']:g} s: {figures[one]['layout']:.3f}",
                # Rolled by half, so that the tile's edges cross in the middle.
                np.roll(read_image(study.folder / f"{one}.png").pixels, (SIDE // 2, SIDE // 2), (0, 1)),
            )
            for one in METHODS
            if one in figures
        ]
        for sheet, shown in (("methods", cells), ("methods-with-example", [("example", study.example), *cells])):
            study.sheet(sheet, [shown[start : start + 3] for start in range(0, len(shown), 3)])


if __name__ == "__main__":
    main()
