"""Score the maps of `texcore scan` against real ones, or time it.

python -m benchmarks.scan score SETS [--light bulb|torch|flatbed] [--count 12] [--keep FOLDER]
python -m benchmarks.scan cycles SETS --blender-python .blender-envs/4.5/bin/python [--tilt DEGREES] [--keep FOLDER]
python -m benchmarks.scan time SETS

SETS is the folder of map sets that benchmarks.maps takes. No default was chosen on those that are used.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import zlib
from dataclasses import asdict
from pathlib import Path

import numpy as np
import psutil
from PIL import Image

from benchmarks import scan_photos
from benchmarks.scorers import maps as scorer
from scripts.maps_training.sets import entries

_FLATTEST = 2.0
"""Sets whose normals are within these degrees of flat have no relief to score."""
_TUNED_ON = slice(3, None, 21)
"""The sets, in the order of their names, on which the defaults were chosen."""
_CYCLES_SIDE = 320


def chosen(folder: Path, count: int) -> list[Path]:
    """One set from each of `count` groups, spread evenly over the alphabet."""
    tuned_on = sorted(path for path in folder.iterdir() if path.is_dir())[_TUNED_ON]
    groups = {entry.group: entry.folder for entry in entries(folder, "test") if entry.folder not in tuned_on}
    tilts = {path: np.arccos(scorer.normals(path / "normal.jpg")[..., 2]).mean() for path in sorted(groups.values())}
    sets = [path for path, tilt in tilts.items() if np.degrees(tilt) > _FLATTEST]
    return [sets[int((index + 0.5) * len(sets) / count)] for index in range(count)]


def _command(photos: Path, maps: Path) -> list[str]:
    return [sys.executable, "-m", "texcore", "scan", str(photos), "-o", str(maps), "--json", "--quiet"]


def _scored(truth: Path, photos: Path, maps: Path) -> dict[str, float]:
    result = json.loads(subprocess.run(_command(photos, maps), check=True, stdout=subprocess.PIPE).stdout)
    row = scorer.score(truth, maps)
    print(photos.name, json.dumps(row), *result["notes"], flush=True)
    return row


def _summarise(rows: list[dict[str, float]]) -> None:
    columns = {name: [row[name] for row in rows if name in row] for name in ("slopes", "colour", "roughness")}
    columns["angle over flat"] = [row["angle"] / row["flat"] for row in rows]
    for name, values in columns.items():
        if values:
            print(f"{name}: mean {np.mean(values):.2f}, median {np.median(values):.2f}")
    print(f"inside out: {sum(row['height'] < -0.1 for row in rows)} of {len(rows)}")


def _random(folder: Path) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(folder.name.encode()))


def score(sets: list[Path], light: str, scratch: Path) -> None:
    rows = []
    for folder in sets:
        random, photos = _random(folder), scratch / folder.name
        shots = (
            scan_photos.on_flatbed(random) if light == "flatbed" else scan_photos.by_hand(random, 6, light == "torch")
        )
        scan_photos.take(scan_photos.Surface.of_set(folder), shots, photos, random)
        rows.append(_scored(folder, photos, scratch / f"{folder.name}_maps"))
    _summarise(rows)


def cycles(sets: list[Path], blender_python: Path, tilt: float, scratch: Path) -> None:
    """The set's relief as a mesh. The truth is that mesh's normal and colour, as the first photo's camera sees them."""
    rows = []
    for folder in sets:
        photos, truth = scratch / folder.name, scratch / f"{folder.name}_truth"
        truth.mkdir(parents=True, exist_ok=True)
        np.save(truth / "height.npy", scorer.relief(scorer.normals(folder / "normal.jpg"))[..., 0])
        shots = [asdict(shot) for shot in scan_photos.by_hand(_random(folder))]
        job = {"set": folder, "photos": photos, "truth": truth, "shots": shots, "tilt": tilt, "side": _CYCLES_SIDE}
        scene = Path(__file__).with_name("scan_scene.py")
        subprocess.run([blender_python, scene, json.dumps(job, default=str)], check=True, stdout=subprocess.DEVNULL)
        for name in ("color", "normal"):
            Image.open(truth / f"{name}.png").convert("RGB").save(truth / f"{name}.jpg", quality=100, subsampling=0)
        rows.append(_scored(truth, photos, scratch / f"{folder.name}_maps"))
    _summarise(rows)


def time_command(folder: Path, scratch: Path) -> None:
    """Eight photos, enlarged to 12 megapixels and given a sensor's noise."""
    random, photos = _random(folder), scratch / "large"
    for path in scan_photos.take(scan_photos.Surface.of_set(folder), scan_photos.by_hand(random, 8), photos, random):
        small = Image.open(path)
        large = np.asarray(
            small.resize((4000, 3000), Image.Resampling.BICUBIC, (0, 0, small.height, small.height * 0.75))
        )
        Image.fromarray(large.clip(0, 249) + random.integers(0, 7, (3000, 4000, 1), np.uint8)).save(path, quality=92)
    began, peak, spent = time.perf_counter(), 0, 0.0
    with psutil.Popen(_command(photos, scratch / "large_maps"), stdout=subprocess.DEVNULL) as command:
        while command.poll() is None:
            peak, spent = max(peak, command.memory_info().rss), sum(command.cpu_times()[:2])
            time.sleep(0.02)
    if command.returncode:
        sys.exit("The scan failed.")
    print(f"8 photos of 12 MP: {time.perf_counter() - began:.1f} s, {spent:.1f} s of processor, {peak / 1e9:.2f} GB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", choices=("score", "cycles", "time"))
    parser.add_argument("sets", type=Path)
    parser.add_argument("--light", choices=("bulb", "torch", "flatbed"), default="bulb")
    parser.add_argument("--count", type=int, default=12)
    parser.add_argument("--blender-python", type=Path, help="an interpreter with the bpy wheel")
    parser.add_argument("--tilt", type=float, default=0, help="the camera's degrees from straight on, in Cycles")
    parser.add_argument("--keep", type=Path, help="a folder for the photos and the maps")
    options = parser.parse_args()
    if options.command == "cycles" and not options.blender_python:
        parser.error("cycles needs --blender-python")
    sets = chosen(options.sets, options.count)
    with tempfile.TemporaryDirectory() as temporary:
        scratch = (options.keep or Path(temporary)).absolute()
        if options.command == "score":
            score(sets, options.light, scratch)
        elif options.command == "cycles":
            cycles(sets, options.blender_python, options.tilt, scratch)
        else:
            time_command(sets[0], scratch)


if __name__ == "__main__":
    main()
