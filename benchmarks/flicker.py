"""How steady and how sharp stylized Cycles clips are, beside the same clips with --no-temporal.

    python -m benchmarks.flicker --blender-python PYTHON_WITH_BPY --clips FOLDER -o OUT [--style NAME_OR_FILE]

The clips (a pan, an orbit, one object crossing another) are rendered once and kept in --clips.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from texcore.images.passes import open_passes
from texcore.images.read import read_image
from texcore.jobs.requests import StylizeRequest
from texcore.jobs.tasks import stylize
from texcore.progress import Monitor

CLIPS = ("pan", "orbit", "crossing")
MOST_FLICKER, LEAST_SHARPNESS = 0.25, 0.85


def motion_of(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The Vector and Depth passes."""
    file = open_passes(path)
    passes = file.layers[file.choose_layer(None)]
    vector, depth = file.read([passes["vector"], passes["depth"]]).values()
    return vector, depth[..., 0]


def flicker(renders: list[Path], pictures: list[Path]) -> float:
    """Mean absolute difference from the frame before, moved bilinearly along Vector, where both show one surface."""
    differences = []
    for index in range(1, len(renders)):
        (_, depth_before), (vector, depth) = motion_of(renders[index - 1]), motion_of(renders[index])
        before, now = (read_image(path).pixels for path in pictures[index - 1 : index + 1])
        rows, columns = np.indices(depth.shape)
        source = [rows - vector[..., 1], columns + vector[..., 0]]
        moved = np.dstack([ndimage.map_coordinates(before[..., c], source, order=1) for c in range(3)])
        seen = np.abs(ndimage.map_coordinates(depth_before, source, order=1) / depth - 1) < 0.05
        differences.append(np.abs(now - moved)[seen].mean())
    return float(np.mean(differences))


def sharpness(path: Path) -> float:
    """Mean absolute gradient."""
    pixels = read_image(path).pixels
    return float(sum(np.abs(np.diff(pixels, axis=axis)).mean() for axis in (0, 1)) / 2)


def write_clip(path: Path, columns: list[list[Path]], frames: int) -> None:
    rows = list(zip(*columns, strict=True))[-frames:]
    film = [Image.fromarray(np.hstack([np.array(Image.open(one).convert("RGB")) for one in row])) for row in rows]
    film[0].save(path, save_all=True, append_images=film[1:], duration=50, loop=0, quality=70)


def paint(style: str, source: Path, output: Path, **settings: object) -> list[Path]:
    request = StylizeRequest.checked(style=style, source=source, output=output, **settings)
    return stylize.run(request, Monitor(on_note=lambda text: print(f"  {text}") if "cut" in text else None)).pictures


def measure(clip: str, options: argparse.Namespace, work: Path) -> None:
    renders = [options.clips / clip / f"{frame:04}.exr" for frame in range(1, options.frames + 1)]
    if not all(path.exists() for path in renders):
        if not options.blender_python:
            raise SystemExit("The clips must be rendered first. Give --blender-python a Python that has bpy.")
        command = [options.blender_python, Path(__file__).with_name("flicker_scene.py"), clip, options.clips / clip]
        subprocess.run([*command, str(options.frames)], check=True, stdout=subprocess.DEVNULL)
    (work / "renders").mkdir()
    for path in renders:
        shutil.copy(path, work / "renders")

    plain = paint(options.style, work / "renders", work / "plain", strength=0)
    boiling = paint(options.style, work / "renders", work / "boiling", temporal=False)
    baseline = flicker(renders, boiling)
    for name, source in (("vectors", "renders"), ("optical flow", "plain"))[: 1 + options.fallback]:
        began = time.perf_counter()
        steady = paint(options.style, work / source, work / name)
        seconds = (time.perf_counter() - began) / len(steady)
        ratio, sharp = flicker(renders, steady) / baseline, sharpness(steady[-1]) / sharpness(boiling[-1])
        verdict = "met" if ratio <= MOST_FLICKER and sharp >= LEAST_SHARPNESS else "missed"
        print(f"| {clip} | {name} | {baseline * 255:.2f} | {ratio:.3f} | {sharp:.3f} | {seconds:.2f} | {verdict} |")
        if name == "vectors":
            write_clip(options.output / f"{clip}.webp", [plain, boiling, steady], options.shown)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--blender-python", default=os.environ.get("TEXCORE_BLENDER_PYTHON"))
    parser.add_argument("--clips", type=Path, required=True, help="the folder that keeps the renders")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the folder for the side-by-side clips")
    parser.add_argument("--style", default="starry_night")
    parser.add_argument("--only", choices=CLIPS, nargs="+", default=CLIPS)
    parser.add_argument("--frames", type=int, choices=range(2, 101), default=100, metavar="2..100")
    parser.add_argument("--shown", type=int, default=40, help="how many of the last frames the WebP shows")
    parser.add_argument("--fallback", action="store_true", help="also measure PNG frames, which have no vectors")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    print(
        f"| Clip | Motion | Difference with --no-temporal, levels | Share of that (≤ {MOST_FLICKER}) "
        f"| Sharpness of the last frame (≥ {LEAST_SHARPNESS}) | s a frame | Targets |\n|{'---|' * 7}"
    )
    for clip in options.only:
        with tempfile.TemporaryDirectory() as work:
            measure(clip, options, Path(work))


if __name__ == "__main__":
    main()
