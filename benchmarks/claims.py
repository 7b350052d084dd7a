"""Check five claims of the papers, and draw the pyramid's per-scale ablation. It runs on the CPU.

python -m benchmarks.claims FOLDER [--style PAINTING] [--only speed depth] [--time-scale 0.5]

FOLDER is the output of methods.py: speed, linear and ablation use its pyramid and MGAN. The other claims need only
an example. Writes claims.json and a sheet for each claim, none of which shows the example.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import torch

from benchmarks import claims_quality, claims_speed
from benchmarks.study import Study
from texcore.jobs.inputs.painting import read_painting
from texcore.progress import Monitor

NAMES = ("speed", "norms", "diversity", "depth", "linear", "ablation")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--example", type=Path, help="for a folder that methods.py has not filled")
    parser.add_argument("--style", type=Path, help="the painting for norms; by default the example")
    parser.add_argument("--only", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--time-scale", type=float, default=1.0, help="a factor of every budget")
    options = parser.parse_args()
    study = Study(options.folder, options.example)
    painting = read_painting(options.style, 384, Monitor())[0] if options.style else study.example
    claims: dict[str, Callable[..., dict]] = {
        "speed": claims_speed.speed,
        "norms": partial(claims_quality.norms, painting=painting),
        "diversity": claims_quality.diversity,
        "depth": claims_quality.depth,
        "linear": claims_speed.linear,
        "ablation": claims_quality.ablation,
    }
    for name in options.only:
        torch.manual_seed(0)
        began, figures = time.perf_counter(), claims[name](study, options.time_scale)
        study.record("claims", name, figures | {"wall_seconds": round(time.perf_counter() - began)})


if __name__ == "__main__":
    main()
