"""How steady and how sharp stylized Cycles clips are, beside the same clips with --no-temporal.

    python -m benchmarks.flicker --blender-python PYTHON_WITH_BPY --clips FOLDER -o OUT [--style NAME_OR_FILE]

The clips (a pan, an orbit, one object crossing another, an orthographic pan) are rendered once and kept in --clips.
A keyframe is carried over 12 frames of the pan, and compared with a render whose surfaces truly have that paint.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from texcore.images.passes import open_passes
from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.jobs.requests import StylizeRequest
from texcore.jobs.tasks import stylize
from texcore.progress import Monitor

CLIPS = ("pan", "orbit", "crossing", "orthographic")
MOST_FLICKER, LEAST_SHARPNESS = 0.2, 0.95
ORTHOGRAPHIC_STEP = 320 * 0.04 / 9
"""The pixels that the orthographic camera travels in a frame. Its Vector pass is wrong."""
KEYFRAME_FRAMES = 12


def motion_of(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The Vector and Depth passes."""
    file = open_passes(path)
    passes = file.layers[file.choose_layer(None)]
    vector, depth = file.read([passes["vector"], passes["depth"]]).values()
    if path.parent.name == "orthographic":
        vector[..., :2] = ORTHOGRAPHIC_STEP, 0
    return vector, depth[..., 0]


def flicker(renders: list[Path], pictures: dict[int, Path]) -> float:
    """Mean absolute difference from the frame before, moved bilinearly along Vector, where both show one surface."""
    differences = []
    for index in (index for index in pictures if index - 1 in pictures):
        (_, depth_before), (vector, depth) = motion_of(renders[index - 1]), motion_of(renders[index])
        before, now = (read_image(path).pixels for path in (pictures[index - 1], pictures[index]))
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


def rendered(clip: str, frames: int, options: argparse.Namespace, folder: Path) -> list[Path]:
    """The clip's first frames. `folder` gets a copy of just those."""
    renders = [options.clips / clip / f"{frame:04}.exr" for frame in range(1, frames + 1)]
    if not all(path.exists() for path in renders):
        if not options.blender_python:
            raise SystemExit("The clips must be rendered first. Give --blender-python a Python that has bpy.")
        command = [options.blender_python, Path(__file__).with_name("flicker_scene.py"), clip, options.clips / clip]
        subprocess.run([*command, str(frames)], check=True, stdout=subprocess.DEVNULL)
    folder.mkdir()
    for path in renders:
        shutil.copy(path, folder)
    return renders


def measure(clip: str, options: argparse.Namespace, work: Path) -> None:
    renders = rendered(clip, options.frames, options, work / "renders")
    plain = paint(options.style, work / "renders", work / "plain", strength=0)
    pairs = {index - back for index in range(len(renders) - 1, 0, -options.every) for back in (0, 1)}
    alone = {index: paint(options.style, renders[index], work / f"{index}.png")[0] for index in sorted(pairs)}
    baseline = flicker(renders, alone)
    for name, source in (("passes", "renders"), ("pictures alone", "plain"))[: 1 + options.fallback]:
        steady = paint(options.style, work / source, work / name)
        ratio = flicker(renders, dict(enumerate(steady))) / baseline
        sharp = sharpness(steady[-1]) / sharpness(alone[len(renders) - 1])
        verdict = "met" if ratio <= MOST_FLICKER and sharp >= LEAST_SHARPNESS else "missed"
        print(f"| {clip} | {name} | {baseline * 255:.2f} | {ratio:.3f} | {sharp:.3f} | {verdict} |", flush=True)
        if name == "passes":
            write_clip(options.output / f"{clip}.webp", [plain, steady], options.shown)


def measure_keyframe(options: argparse.Namespace, work: Path) -> None:
    renders = rendered("pan", KEYFRAME_FRAMES, options, work / "renders")
    truths = rendered("painted_pan", KEYFRAME_FRAMES, options, work / "truths")
    paint(options.style, truths[0], work / "keys" / "0001.png", strength=0)
    pictures = [
        paint(options.style, one[-1], work / f"{one[0].parent.name}.png", strength=0)[0] for one in (renders, truths)
    ]
    pictures.append(paint(str(work / "keys"), work / "renders", work / "carried")[-1])
    plain, true, carried = (read_image(path).pixels for path in pictures)
    write_image(
        options.output / "keyframe.png", np.hstack([read_image(work / "keys" / "0001.png").pixels, carried, true])
    )
    entered = int(sum(motion_of(path)[0][:, -1, 0].min() for path in renders[1:]))
    ours, theirs = (one - ndimage.gaussian_filter(one, (2, 2, 0)) for one in (carried, true))
    new, old = (ours[:, part].std() / theirs[:, part].std() for part in (np.s_[-entered:], np.s_[:-entered]))
    print(
        f"\nThe keyframe's error is {np.abs(carried - true).mean() / np.abs(plain - true).mean():.3f} of the render's."
    )
    print(f"Its strokes have {new:.2f} of the true strength on new ground, and {old:.2f} on the rest.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--blender-python", default=os.environ.get("TEXCORE_BLENDER_PYTHON"))
    parser.add_argument("--clips", type=Path, required=True, help="the folder that keeps the renders")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the folder for the side-by-side clips")
    parser.add_argument("--style", default="starry_night")
    parser.add_argument("--only", choices=(*CLIPS, "keyframe"), nargs="+", default=(*CLIPS, "keyframe"))
    parser.add_argument("--frames", type=int, choices=range(2, 101), default=100, metavar="2..100")
    parser.add_argument("--every", type=int, default=1, help="paint only every Nth pair of frames on their own")
    parser.add_argument("--shown", type=int, default=40, help="how many of the last frames the WebP shows")
    parser.add_argument("--fallback", action="store_true", help="also measure PNG frames, which have no vectors")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    print(
        f"| Clip | Motion | Difference with --no-temporal, levels | Share of that (≤ {MOST_FLICKER}) "
        f"| Sharpness of the last frame (≥ {LEAST_SHARPNESS}) | Targets |\n|{'---|' * 6}"
    )
    for clip in options.only:
        with tempfile.TemporaryDirectory() as work:
            if clip == "keyframe":
                measure_keyframe(options, Path(work))
            else:
                measure(clip, options, Path(work))


if __name__ == "__main__":
    main()
