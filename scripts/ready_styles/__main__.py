"""Remake the ready styles.

    python -m scripts.ready_styles PAINTINGS WORK [--only NAME ...] [--steps N] [--effort 1] [--descriptor vgg16]

PAINTINGS has a scan NAME.jpg of each painting. WORK keeps each sheet and network, and one that is there is not made
again. The networks of the first three styles are never trained again: scenes saved with them must keep their look.
"""

import argparse
import base64
import io
import math
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from scipy.cluster.vq import kmeans2
from skimage import data
from skimage.restoration import denoise_tv_chambolle

from scripts.ready_styles.drawn import DRAWN
from texcore import OptimizeRequest, Style, TrainStyleRequest, run
from texcore.compute.filtering import blur, resize
from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.networks.model_file import Model, load_model, save_model
from texcore.networks.model_info import FORMAT
from texcore.stylization.ready import READY
from texcore.stylization.strokes.painting import PAINTING_SIDE, pack, size_on_canvas

RELEASED = ("starry_night", "great_wave", "composition_vii")
_SHEET, _OPTIMISED_SIDE = (512, 448), 600
"""A sheet's size, and the side of a square with the painting's area at the sheet's scale."""
_STAGES = ((4, 60, 4), (2, 34, 4), (1, 18, 3))
"""How far the sheet is shrunken, the optimiser's steps, and how many of the descriptor's blocks it reads."""
_LONGER = {"starry_night": ((4, 70, 4), (2, 45, 4), (1, 26, 3)), "great_wave": ((2, 70, 4), (1, 50, 3))}
_PARTS = {"great_wave": (0.22, 1.0, 0.0, 0.6)}
"""Top, bottom, left and right of the part to learn from. Averaged with its empty sky, the wave gives no foam."""


def optimised_sheet(painting: Path, options: argparse.Namespace) -> np.ndarray:
    """New strokes in the painting's manner, from noise. Only its Gram matrices are read, so no piece is copied."""
    name, pixels, start = painting.stem, read_image(painting).pixels, None
    height, width = pixels.shape[:2]
    scale = _OPTIMISED_SIDE / math.sqrt(width * height)
    if name in _PARTS:
        top, bottom, left, right = np.multiply(_PARTS[name], (height, height, width, width)).astype(int)
        write_image(painting := options.work / f"{name}_part.png", pixels[top:bottom, left:right])
    for stage, (shrink, steps, blocks) in enumerate(_LONGER.get(name, _STAGES)):
        path = options.work / f"{name}_stage_{stage}.png"
        if not path.exists():
            request = OptimizeRequest(
                source=painting,
                output=path,
                size=(_SHEET[0] // shrink, _SHEET[1] // shrink),
                train_scale=scale / shrink,
                init=start,
                steps=round(steps * options.effort),
                descriptor=options.descriptor,
                layers=[f"relu{block + 1}_1" for block in range(blocks)],
            )
            run(request)
        start = path
    # The optimiser leaves a grain of single pixels, which would show as a mesh when strokes are enlarged.
    smooth = blur(read_image(path).pixels, 0.5, wrap=True)
    return denoise_tv_chambolle(smooth + 0.9 * (smooth - blur(smooth, 1.3, wrap=True)), 0.02, channel_axis=2).clip(0, 1)


def in_flat_inks(sheet: np.ndarray, painting: np.ndarray) -> np.ndarray:
    """At twice the size, each place in the nearest of a print's few inks. The optimiser cannot draw flat colour."""
    inks = kmeans2(painting[::6, ::6].reshape(-1, 3), 6, iter=30, minit="++", seed=0)[0]
    sheet = resize(
        denoise_tv_chambolle(sheet, 0.16, channel_axis=2), (2 * sheet.shape[1], 2 * sheet.shape[0]), wrap=True
    )
    nearest = np.square(sheet[:, :, None] - inks).sum(3).argmin(2)
    # Each place takes the ink that is commonest around it, which rounds the shapes and drops specks.
    votes = blur(np.eye(len(inks), dtype=np.float32)[nearest], 2.0, wrap=True) ** 8
    return votes @ inks / votes.sum(2, keepdims=True)


def thumbnail(model: Model) -> str:
    painted = Style(model).stylize(data.coffee()[:, 100:500], stroke_size=2.5)
    picture = Image.fromarray(np.rint(painted * 255).astype(np.uint8)).resize((128, 128), Image.Resampling.LANCZOS)
    picture.save(file := io.BytesIO(), "PNG")
    return base64.b64encode(file.getvalue()).decode()


def remake(name: str, options: argparse.Namespace) -> None:
    if name in DRAWN:
        if not (example := options.work / f"{name}.png").exists():
            write_image(example, DRAWN[name]().clip(0, 1))
        sheet = read_image(example).pixels
        held = pack(sheet, None, size_on_canvas((sheet.shape[1], sheet.shape[0])))
        held |= {"own_hues": np.array([0.85], np.float32)} if name == "watercolour" else {}
    else:
        example = options.paintings / f"{name}.jpg"
        width, height = (round(side * PAINTING_SIDE / _OPTIMISED_SIDE) for side in _SHEET)
        sheet = optimised_sheet(example, options)
        held = pack(
            in_flat_inks(sheet, read_image(example).pixels) if name == "great_wave" else sheet, None, (width, height)
        )
    trained = READY[name].path if name in RELEASED else options.work / f"{name}.safetensors"
    if not trained.exists():
        run(TrainStyleRequest(source=example, output=trained, steps=options.steps or (120 if name in DRAWN else 400)))
    model = load_model(trained, torch.device("cpu"))
    model.example = held  # In place of the painting, which training stores.
    model.info = model.info.model_copy(update={"format": FORMAT, "thumbnail": thumbnail(model)})
    save_model(READY[name].path, model)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paintings", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--only", nargs="+", choices=READY, default=READY)
    parser.add_argument("--steps", type=int, help="of training; by default 400 for a painting, and 120 for a drawing")
    parser.add_argument("--effort", type=float, default=1, help="multiplies the optimiser's steps for each sheet")
    parser.add_argument("--descriptor", default="vgg16", help="the optimiser's")
    options = parser.parse_args()
    for name in options.only:
        remake(name, options)


if __name__ == "__main__":
    main()
