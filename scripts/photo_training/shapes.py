"""The outlines of what casts shadows on a surface, and of what lies on it or beside it.

Each is float32 (height, width) from 0 to 1.
"""

from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFilter
from scipy import fft

Shape = tuple[int, int]
"""(height, width)."""


@cache
def places(shape: Shape) -> np.ndarray:
    """(height, width, 2): x and y from the centre, in longer sides."""
    y, x = np.indices(shape, np.float32)
    return planar(np.dstack([x - (shape[1] - 1) / 2, y - (shape[0] - 1) / 2]) / max(shape))


def planar(picture: np.ndarray) -> np.ndarray:
    """The same (height, width, channels), with each channel whole in memory. NumPy broadcasts over that far faster."""
    return np.ascontiguousarray(picture.transpose(2, 0, 1), np.float32).transpose(1, 2, 0)


def heading(angle: float) -> np.ndarray:
    return np.array([np.cos(angle), np.sin(angle)], np.float32)


def fractal(random: np.random.Generator, shape: Shape, lowest: float, falloff: float) -> np.ndarray:
    """Noise of deviation 1 that tiles. Its amplitude falls with a power of the frequency, above `lowest` cycles."""
    cycles = np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])).astype(np.float32) * max(shape)
    waves = random.standard_normal((*cycles.shape, 2), np.float32).view(np.complex64)[..., 0]
    noise = fft.irfft2(waves * (cycles / lowest).clip(0, 1) ** 2 / cycles.clip(lowest) ** falloff, shape)
    return noise / noise.std()


def blurred(mask: np.ndarray, sigma: float) -> np.ndarray:
    image = Image.fromarray((mask * 255).astype(np.uint8)).filter(ImageFilter.GaussianBlur(float(sigma)))
    return np.asarray(image, np.float32) / 255


def start_point(random: np.random.Generator, shape: Shape, on_edge: float) -> np.ndarray:
    """x and y in pixels, on the picture's edge with the probability `on_edge`."""
    point = random.uniform(0.1, 0.9, 2)
    if random.random() < on_edge:
        point[random.integers(2)] = random.integers(2)
    return point * shape[::-1]


def limbs(random: np.random.Generator, shape: Shape, size: float) -> np.ndarray:
    """Joined bars and blobs, such as a body, arms and a phone. `size` is in longer sides."""
    image, reach = Image.new("L", shape[::-1]), size * max(shape)
    draw, joints = ImageDraw.Draw(image), [start_point(random, shape, 0.65)]
    for _ in range(random.integers(2, 8)):
        start = joints[random.integers(len(joints))]
        end, radius = start + random.normal(0, reach, 2), reach * random.uniform(0.08, 0.7)
        draw.line([*start, *end], 255, max(1, round(2 * radius)))
        if random.random() < 0.7:
            draw.ellipse([*(end - radius), *(end + radius)], 255)
        joints.append(end)
    return np.asarray(image, np.float32) / 255


def beyond_line(random: np.random.Generator, shape: Shape, most: float, ragged: float = 0) -> np.ndarray:
    """Up to about the share `most` of the picture, along one side: a wall, a kerb, or with `ragged` a verge."""
    angle = random.integers(4) * np.pi / 2 + random.normal(0, random.choice([0.05, 0.6]))
    away = places(shape) @ heading(angle)
    if random.random() < 0.3:  # A corner, as of a door or a building.
        away = np.minimum(away, places(shape) @ heading(angle + random.normal(1.57, 0.3)) + random.uniform(0, 0.4))
    if ragged:
        away += ragged * fractal(random, shape, 2, random.uniform(1, 1.8))
    edge = np.quantile(away[::8, ::8], 1 - random.uniform(0.03, most))
    return ((away - edge) * max(shape) + 0.5).clip(0, 1)


def bars(random: np.random.Generator, shape: Shape, count: int, widest: float) -> np.ndarray:
    """Strips right across the picture, which may converge: poles, railings, or a kerb."""
    angle, points = random.uniform(0, np.pi), places(shape)
    across = (points @ heading(angle)) / (1 + points @ heading(angle + np.pi / 2) * random.uniform(-0.8, 0.8))
    width, first = random.uniform(0.012, widest), random.uniform(-0.35, 0.25) - 0.04 * (count - 1)
    gap = width * random.uniform(2, 7)
    away = np.min([np.abs(across - first - gap * bar) for bar in range(count)], 0).astype(np.float32)
    return ((width / 2 - away) * max(shape) + 0.5).clip(0, 1)


def foliage(random: np.random.Generator, shape: Shape) -> np.ndarray:
    """The dappled shade of a tree, which thins out towards one side."""
    field = fractal(random, shape, random.uniform(2, 9), random.uniform(1.2, 2))
    field += places(shape) @ heading(random.uniform(0, 7)) * random.uniform(0, 8)
    return ((field - random.uniform(0, 1.5)) * 4).clip(0, 1)


def cast_shadow(random: np.random.Generator, shape: Shape, hardest: float, softest: float) -> np.ndarray:
    """Any of them, with a penumbra of a width in pixels between the two, which grows away from what casts it."""
    kind = random.choice(5, p=[0.4, 0.2, 0.17, 0.16, 0.07])
    if kind == 0:
        mask = limbs(random, shape, random.uniform(0.07, 0.25))
    elif kind == 1:
        mask = beyond_line(random, shape, 0.6, random.choice([0, 0, 0.02]))
    elif kind == 2:
        mask = bars(random, shape, int(random.integers(1, 7)), random.choice([0.05, 0.15]))
    elif kind == 3:
        mask = foliage(random, shape)
    else:  # All but a patch of sun, as through a window.
        mask = 1 - limbs(random, shape, random.uniform(0.15, 0.3))
    sigma = np.exp(random.uniform(np.log(hardest), np.log(softest)))
    near, far = blurred(mask, sigma), blurred(mask, sigma * random.uniform(1, 2.5))
    return near + (far - near) * (0.5 + places(shape) @ heading(random.uniform(0, 7))).clip(0, 1)
