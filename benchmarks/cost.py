"""The time and memory of `texcore material --draft` on examples whose size has nothing to do with the tile's.

    python -m benchmarks.cost PHOTO [--only NAME...] [--keep FOLDER]

The examples are cut, shrunk or enlarged from PHOTO. Each command runs in a process of its own, after one that compiles,
and writes a 1024² material. The aim for each is at most 15 s and 2 GB on two cores.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from PIL import Image, ImageOps

CASES: dict[str, tuple[tuple[int, int] | None, list[str]]] = {
    "photo": (None, []),
    "sprite": ((16, 16), []),
    "strip": ((17, 900), []),
    "trim": ((900, 17), ["--tile", "x"]),
    "scale-8": (None, ["--scale", "8"]),
    "12-mp": ((4000, 3000), []),
    "48-mp": ((8000, 6000), []),
}
"""Name -> the example's size, unless it is the photo's own, and further options."""


def write_example(photo: Path, size: tuple[int, int], stem: Path) -> Path:
    picture = Image.open(photo).convert("RGB")
    if size == (16, 16):
        corner = picture.crop((0, 0, picture.width // 4, picture.height // 4))
        corner.resize(size, Image.Resampling.BOX).quantize(8).save(path := stem.with_suffix(".png"))
    else:
        ImageOps.fit(picture, size).save(path := stem.with_suffix(".jpg"), quality=92)
    return path


def measure(*arguments: object) -> tuple[float, float, float]:
    """The seconds, the processor's seconds and the peak resident gigabytes of `texcore material`."""
    command = [sys.executable, "-m", "texcore", "material", *map(str, arguments)]
    began, busy, peak = time.perf_counter(), 0.0, 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            busy, peak = sum(process.cpu_times()[:2]), max(peak, process.memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        raise SystemExit(f"{' '.join(command[2:])} failed.")
    return time.perf_counter() - began, busy, peak / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("photo", type=Path)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--keep", type=Path, help="a folder for the examples and the materials")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        small = write_example(options.photo, (96, 96), Path(scratch, "small"))
        for variation in "remix", "scatter":
            measure(small, "-o", scratch, "--draft", "--size", 100, "--variation", variation)
        print("| Example | Time | Processor time | Memory |\n|---|---|---|---|")
        for name in options.only:
            size, more = CASES[name]
            source = write_example(options.photo, size, folder / name) if size else options.photo
            seconds, busy, peak = measure(source, "-o", folder, "--name", name, "--draft", *more)
            print(f"| {name} | {seconds:.1f} s | {busy:.1f} s | {peak:.2f} GB |", flush=True)


if __name__ == "__main__":
    main()
