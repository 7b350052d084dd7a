"""How well trained styles keep the picture and match their painting, and how fast a 1080p frame is.

    python -m benchmarks.style PAINTINGS PHOTOS -o OUT [--models FOLDER] [--seconds 180]

Each painting is trained unless --models has NAME.safetensors for it. OUT gets a before-and-after sheet.
"""

import argparse
import copy
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

from benchmarks.scorers import tiles as scorer
from benchmarks.timing import timed
from texcore.images.colour import luminance
from texcore.images.folders import list_images
from texcore.images.read import read_image
from texcore.images.resize import resize
from texcore.images.write import write_image
from texcore.jobs.inputs.models import open_style
from texcore.jobs.inputs.painting import read_painting
from texcore.jobs.requests import TrainStyleRequest
from texcore.jobs.tasks import train_style
from texcore.networks.device import describe_device, device_of, to_tensor
from texcore.networks.stylenet import StyleNet
from texcore.progress import Monitor
from texcore.stylization.frame.canvas import canvas_size
from texcore.stylization.style import Style

LEAST_CORRELATION, MOST_COLOUR, MOST_GRAM = 0.7, 0.5, 0.7
CELL = (480, 320)


def colour_transfer(photo: np.ndarray, painting: np.ndarray) -> np.ndarray:
    """The baseline: the photo with the mean and covariance of the painting's colours."""

    def power(pixels: np.ndarray, exponent: float) -> np.ndarray:
        values, axes = np.linalg.eigh(np.cov(pixels.reshape(-1, 3).T))
        return axes * values.clip(1e-8) ** exponent @ axes.T

    moved = (photo - photo.mean((0, 1))) @ power(photo, -0.5) @ power(painting, 0.5) + painting.mean((0, 1))
    return moved.clip(0, 1).astype(np.float32)


@torch.inference_mode()
def score(style: Style, painting: np.ndarray, photo: np.ndarray) -> tuple[float, float, float]:
    """Correlation with the photo; colour distance over the photo's; Gram distance over a colour transfer's."""
    height, width = photo.shape[:2]
    small = [luminance(resize(x, (width // 8, height // 8))).ravel() for x in (photo, style.stylize(photo))]
    # On the canvas, strokes have the size in pixels that they had in training.
    canvas = resize(photo, canvas_size((width, height), 1.0, style.network.stride))
    target, before, after, transferred = (
        to_tensor(x)[0] for x in (painting, canvas, style.stylize(canvas), colour_transfer(canvas, painting))
    )
    return (
        float(np.corrcoef(small[0], small[1])[0, 1]),
        scorer.colour(after, target) / scorer.colour(before, target),
        scorer.gram_distance(after, target, 5) / scorer.gram_distance(transferred, target, 5),
    )


def cell(picture: np.ndarray) -> np.ndarray:
    height, width = picture.shape[:2]
    scale = max(CELL[0] / width, CELL[1] / height)
    covering = resize(picture, (round(width * scale), round(height * scale)))
    top, left = (covering.shape[0] - CELL[1]) // 2, (covering.shape[1] - CELL[0]) // 2
    return covering[top : top + CELL[1], left : left + CELL[0]]


@torch.inference_mode()
def report_speed(style: Style, photo: np.ndarray) -> None:
    network, device, frame = style.network, device_of(style.network), resize(photo, (1920, 1080))
    work: dict[str, Callable[[], object]] = {
        "whole frame, default stroke size": lambda: style.stylize(frame),
        "whole frame, stroke size 0.5 (every pixel computed)": lambda: style.stylize(frame, stroke_size=0.5),
    }
    if isinstance(network, StyleNet):
        eager = copy.deepcopy(network).to(memory_format=torch.contiguous_format)
        content, noise = to_tensor(frame, device), network.random_noise(1, 1080, 1920)
        planar, planar_noise = content.contiguous(), [z.contiguous() for z in noise]
        work["network alone on every pixel, fast path"] = lambda: network.paint(content, noise)
        work["network alone on every pixel, eager float32"] = lambda: eager(planar, planar_noise)
    print(f"\n| 1080p on {describe_device(device)} | s |\n|---|---|")
    medians = []
    for name, run in work.items():
        medians.append(timed(run, device))
        print(f"| {name} | {medians[-1]:.2f} |")
    if isinstance(network, StyleNet):
        print(f"\nThe fast path is {medians[-1] / medians[-2]:.1f}× as fast as eager float32.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("paintings", "photos"):
        parser.add_argument(name, type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--models", type=Path, help="where models are looked for and kept; by default in OUT")
    parser.add_argument("--seconds", type=float, default=180)
    parser.add_argument("--only", nargs="+", help="the names of the paintings to use")
    parser.add_argument("--count", type=int, default=6, help="how many of the photos to score, evenly chosen")
    parser.add_argument("--sheet", type=Path, nargs="+", help="the pictures on the sheet; by default four photos")
    parser.add_argument("--device", default="auto")
    options = parser.parse_args()
    found = list_images(options.photos)
    paintings = [path for path in list_images(options.paintings) if not options.only or path.stem in options.only]
    if not (found and paintings):
        raise SystemExit("There must be at least one painting and one photo.")
    photos = [read_image(path).pixels for path in found[:: max(1, len(found) // options.count)][: options.count]]
    shown = [read_image(path).pixels for path in options.sheet] if options.sheet else photos[:4]
    sheet = [np.hstack([cell(picture) for picture in shown])]

    print(
        f"| Painting | Steps | Luminance correlation (≥ {LEAST_CORRELATION}), mean and least "
        f"| Colour distance left (≤ {MOST_COLOUR}) | Gram distance over a colour transfer's (≤ {MOST_GRAM}) | Targets |"
        f"\n|{'---|' * 6}"
    )
    for path in paintings:
        model = (options.models or options.output) / f"{path.stem}.safetensors"
        if not model.exists():
            request = TrainStyleRequest(source=path, output=model, seconds=options.seconds, device=options.device)
            train_style.run(request, Monitor())
        style = open_style(str(model), options.device)
        painting, _ = read_painting(path, style.info.style_size, Monitor())
        scores = np.array([score(style, painting, photo) for photo in photos])
        correlation, colour, gram = scores.mean(0)
        met = correlation >= LEAST_CORRELATION and colour <= MOST_COLOUR and gram <= MOST_GRAM
        print(
            f"| {path.stem} | {style.info.steps} | {correlation:.2f}, {scores[:, 0].min():.2f} | {colour:.2f} "
            f"| {gram:.2f} | {'met' if met else 'missed'} |",
            flush=True,
        )
        sheet.append(np.hstack([cell(style.stylize(picture)) for picture in shown]))
    write_image(options.output / "sheet.jpg", np.vstack(sheet))
    report_speed(style, photos[0])


if __name__ == "__main__":
    main()
