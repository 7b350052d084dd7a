"""Paint a walking figure from its first frame, and score and time that.

    python -m benchmarks.character FOLDER --blender-python PYTHON [--size 1920x1080] [--character RIG.glb]

FOLDER keeps the renders, and gets the painted frames. benchmarks/scorers/shot.py explains the scores.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import time
from itertools import pairwise
from pathlib import Path

from benchmarks.scorers import shot
from texcore import Monitor, Progress, StylizeRequest, run


def measure(folder: Path, source: str) -> dict[str, float]:
    output, learning, finished = folder / f"painted_{source}", [], []

    def note_time(progress: Progress) -> None:
        if progress.stage.startswith("Learning"):
            learning.append(time.perf_counter())
        elif progress.preview:
            finished.append(time.perf_counter())

    shutil.rmtree(output, ignore_errors=True)
    run(StylizeRequest(style=str(folder / "keys"), source=folder / source, output=output), Monitor(note_time))
    frame = statistics.median(end - start for start, end in pairwise(finished))
    times = {"training, s": round(learning[-1] - learning[0], 1), "a frame, s": round(frame, 2)}
    return shot.score(folder, output) | times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--blender-python", default=os.environ.get("TEXCORE_BLENDER_PYTHON"))
    parser.add_argument("--size", default="448x448")
    parser.add_argument("--character", help="a rigged .glb with an action named walk")
    parser.add_argument(
        "--only", choices=("frames", "plain"), nargs="+", default=("frames", "plain"), help="EXR or PNG"
    )
    options = parser.parse_args()
    if not (options.folder / "truth").exists():
        if not options.blender_python:
            parser.error("the shot must be rendered first: give --blender-python a Python that has bpy")
        scene = [Path(__file__).with_name("character_scene.py"), options.folder, options.size]
        command = [options.blender_python, *scene, *filter(None, [options.character])]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        shot.paint(options.folder)
    for source in options.only:
        print(source, measure(options.folder, source), flush=True)


if __name__ == "__main__":
    main()
