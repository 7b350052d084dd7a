"""Careless photos of known surfaces."""

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.spatial.transform import Rotation
from skimage import data

from texcore.images.example import Example
from texcore.materials.photos.camera import jacobians, project, with_last
from texcore.materials.photos.prepare import Origin, prepare
from texcore.progress import Monitor
from texcore.settings import PhotoSettings

WIDTH, HEIGHT = 512, 384
PIXELS = np.dstack(np.meshgrid(np.arange(WIDTH) + 0.5, np.arange(HEIGHT) + 0.5))


def gravel():
    grey = data.gravel()[..., None] / np.float32(255)
    return (0.15 + 0.7 * grey) * np.float32([1, 0.9, 0.75])


def wall(course=32, length=64, bond=0.5):
    """512×512, and it tiles."""
    y, x = np.indices((512, 512))
    row, along = y // course, (x + (y // course % 2) * length * bond).astype(int) % 512
    tone = np.random.default_rng(0).uniform(0.85, 1.1, (512, 512))[row, along // length, None]
    joint = (y % course < 3) | (along % length < 3)
    colour = np.where(joint[..., None], 0.75, tone * [0.6, 0.33, 0.25]) * (0.85 + 0.3 * gravel()[..., :1])
    return ndimage.gaussian_filter(colour, (0.6, 0.6, 0), mode="wrap").astype(np.float32)


def herringbone(width=16, ratio=4):
    """Its boards lie along x and y, so its rows run at 45°."""
    y, x = np.indices((512, 512))
    step = (x // width - y // width) % (2 * ratio)
    level = step < ratio
    joint = np.where(
        level,
        (y % width < 2) | (step == 0) & (x % width < 2),
        (x % width < 2) | (step == 2 * ratio - 1) & (y % width < 2),
    )
    return ndimage.gaussian_filter(np.where(joint[..., None], 0.2, 0.45 + 0.25 * gravel()), (0.6, 0.6, 0), mode="wrap")


def camera(slant=0, towards=90, roll=0, focal=0.78, zoom=1.0):
    """From the photo's pixels to the surface's. The angles are in degrees."""
    turn = Rotation.from_euler("zyz", [-towards, -slant, towards + roll], degrees=True).as_matrix()
    rays = np.array([[1, 0, -WIDTH / 2], [0, 1, -HEIGHT / 2], [0, 0, focal * WIDTH]])
    return np.diag([zoom * focal * WIDTH * np.cos(np.radians(slant))] * 2 + [1]) @ turn @ rays


def shoot(surface, to_surface, bend=0.0):
    """With four samples for each pixel."""
    offsets = (np.dstack(np.meshgrid(np.arange(2 * WIDTH), np.arange(2 * HEIGHT))) + 0.5) / 2 - (WIDTH / 2, HEIGHT / 2)
    points = offsets * (1 + bend * np.square(offsets / WIDTH).sum(2, keepdims=True)) + (WIDTH / 2, HEIGHT / 2)
    x, y = (project(to_surface, points).astype(np.int64) % 512).transpose(2, 0, 1)
    return surface[y, x].reshape(HEIGHT, 2, WIDTH, 2, 3).mean((1, 3), dtype=np.float32)


def disc(x, y, radius):
    return np.hypot(*(PIXELS - (x, y)).transpose(2, 0, 1)) < radius


def relit(photo, light, veil=0):
    return ((photo**2.2 * light + veil).clip(0, 1) ** (1 / 2.2)).astype(np.float32)


def with_object(photo, mask):
    thing = np.asarray(Image.fromarray(data.astronaut()).resize((WIDTH, HEIGHT))) / np.float32(255)
    return np.where(mask[..., None], thing, photo)


def prepared(photo, origin=None, keep=None, **settings):
    """The result, and the notes."""
    example, monitor = Example({"basecolor": np.float32(photo)}, {"basecolor": 8}), Monitor()
    return prepare(example, origin or Origin(is_photo=True), PhotoSettings(**settings), keep, monitor), monitor.notes


def distortion(result, to_surface):
    """The largest scale over the smallest in what is used, and the degrees by which rows are off level."""
    width, height = result.example.size
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]], float)
    rows = [
        row
        for (x, y), (u, v) in zip(corners, np.reshape(result.corners, (4, 2)), strict=True)
        for row in ([x, y, 1, 0, 0, 0, -u * x, -u * y], [0, 0, 0, x, y, 1, -v * x, -v * y])
    ]
    to_photo = np.append(np.linalg.solve(rows, result.corners), 1).reshape(3, 3)
    usable = np.ones((height, width), bool) if result.example.usable is None else result.example.usable
    slopes = jacobians(to_surface @ to_photo, with_last(8.0 * np.argwhere(usable[::8, ::8])[:, ::-1]))
    scales, (along_x, along_y) = np.linalg.svd(slopes, compute_uv=False), slopes.mean(0)[:, 0]
    return scales.max() / scales.min(), abs((np.degrees(np.arctan2(along_y, along_x)) + 45) % 90 - 45)
