"""How painted pictures score against their paintings, beside other ways of painting them, and how fast they are.

    python -m benchmarks.style PAINTINGS PICTURES -o OUT [--ways ready trained untrained network gmic pyramid mgan]

PICTURES holds photos, and renders as multilayer EXRs. A way that needs a model trains it, unless --models has it.
OUT gets every picture, and a sheet with a row for each painting.
"""

import argparse
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.scorers import style as scorer
from benchmarks.timing import timed
from texcore import Monitor, StylizeRequest, TrainStyleRequest, run
from texcore.compute.device import describe_device, to_tensor
from texcore.compute.filtering import resize
from texcore.images.folders import list_images
from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.jobs.inputs.models import open_style
from texcore.settings import ShotSettings
from texcore.stylization.frame.reading import Frame
from texcore.stylization.painter import Painter

WAYS = ("ready", "trained", "untrained", "network", "gmic", "pyramid", "mgan")
"""network is the trained style's own picture, and pyramid and mgan are those of the other stylizers."""
CELL = (480, 320)


def paint(way: str, painting: Path, source: Path, plain: Path, options: argparse.Namespace) -> Path:
    output = options.output / f"{painting.stem}-{source.stem}-{way}.png"
    if way == "gmic":
        with tempfile.TemporaryDirectory() as folder:  # G'MIC would read commands into a file's name.
            for name, path in (("picture.png", plain), ("painting.png", painting)):
                write_image(Path(folder, name), read_image(path).pixels)
            command = ["gmic", "picture.png", "painting.png", "stylize[0]", "[1]", "cut[0]", "0,255", "o[0]", "out.png"]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            return Path(shutil.copy(Path(folder, "out.png"), output))
    style = {"ready": painting.stem, "untrained": str(painting)}.get(way)
    if style is None:
        network = way if way in ("pyramid", "mgan") else "stylenet"
        model = (options.models or options.output) / f"{painting.stem}-{network}.safetensors"
        if not model.exists():
            run(TrainStyleRequest(source=painting, output=model, network=network, seconds=options.seconds))
        style = str(model)
    marks = "painting" if way in WAYS[:3] else "network"
    run(StylizeRequest.checked(style=style, source=source, output=output, marks=marks, device=options.device))
    return output


def cell(path: Path) -> np.ndarray:
    picture = read_image(path).pixels
    height, width = picture.shape[:2]
    scale = max(CELL[0] / width, CELL[1] / height)
    covering = resize(picture, (round(width * scale), round(height * scale)))
    top, left = (covering.shape[0] - CELL[1]) // 2, (covering.shape[1] - CELL[0]) // 2
    return covering[top : top + CELL[1], left : left + CELL[0]]


def report_speed(photo: np.ndarray, device: str) -> None:
    """Of painting alone: reading and writing files come on top."""
    style, settings = open_style("starry_night", device), ShotSettings()
    wide = resize(photo, (1984, 1080))
    passes = {"depth": np.linspace(20, 2, 1080, dtype=np.float32)[:, None].repeat(1920, 1)}
    passes |= {"normal": np.zeros((1080, 1920, 3), np.float32), "vector": np.full((1080, 1920, 2), (8, 0), np.float32)}
    frames = (Frame(np.ascontiguousarray(wide[:, left : left + 1920]), **passes) for left in range(0, 64, 8))  # type: ignore[arg-type]
    shot = Painter(style.parts(settings, Monitor()), settings, moving=True)
    small, full, large = (resize(photo, (width, width * 9 // 16)) for width in (640, 1920, 3840))
    work = {
        "A preview of 640×360": lambda: style.stylize(small),
        "A 1080p still": lambda: style.stylize(full),
        "Each further 1080p frame of a pan": lambda: shot.paint(next(frames)),
        "A 4K still": lambda: style.stylize(large),
        "A 1080p still, the network's own picture": lambda: style.stylize(full, marks="network"),
    }
    print(f"\n| On {describe_device(style.device)} | s |\n|---|---|")
    for name, job in work.items():
        print(f"| {name} | {timed(job, style.device):.2f} |", flush=True)


def report_scores(paintings: list[Path], sources: list[Path], options: argparse.Namespace) -> None:
    plains = [options.output / f"{source.stem}.png" for source in sources]
    for source, plain in zip(sources, plains, strict=True):
        run(StylizeRequest(style="starry_night", source=source, output=plain, strength=0))
    print("| Painting | Way | strokes | hatching | legible | edges |\n|---|---|---|---|---|---|")
    sheet = []
    for painting in paintings:
        sheet.append([cell(painting)])
        for way in options.ways:
            results = [paint(way, painting, *both, options) for both in zip(sources, plains, strict=True)]
            scores = [
                scorer.score(*(to_tensor(read_image(path).pixels)[0] for path in (painting, *both))).values()
                for both in zip(plains, results, strict=True)
            ]
            means = " | ".join(f"{mean:.3f}" for mean in np.mean([list(one) for one in scores], 0))
            print(f"| {painting.stem} | {way} | {means} |", flush=True)
            sheet[-1].append(cell(results[0]))
    write_image(options.output / "sheet.jpg", np.vstack([np.hstack(row) for row in sheet]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("paintings", "pictures"):
        parser.add_argument(name, type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument(
        "--ways", nargs="*", choices=WAYS, default=WAYS[:5], help="with none, only the speed is measured"
    )
    parser.add_argument("--models", type=Path, help="where models are looked for and kept; by default in OUT")
    parser.add_argument("--seconds", type=float, help="of training; by default each network's own")
    parser.add_argument("--only", nargs="+", help="the names of the paintings to use")
    parser.add_argument("--count", type=int, default=6, help="how many of the pictures to score, evenly chosen")
    parser.add_argument("--device", default="auto")
    options = parser.parse_args()
    found = list_images(options.pictures)
    paintings = [path for path in list_images(options.paintings) if not options.only or path.stem in options.only]
    if not (found and paintings):
        raise SystemExit("There must be at least one painting and one picture.")
    if options.ways:
        report_scores(paintings, found[:: max(1, len(found) // options.count)][: options.count], options)
    report_speed(read_image(found[0]).pixels, options.device)


if __name__ == "__main__":
    main()
