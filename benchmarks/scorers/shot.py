"""Score a shot painted from its first frame against the true paint of every frame, independently of the product.

The stand-in painter changes the colours, cools the shadows, leaves brush marks, adds spots, and inks round the figure.

trails   the share of the places which the figure has left that are plainly wrong
figure   the error on the figure, blurred, as a share of the unpainted frame's
ground   the error, not blurred, on surfaces that the keyframe shows and the figure never hides, as the same share
contour  the share of the ink line that is there, to within a pixel. Higher is better
marks    the strength of the marks on the figure and where it has been, over the true one. 1 is best
flicker  how much the error changes along the motion from frame to frame, in 8-bit levels

Frames count from the fifth on.
"""

from pathlib import Path
from typing import Any

import numpy as np
import OpenImageIO as oiio
from PIL import Image
from scipy import ndimage


def read(path: Path) -> np.ndarray:
    return np.array(Image.open(path).convert("RGB")) / 255


def blur(image: np.ndarray, sigma: float) -> np.ndarray:
    return ndimage.gaussian_filter(image, (sigma, sigma, 0))


def beyond(marks: np.ndarray) -> np.ndarray:
    """Pixels outside the figure's edge, and negative inside it."""
    figure = marks[..., 1] > 0.5
    return ndimage.distance_transform_edt(~figure) - ndimage.distance_transform_edt(figure)


def painted(plain: np.ndarray, marks: np.ndarray) -> np.ndarray:
    grey = plain.mean(2, keepdims=True)
    colour = 0.1 + 0.9 * (grey + 1.3 * (plain - grey)) + (grey - 0.5) * (0.25, 0.1, -0.3)
    colour = colour * (0.86 + 0.28 * marks[..., :1])
    colour = colour + 0.8 * marks[..., 2:] * ((0.95, 0.85, 0.35) - colour)
    ink = ndimage.gaussian_filter((np.abs(beyond(marks) - 1) <= 2).astype(float), 0.6)[..., None]
    return (colour + ink * ((0.08, 0.05, 0.12) - colour)).clip(0, 1)


def carried(image: np.ndarray, frame: Path, order: int, outside: float = 0) -> np.ndarray:
    """The frame before's `image`, moved by this frame's Vector pass."""
    file: Any = oiio.ImageBuf(str(frame))
    x, y = (
        file.get_pixels(oiio.FLOAT)[..., file.spec().channelnames.index(f"ViewLayer.Vector.{axis}")] for axis in "XY"
    )
    return ndimage.map_coordinates(image, np.indices(x.shape) + np.stack([-y, x]), order=order, cval=outside)


def share(ours: np.ndarray, plain: np.ndarray, truth: np.ndarray, where: np.ndarray, sigma: float) -> float:
    return float(np.abs(blur(ours - truth, sigma))[where].mean() / np.abs(blur(plain - truth, sigma))[where].mean())


def fine(paint: np.ndarray, where: np.ndarray) -> float:
    return float(np.abs(paint - blur(paint, 2))[where].mean())


def score(folder: Path, result: Path) -> dict[str, float]:
    rows = []
    hidden: Any = None
    unseen: Any = None
    before: Any = None
    for frame in sorted((folder / "frames").glob("*.exr")):
        ours, truth, plain, marks = (
            read(part / f"{frame.stem}.png") for part in (result, folder / "truth", folder / "plain", folder / "marks")
        )
        away, error = beyond(marks), (ours - truth).mean(2)
        hidden = (away < 5) | (before is not None and carried(hidden, frame, 0))
        unseen = hidden if before is None else hidden | carried(unseen, frame, 0, 1)
        left, figure, ink = hidden & (away >= 5), away < -2, np.abs(away - 1) <= 1
        if int(frame.stem) >= 5:
            marked = (away < -6) | (hidden & (away > 8))
            rows.append(
                {
                    "trails": (np.abs(ours - truth).max(2)[left & (marks[..., 2] < 0.1)] > 0.25).mean(),
                    "figure": share(ours, plain, truth, figure, 2),
                    "ground": share(ours, plain, truth, ~unseen, 0),
                    "contour": (ndimage.minimum_filter(ours.max(2), 3)[ink] < 0.25).mean(),
                    "marks": fine(ours - plain, marked) / fine(truth - plain, marked),
                    "flicker": 255 * np.abs(error - carried(before, frame, 1))[figure | left].mean(),
                }
            )
        before = error
    return {name: round(float(np.mean([row[name] for row in rows])), 3) for name in rows[0]}


def paint(folder: Path) -> None:
    for number, path in enumerate(sorted((folder / "plain").glob("*.png"))):
        picture = Image.fromarray(np.uint8(painted(read(path), read(folder / "marks" / path.name)) * 255 + 0.5))
        for name in ("truth", "keys") if number == 0 else ("truth",):
            (folder / name).mkdir(exist_ok=True)
            picture.save(folder / name / path.name)
