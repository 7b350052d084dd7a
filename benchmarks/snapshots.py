"""Score `texcore prepare` on careless photos of sets that its network has not seen, or time it.

python -m benchmarks.snapshots score SETS [--split test] [--each]
python -m benchmarks.snapshots time PHOTO
"""

import argparse
import csv
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.scorers import snapshot as scorer
from scripts.maps_training.sets import entries
from texcore import Monitor, PrepareRequest, run
from texcore.compute.threads import one_thread_pool
from texcore.images.example import Example
from texcore.images.read import read_image
from texcore.materials.photos.prepare import Origin, prepare
from texcore.settings import PhotoSettings

FLAWS = ("none", "tilt", "shadow", "glare", "object", "tilt,shadow,object")
COLUMNS = ("`stretch`, median", "`light`", "`stray`", "`kept`", "Off level, median", "Hue shift", "Touched")
Row = dict[str, float]


def _roll(shot: scorer.Snapshot, size: tuple[int, int], corners: list[float]) -> np.ndarray:
    """In degrees: how far each of the set's own axes is from the prepared picture's, at the photo's centre."""
    box = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * size
    to_prepared = np.linalg.inv(shot.to_surface @ scorer.homography(box, np.reshape(corners, (4, 2))))
    centre = scorer.project(shot.to_surface, np.array([scorer.WIDTH, scorer.HEIGHT]) / 2)
    x, y = (scorer.project(to_prepared, centre + np.eye(2)) - scorer.project(to_prepared, centre)).T
    return np.abs((np.degrees(np.arctan2(y, x)) + 45) % 90 - 45)


def _hue_shift(shot: scorer.Snapshot, prepared: Image.Image, corners: list[float]) -> float:
    """The largest change in a channel's share of the mean linear colour, in percent, over what is used."""
    pixels = np.asarray(prepared) / 255
    box = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * prepared.size
    used = pixels[::3, ::3, 3] > 0.5
    places = scorer.project(
        scorer.homography(box, np.reshape(corners, (4, 2))), scorer.centres(*prepared.size)[::3, ::3]
    )
    ours, true = ((x[used] ** 2.2).mean(0) for x in (pixels[::3, ::3, :3], scorer.sample(shot.clean, places)))
    return float(100 * np.abs(ours / ours.sum() - true / true.sum()).max())


def _scores(folder: Path, flaws: str, has_rows: bool, scratch: Path) -> Row:
    shot, photo = scorer.snapshot(folder, flaws), scratch / f"{folder.name} {flaws}.png"
    Image.fromarray((shot.photo * 255).round().astype(np.uint8)).save(photo, compress_level=0)
    result = run(PrepareRequest(source=photo, output=scratch / "prepared.png"))
    with Image.open(scratch / "prepared.png") as prepared:
        row = scorer.score(shot, prepared, result.corners) | {"hue": _hue_shift(shot, prepared, result.corners)}
    row["touched"] = row["stretch"] > 1.02 or row["light"] > 0.03 or row["kept"] < 0.97
    rolls = _roll(shot, result.size, result.corners)
    return row | ({"roll": rolls.min(), "roll of both": rolls.mean()} if has_rows else {})


def _summary(rows: list[Row]) -> list[str]:
    def each(name: str) -> list[float]:
        return [row[name] for row in rows if name in row]

    means = [f"{np.mean(each(name)):.3f}" for name in ("light", "stray", "kept")]
    rolls = ", ".join(f"{np.median(each(name)):.2f}°" for name in ("roll", "roll of both"))
    rest = rolls, f"{np.mean(each('hue')):.1f}%", f"{sum(each('touched'))} of {len(rows)}"
    return [f"{np.median(each('stretch')):.3f}", *means, *rest]


def score(sets: Path, folders: list[Path], kinds: list[str], show_each: bool) -> None:
    with (sets / "index.csv").open(newline="", encoding="utf-8") as file:
        structured = {row["asset"] for row in csv.DictReader(file) if row["structured"] == "yes"}
    print(f"| Flaws | {' | '.join(COLUMNS)} |\n{'|---' * (len(COLUMNS) + 1)}|")
    for flaws in kinds:
        with tempfile.TemporaryDirectory() as scratch:
            rows = [_scores(folder, flaws, folder.name in structured, Path(scratch)) for folder in folders]
        for folder, row in zip(folders, rows, strict=True) if show_each else ():
            print(folder.name, flaws, *(f"{name} {value:.3f}" for name, value in row.items()))
        print(f"| {' | '.join([flaws, *_summary(rows)])} |", flush=True)


@one_thread_pool()
def time_one(photo: Path) -> None:
    """From the photo in memory to the prepared example in memory. The first run also loads the network and kernels."""
    example, times = Example({"basecolor": read_image(photo).pixels}, {"basecolor": 8}), []
    for _ in range(6):
        began, monitor = time.perf_counter(), Monitor()
        prepare(example, Origin(is_photo=True), PhotoSettings(), None, monitor)
        times.append(time.perf_counter() - began)
    print(*monitor.notes, sep="\n")
    print(f"{example.size[0]}×{example.size[1]}: {times[0]:.2f} s at first, and then {np.median(times[1:]):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", choices=("score", "time"))
    parser.add_argument("path", type=Path, help="the training program's folder of sets, or a photo to time")
    parser.add_argument("--split", choices=("test", "validation", "training"), default="test")
    parser.add_argument("--flaws", nargs="+", default=FLAWS)
    parser.add_argument("--each", action="store_true", help="print every set's figures too")
    options = parser.parse_args()
    if options.command == "time":
        time_one(options.path)
    else:
        folders = [entry.folder for entry in entries(options.path, options.split)]
        score(options.path, folders, options.flaws, options.each)


if __name__ == "__main__":
    main()
