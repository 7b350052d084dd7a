"""Checks that whole files, materials and frames come out."""

from pathlib import Path

import numpy as np

from texcore.compute.filtering import resize
from texcore.images.example import Example
from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.jobs.requests import MaterialRequest, StylizeRequest
from texcore.jobs.tasks import material, stylize
from texcore.jobs.tasks.checks.networks import Verdict
from texcore.materials.photos.camera import USUAL_FOCAL, all_places, frontal_view, project
from texcore.materials.photos.prepare import Origin, prepare
from texcore.progress import Monitor
from texcore.settings import PhotoSettings

STYLE = "starry_night"


def clouds(width: int, height: int) -> np.ndarray:
    """A seamless picture (height, width, 3) to work on, the same every time."""
    rng = np.random.default_rng(0)
    octaves = [resize(rng.random((side, side, 3), np.float32), (width, height), wrap=True) for side in (16, 32, 128)]
    return np.mean(octaves, axis=0)


def files(folder: Path) -> Verdict:
    pixels = np.random.default_rng(0).random((16, 24, 3), np.float32)
    wrong = []
    for name, bits in (("8.png", 8), ("16.png", 16), ("16.tiff", 16), ("32.exr", 32)):
        write_image(folder / name, pixels, bits, "data")
        if not np.abs(read_image(folder / name, "data").pixels - pixels).max() <= 0.51 / (2 ** min(bits, 16) - 1):
            wrong.append(name)
    return not wrong, f"{', '.join(wrong)} read back wrongly" if wrong else "PNG, TIFF and EXR read back as written"


def draft(folder: Path, device: str) -> Verdict:
    """Also makes numba compile and cache both routes' kernels, so that no real job waits for that."""
    example = clouds(256, 256)
    write_image(folder / "example.png", example)
    request = MaterialRequest(source=folder / "example.png", output=folder, size=(256, 192), draft=True, device=device)
    material.run(request.model_copy(update={"variation": "remix"}), Monitor())
    maps = material.run(request.model_copy(update={"variation": "scatter"}), Monitor()).variants[0].maps
    tile = read_image(maps["basecolor"]).pixels
    contrast = float(tile.std() / example.std())
    passed = tile.shape == (192, 256, 3) and abs(tile.mean() - example.mean()) < 0.05 and 0.6 < contrast < 1.4
    return bool(passed), f"{len(maps)} maps, with {contrast:.0%} of the example's contrast"


def careless_photo() -> Verdict:
    """A tiled floor, seen at an angle through a dark-cornered lens. This too compiles kernels ahead of a real job."""
    points = all_places((192, 256))
    to_floor = frontal_view(np.array([0, np.sin(np.radians(30))])) @ np.diag([1, 1, USUAL_FOCAL])
    floor = project(to_floor, points)
    joints = (np.abs(floor * 8 % 1 - 0.5).min(2, keepdims=True) / 0.06).clip(0.3, 1)
    colour = clouds(256, 192) * joints / (1 + 2 * np.square(points).sum(2, keepdims=True))
    example = Example({"basecolor": colour.astype(np.float32)}, {"basecolor": 8})
    corners = prepare(example, Origin(is_photo=True), PhotoSettings(), None, Monitor()).corners
    found = np.reshape(corners, (4, 2)) / 256 - (0.5, 0.375)
    x, y = project(to_floor, found).T
    skew = max(abs(x[0] - x[3]), abs(x[1] - x[2]), abs(y[0] - y[1]), abs(y[2] - y[3])) / np.ptp(x)
    return bool(skew < 0.03), f"a floor at 30° came out square within {skew:.1%}"


def painted_frame(folder: Path, device: str) -> Verdict:
    """A bright disc on a dark ground must come back changed, and still be there."""
    inside = np.hypot(*np.mgrid[-48:48, -64:64]) < 30
    frame = 0.3 * clouds(128, 96) + 0.65 * inside[..., None]
    write_image(folder / "frame.png", frame)
    paths = {"source": folder / "frame.png", "output": folder / "painted.png"}
    stylize.run(StylizeRequest.checked(style=STYLE, stroke_size=4, device=device, **paths), Monitor())
    painted = read_image(paths["output"]).pixels
    change, contrast = float(np.abs(painted - frame).mean()), float(painted[inside].mean() - painted[~inside].mean())
    return change > 0.02 and contrast > 0.1, f"{STYLE} changed it by {255 * change:.0f} levels"
