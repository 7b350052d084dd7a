"""Whole commands, from the prompt to the files, beside G'MIC and img2texture in one run.

    python -m benchmarks.cold EXAMPLES [--only NAME...] [--painting PAINTING --picture PICTURE] [--repeats 3]

The commands take turns, after one run that compiles. texcore writes five maps of 1024², G'MIC one colour of that
size, and img2texture a colour somewhat smaller than the photo. The picture is painted at 768 pixels.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image

from texcore.images.folders import list_images

Commands = dict[str, list[str]]
_TEXCORE = [sys.executable, "-m", "texcore"]
_GMIC = ["gmic", "-v", "-1"]


def _seconds(command: list[str], folder: Path) -> float:
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    (folder / "blended.png").unlink(missing_ok=True)  # Or img2texture asks whether to replace it.
    began = time.perf_counter()
    subprocess.run(command, cwd=folder, env=variables, check=True, capture_output=True)
    return time.perf_counter() - began


def _medians(commands: Commands, folder: Path, repeats: int) -> dict[str, float]:
    rounds = [{name: _seconds(command, folder) for name, command in commands.items()} for _ in range(repeats)]
    return {name: statistics.median(each[name] for each in rounds) for name in commands}


def _material_commands(photo: str) -> Commands:
    commands = {
        "G'MIC": [*_GMIC, photo, "syntexturize_matchpatch", "1024,1024", "o", "gmic.png"],
        "draft": [*_TEXCORE, "material", photo, "-o", "draft", "--draft"],
        "from a model": [*_TEXCORE, "material", "model.safetensors", "-o", "tiles"],
    }
    program = Path(sys.executable).with_name("img2texture")
    return commands | ({"img2texture": [str(program), photo, "blended.png"]} if program.exists() else {})


def _row(name: str, times: dict[str, float]) -> None:
    baseline, *others = times.values()
    cells = [f"{baseline:.2f} s", *(f"{seconds:.2f} s, {seconds / baseline:.2f}×" for seconds in others)]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def _heading(columns: Commands) -> None:
    print(f"\n| | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")


def materials(photos: list[Path], folder: Path, repeats: int) -> None:
    found = []
    _heading(_material_commands(""))
    for path in photos:
        photo = Path(shutil.copyfile(path, folder / f"photo{path.suffix}")).name  # G'MIC reads commands into a name.
        _seconds([*_TEXCORE, "material", photo, "-o", "tiles", "--model", "model.safetensors", "--steps", "1"], folder)
        found.append(_medians(_material_commands(photo), folder, repeats))
        _row(path.stem, found[-1])
    _row("**Mean**", {name: statistics.mean(times[name] for times in found) for name in found[0]})


def painting(options: argparse.Namespace, folder: Path) -> None:
    picture = Image.open(options.picture).convert("RGB")
    size = (round(side * 768 / max(picture.size)) for side in picture.size)
    picture.resize((next(size), next(size)), Image.Resampling.LANCZOS).save(folder / "picture.png")
    own = Path(shutil.copyfile(options.painting, folder / f"painting{options.painting.suffix}")).name
    commands = {
        "G'MIC": [*_GMIC, "picture.png", own, "stylize[0]", "[1]", "cut[0]", "0,255", "o[0]", "gmic.png"],
        "the painting": [*_TEXCORE, "stylize", own, "picture.png", "-o", "own.png"],
        "a ready style": [*_TEXCORE, "stylize", "starry_night", "picture.png", "-o", "ready.png"],
    }
    _seconds(commands["a ready style"], folder)
    _heading(commands)
    _row("Painted", _medians(commands, folder, options.repeats))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("examples", type=Path)
    parser.add_argument("--only", nargs="*", help="the names of the examples to use")
    parser.add_argument("--painting", type=Path)
    parser.add_argument("--picture", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if not shutil.which("gmic"):
        sys.exit("Error: gmic is not on the PATH. Install G'MIC's command line.")
    photos = [path for path in list_images(options.examples) if options.only is None or path.stem in options.only]
    with tempfile.TemporaryDirectory() as folder:
        if photos:
            materials(photos, Path(folder), options.repeats)
        if options.painting and options.picture:
            painting(options, Path(folder))


if __name__ == "__main__":
    main()
