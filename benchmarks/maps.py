"""Score the maps of `texcore maps` against real ones, on sets that the network has not seen, or time it.

python -m benchmarks.maps score SETS [--split test] [--each]
python -m benchmarks.maps time PHOTO
"""

import argparse
import itertools
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.scorers import maps as scorer
from benchmarks.timing import timed
from scripts.maps_training.sets import entries
from texcore import MapsRequest, run
from texcore.compute.device import choose_device, describe_device
from texcore.compute.filtering import resize
from texcore.compute.threads import one_thread_pool
from texcore.images.example import Example
from texcore.images.read import read_image
from texcore.materials.maps.derive import complete
from texcore.settings import MapSettings

COLUMNS = ("`slopes`", "`angle` over `flat`", "Inside out", "`roughness`", "`colour`", "Strength", "Unshaded")


def write_photo(folder: Path, path: Path) -> Path:
    Image.fromarray((scorer.photo(folder) * 255).round().astype(np.uint8)).save(path, compress_level=1)
    return path


def _scores(folder: Path, picture: Path, derive: str, scratch: Path) -> dict[str, float]:
    result = run(MapsRequest.checked(source=picture, output=scratch, name="guess", derive=derive))
    ours, real = (scorer.normals(path)[..., :2].std() for path in (result.maps["normal"], folder / "normal.jpg"))
    # A set without relief has no strength to reach.
    strength = {"strength": ours / real} if real > 0.01 else {}
    return scorer.score(folder, scratch) | strength | {"unshaded": result.unshaded}


def _summary(rows: list[dict[str, float]]) -> list[str]:
    def each(name: str) -> np.ndarray:
        return np.array([row[name] for row in rows if name in row])

    return [
        f"{each('slopes').mean():.3f}",
        f"{each('angle').mean() / each('flat').mean():.3f}",
        f"{(each('height') < -0.1).sum()} of {len(rows)}",
        f"{each('roughness').mean():.3f}",
        f"{each('colour').mean():.2f}",
        f"{np.median(each('strength')):.2f}",
        f"{each('unshaded').sum()} of {len(rows)}",
    ]


def score(folders: list[Path], methods: list[str], show_each: bool) -> None:
    rows: dict[tuple[str, str], list[dict[str, float]]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for folder in folders:
            pictures = {
                "Lit photo": write_photo(folder, Path(scratch, "photo.png")),
                "Flat colour": folder / "color.jpg",
            }
            for (kind, picture), derive in itertools.product(pictures.items(), methods):
                rows.setdefault((kind, derive), []).append(row := _scores(folder, picture, derive, Path(scratch)))
                if show_each:
                    print(
                        folder.name, kind, derive, *(f"{name} {value:.2f}" for name, value in row.items()), flush=True
                    )
    print(f"| Picture | Method | {' | '.join(COLUMNS)} |\n{'|---' * (len(COLUMNS) + 2)}|")
    for key, found in rows.items():
        print(f"| {' | '.join([*key, *_summary(found)])} |")


@one_thread_pool()
def time(photo: Path) -> None:
    """From the picture in memory to its five maps in memory."""
    colour, shifts, device = resize(read_image(photo).pixels, (1024, 1024)), itertools.count(), choose_device()

    def work(wrap: bool) -> None:
        # Shifted, since the last picture's answer is kept.
        example = Example({"basecolor": np.roll(colour, next(shifts), 0)}, {"basecolor": 8})
        complete(example, MapSettings(remove_shading="on"), wrap)

    photo_time, tile_time = timed(lambda: work(False), device), timed(lambda: work(True), device)
    print(f"1024×1024 on {describe_device(device)}: a photo {photo_time:.2f} s, a tile {tile_time:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", choices=("score", "time"))
    parser.add_argument("path", type=Path, help="the training program's folder of sets, or a photo to time")
    parser.add_argument("--split", choices=("test", "validation", "training"), default="test")
    parser.add_argument("--derive", nargs="+", choices=("brightness", "network"), default=["brightness", "network"])
    parser.add_argument("--each", action="store_true", help="print every set's figures too")
    options = parser.parse_args()
    if options.command == "time":
        time(options.path)
    else:
        score([entry.folder for entry in entries(options.path, options.split)], options.derive, options.each)


if __name__ == "__main__":
    main()
