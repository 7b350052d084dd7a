"""Score how well a careless photo is turned back into its surface, independently of the product.

    python -m benchmarks.scorers.snapshot photo SET FLAWS OUT.png
        a stand-in for a phone's photo of the set
    python -m benchmarks.scorers.snapshot score SET FLAWS PREPARED.png CORNERS
        one line of JSON

SET is a folder with color.jpg. Foreign objects are cut from the photos in `content`, a folder beside that of the sets.
FLAWS is `none`, or some of `tilt,shadow,glare,object`. PREPARED is transparent where the photo is not used. CORNERS is
X,Y four times: where its corners lie in the photo, clockwise from the top left. They may lie outside it.

stretch  the largest scale over the smallest, anywhere and in any direction. 1 is seen from straight ahead
light    how much the light still varies, in stops. Taking out the surface's own broad colours raises it too
stray    the share of the foreign object that is still used
kept     the share of the surface that is still used. Higher is better

No figure replaces real photos. Needs numpy, scipy and pillow.
"""

import json
import sys
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

WIDTH, HEIGHT, FOCAL = 512, 384, 400


class Snapshot(NamedTuple):
    photo: np.ndarray
    clean: np.ndarray
    """The same view under even light, with no object."""
    foreign: np.ndarray
    to_surface: np.ndarray


def project(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    moved = points @ matrix[:, :2].T + matrix[:, 2]
    return moved[..., :2] / moved[..., 2:]


def centres(width: int, height: int) -> np.ndarray:
    return np.dstack(np.meshgrid(np.arange(width) + 0.5, np.arange(height) + 0.5))


def sample(image: np.ndarray, points: np.ndarray, order: int = 1, mode: str = "nearest") -> np.ndarray:
    places = [points[..., 1] - 0.5, points[..., 0] - 0.5]
    return np.dstack(
        [
            ndimage.map_coordinates(plane, places, order=order, mode=mode)
            for plane in np.atleast_3d(image).transpose(2, 0, 1)
        ]
    )


def view(slant: float, towards: float, roll: float, side: float) -> np.ndarray:
    """From the photo's pixels to the surface's, of which it shows at most `side` each way."""

    def turn(a: float) -> np.ndarray:
        return np.array([[np.cos(a), -np.sin(a), 0], [np.sin(a), np.cos(a), 0], [0, 0, 1]])

    tip = np.array([[1, 0, 0], [0, np.cos(slant), -np.sin(slant)], [0, np.sin(slant), np.cos(slant)]])
    matrix = (
        turn(roll - towards) @ tip @ turn(towards) @ np.array([[1, 0, -WIDTH / 2], [0, 1, -HEIGHT / 2], [0, 0, FOCAL]])
    )
    corners = project(matrix, np.array([[0, 0], [WIDTH, 0], [WIDTH, HEIGHT], [0, HEIGHT]]))
    scale, (left, top) = side / np.ptp(corners, axis=0).max(), corners.min(0)
    return np.array([[scale, 0, -scale * left], [0, scale, -scale * top], [0, 0, 1]]) @ matrix


def shape(random: np.random.Generator, size: float) -> np.ndarray:
    """A few joined limbs, which half of the time reach in from the edge."""
    image, at = Image.new("F", (WIDTH, HEIGHT)), random.uniform(0.2, 0.8, 2) * (WIDTH, HEIGHT)
    if random.random() < 0.5:
        side, axis = random.integers(2), random.integers(2)
        at[axis] = side * (WIDTH, HEIGHT)[axis]
    draw = ImageDraw.Draw(image)
    for _ in range(random.integers(2, 5)):
        to, radius = (
            (at + random.normal(0, size * WIDTH, 2)).clip(0, (WIDTH, HEIGHT)),
            size * WIDTH * random.uniform(0.25, 0.7),
        )
        draw.line([*at, *to], 1, int(2 * radius))
        draw.ellipse([*(to - radius), *(to + radius)], 1)
        at = to
    return np.array(image)


def snapshot(folder: Path, flaws: str, seed: int = 0) -> Snapshot:
    """All that is random is drawn from the set's name."""
    random, grid = np.random.default_rng([zlib.crc32(f"{folder.name} {flaws}".encode()), seed]), centres(WIDTH, HEIGHT)
    colour = np.array(Image.open(folder / "color.jpg").convert("RGB")) / 255
    angles = np.radians([random.uniform(15, 40), random.uniform(0, 360), random.uniform(-25, 25)]) * ("tilt" in flaws)
    to_surface = view(angles[0], angles[1], angles[2], min(colour.shape[:2]))
    clean = sample(colour, project(to_surface, grid), 3, "grid-wrap").clip(0, 1)
    light, foreign = clean**2.2, np.zeros((HEIGHT, WIDTH), bool)
    if "object" in flaws:
        foreign = shape(random, 0.09) > 0.5
        objects = sorted((folder.resolve().parents[1] / "content").iterdir())
        other = (
            np.array(Image.open(objects[random.integers(len(objects))]).convert("RGB").resize((WIDTH, HEIGHT))) / 255
        )
        light = np.where(foreign[..., None], other**2.2, light)
    if "shadow" in flaws:
        shade = ndimage.gaussian_filter(shape(random, 0.17), random.uniform(1, 9))[..., None]
        light = light * (1 - shade * (1 - random.uniform(0.15, 0.5) * np.array([0.85, 1, 1.3]) ** random.random()))
    if "glare" in flaws:
        away = np.square((grid - random.uniform(0.2, 0.8, 2) * (WIDTH, HEIGHT)) / WIDTH).sum(2, keepdims=True)
        light = (
            light / (1 + 2 * away) ** 1.5
            + random.uniform(0.15, 0.6) / (1 + away / random.uniform(0.06, 0.16) ** 2) ** 2
        )
    return Snapshot(light.clip(0, 1) ** (1 / 2.2), clean, foreign, to_surface)


def homography(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    rows = [
        row
        for (x, y), (u, v) in zip(sources, targets, strict=True)
        for row in ([x, y, 1, 0, 0, 0, -u * x, -u * y], [0, 0, 0, x, y, 1, -v * x, -v * y])
    ]
    return np.append(np.linalg.solve(rows, targets.ravel()), 1).reshape(3, 3)


def score(shot: Snapshot, prepared: Image.Image, corners: list[float]) -> dict[str, float]:
    pixels, (width, height) = np.array(prepared.convert("RGBA")) / 255, prepared.size
    to_photo = homography(np.array([[0, 0], [width, 0], [width, height], [0, height]]), np.reshape(corners, (4, 2)))
    grid = centres(WIDTH, HEIGHT)
    places = project(np.linalg.inv(to_photo), grid)
    back = sample(pixels, places)
    used = (back[..., 3] > 0.5) & (places >= 0).all(2) & (places <= (width, height)).all(2)
    surface = used & ~shot.foreign
    if not surface.any():
        sys.exit("none of the surface is used")

    def onto(step: tuple[int, int]) -> np.ndarray:
        return project(shot.to_surface @ to_photo, places[surface][::16] + step)

    scales = np.linalg.svd(np.stack([onto((1, 0)) - onto((0, 0)), onto((0, 1)) - onto((0, 0))], 2), compute_uv=False)
    ours, true = (
        ndimage.gaussian_filter(x**2.2 * surface[..., None], (6, 6, 0))[surface] + 1e-3
        for x in (back[..., :3], shot.clean)
    )
    figures = {
        "stretch": np.quantile(scales[:, 0], 0.95) / np.quantile(scales[:, 1], 0.05),
        "light": np.log2(ours / true).std(0).mean(),
        "stray": used[shot.foreign].mean() if shot.foreign.any() else 0,
        "kept": used[~shot.foreign].mean(),
    }
    return {name: round(float(value), 3) for name, value in figures.items()}


if __name__ == "__main__":
    if (sys.argv[1:2], len(sys.argv)) not in ((["photo"], 5), (["score"], 6)):
        sys.exit(__doc__)
    made = snapshot(Path(sys.argv[2]), sys.argv[3])
    if sys.argv[1] == "photo":
        Image.fromarray(np.uint8(made.photo * 255 + 0.5)).save(sys.argv[4])
    else:
        print(json.dumps(score(made, Image.open(sys.argv[4]), [float(word) for word in sys.argv[5].split(",")])))
