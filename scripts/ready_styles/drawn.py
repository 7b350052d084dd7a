"""Examples of pencil, ink and watercolour: abstract shaded shapes, drawn stroke by stroke from a seed."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage.color import hsv2rgb
from skimage.measure import find_contours

from texcore.compute.filtering import resize

WIDTH, HEIGHT = 1200, 960
_FINER = 2
"""Lines are drawn so much larger, for smooth edges."""
Random = np.random.Generator


def _noise(random: Random, grain: float, size: tuple[int, int] = (WIDTH, HEIGHT)) -> np.ndarray:
    """Smooth, with unit variance."""
    shape = [max(4, round(side / grain)) for side in size[::-1]]
    values = resize(ndimage.gaussian_filter(random.standard_normal(shape), 0.7), size)
    return (values - values.mean()) / values.std()


def _subject(random: Random) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """The darkness to draw, the angle of the hatching, and the contours as (N, 2) points."""
    darkness, angles = np.zeros((2, HEIGHT, WIDTH), np.float32)
    y, x = np.indices((HEIGHT, WIDTH), np.float32)
    labels = np.zeros((HEIGHT, WIDTH), int)
    darkness += 0.2 + 0.25 * _noise(random, 240)
    angles += 0.9 + 0.3 * _noise(random, 300)
    for label, tone in enumerate(random.permutation(np.linspace(-0.15, 1.05, 26)), 1):
        turn, (a, b) = random.uniform(0, np.pi), random.uniform((60, 40), (230, 130))
        dx, dy = x - random.uniform(0, WIDTH), y - random.uniform(0, HEIGHT)
        u, v = (dx * np.cos(turn) + dy * np.sin(turn)) / a, (dy * np.cos(turn) - dx * np.sin(turn)) / b
        inside = (np.hypot(u, v) if label % 2 else np.maximum(abs(u), abs(v))) < 1
        darkness[inside], angles[inside], labels[inside] = tone + 0.2 * v[inside], turn + 0.25 * u[inside], label
    lines = [line[::3, ::-1] for label in range(1, 27) for line in find_contours(labels == label, 0.5)]
    return darkness.clip(0, 1), angles, [line for line in lines if len(line) > 6]


def _hatching(random: Random, wanted: np.ndarray, angles: np.ndarray, gap: float, length: float) -> list[np.ndarray]:
    """Slightly bent lines about `gap` apart, that end where `wanted` does."""
    taken, lines = np.zeros((HEIGHT, WIDTH), bool), []
    for start in random.uniform(0, (WIDTH - 1, HEIGHT - 1), (int(14 * WIDTH * HEIGHT / gap / length), 2)):
        column, row = start.astype(int)
        if taken[row, column] or not wanted[row, column]:
            continue
        along = np.arange(-0.5, 0.5, 2 / length / random.uniform(0.6, 1.4)) * length
        turn = angles[row, column] + random.normal(0, 0.035) + along * random.normal(0, 0.0012)
        points = (start + along[:, None] * np.stack([np.cos(turn), np.sin(turn)], 1)).clip(0, (WIDTH - 1, HEIGHT - 1))
        columns, rows = points.astype(int).T
        runs = ndimage.label(wanted[rows, columns] & ~taken[rows, columns])[0]
        kept = runs == runs[len(runs) // 2]
        if runs[len(runs) // 2] and kept.sum() > 6:
            lines.append(points[kept])
            reach = round(0.65 * gap)
            for column, row in points[kept].astype(int):
                taken[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1] = True
    return lines


def _stroked(random: Random, lines: list[np.ndarray], width: float, lightest: float = 1.0) -> np.ndarray:
    """(H, W) in 0..1: lines that swell in the middle, each with a pressure between `lightest` and 1."""
    image = Image.new("L", (_FINER * WIDTH, _FINER * HEIGHT))
    pen = ImageDraw.Draw(image)
    for line in lines:
        steps = np.gradient(ndimage.gaussian_filter1d(line, 1.5, axis=0, mode="nearest"), axis=0)
        across = steps[:, ::-1] * (1, -1) / (np.hypot(*steps.T)[:, None] + 1e-6)
        swell = 0.25 + np.sin(np.linspace(0, np.pi, len(line))) ** 0.6 * random.uniform(0.5, 1)
        across *= width / 2 * swell[:, None]
        outline = np.concatenate([line + across, (line - across)[::-1]]) * _FINER
        pen.polygon(outline.ravel().tolist(), round(255 * random.uniform(lightest, 1)))
    return np.asarray(image.reduce(_FINER), np.float32) / 255


def _sketched(random: Random, contours: list[np.ndarray], wobble: float) -> list[np.ndarray]:
    """The contours in overlapping pieces, each a little off."""
    pieces = [line[start : start + 44] for line in contours for start in range(0, len(line) - 5, 34)]
    return [ndimage.gaussian_filter1d(one, 1.5, axis=0, mode="nearest") + random.normal(0, wobble, 2) for one in pieces]


def pencil() -> np.ndarray:
    random = np.random.default_rng(1)
    darkness, angles, contours = _subject(random)
    pressure = 0.3 * darkness**1.5
    for least, turn, gap, weight in (
        (0.1, 0, 8, 0.26),
        (0.28, 0.12, 6, 0.32),
        (0.48, 0.8, 6, 0.4),
        (0.68, -0.2, 4, 0.6),
    ):
        wanted = darkness + 0.04 * _noise(random, 12) > least
        pressure += weight * _stroked(random, _hatching(random, wanted, angles + turn, gap, 110), 3.6, 0.35)
    for wobble, weight in ((0.6, 0.65), (2.2, 0.3)):
        pressure += weight * _stroked(random, _sketched(random, contours, wobble), 3.6, 0.5)
    tooth = _noise(random, 1.3)
    graphite = 1 - np.exp(-1.55 * ndimage.gaussian_filter(pressure, 0.5) * (1 + 0.3 * tooth).clip(0))
    paper, lead = np.array([0.965, 0.955, 0.93]), np.array([0.08, 0.08, 0.1])
    return paper + graphite[..., None] * (lead - paper) + 0.006 * tooth[..., None]


def ink() -> np.ndarray:
    random = np.random.default_rng(2)
    darkness, angles, contours = _subject(random)
    cover = ndimage.gaussian_filter((darkness + 0.05 * _noise(random, 7) > 0.92).astype(np.float32), 0.6)
    for least, turn, gap, width in ((0.17, 0, 10, 2.4), (0.36, 0, 8, 3.0), (0.55, 1.1, 7, 3.2), (0.74, -0.6, 5, 4.0)):
        wanted = (darkness + 0.03 * _noise(random, 10) > least) & ((darkness < 0.36) | (least > 0.2))
        np.maximum(cover, _stroked(random, _hatching(random, wanted, angles + turn, gap, 120), width), out=cover)
    np.maximum(cover, _stroked(random, _sketched(random, contours, 0.5), 6.0), out=cover)
    paper, black = np.array([0.975, 0.955, 0.9]), np.array([0.05, 0.05, 0.08])
    return paper + cover[..., None] * (black - paper) + 0.004 * _noise(random, 1.5)[..., None]


def watercolour() -> np.ndarray:
    """Transparent washes, whose pigment gathers at their edges and in the paper's hollows (Curtis 1997)."""
    random = np.random.default_rng(3)
    y, x = np.indices((HEIGHT, WIDTH), np.float32)
    ragged = [2.5 * _noise(random, 9) + 7 * _noise(random, 34) for _ in range(2)]
    flow, tooth = 0.3 * _noise(random, 30) + 0.12 * _noise(random, 9), _noise(random, 2.0)
    hues = np.arctan2(y - HEIGHT / 2, x - WIDTH / 2) / (2 * np.pi) % 1
    depth = (0.5 + 0.42 * _noise(random, 150) * 0.8 - 0.25 * np.hypot(x / WIDTH - 0.5, y / HEIGHT - 0.5)).clip(0, 1.3)
    density = np.zeros((HEIGHT, WIDTH, 3), np.float32)
    for index in range(620):
        a = 170 * (1 - index / 680) ** 1.6 + 16
        column, row, turn = random.integers(WIDTH), random.integers(HEIGHT), random.uniform(0, np.pi)
        if random.random() > 0.12 + depth[row, column]:
            continue
        part = np.s_[max(0, row - int(a) - 40) : row + int(a) + 40, max(0, column - int(a) - 40) : column + int(a) + 40]
        dx, dy = x[part] - column + ragged[index % 2][part], y[part] - row + ragged[1 - index % 2][part]
        u, v = dx * np.cos(turn) + dy * np.sin(turn), dy * np.cos(turn) - dx * np.sin(turn)
        b = a * random.uniform(0.2, 0.6)
        inward = (1 - np.hypot(u / a, (v + u * u / a * random.normal(0, 0.25)) / b)) * b + 0.5 * tooth[part]
        wet = random.random() < 0.25
        wash = (inward / 16).clip(0, 1) if wet else inward.clip(0, 1) * (0.75 + 0.9 * np.exp(-inward.clip(0) / 2.5))
        wash = wash * (1 + flow[part] * random.choice((-1, 1)) + 0.35 * u / a).clip(0.1)
        hue = np.interp(
            (hues[row, column] + random.normal(0, 0.04)) % 1, (0, 0.35, 0.55, 0.9, 1), (0, 0.14, 0.36, 0.66, 1)
        )
        colour = hsv2rgb(np.array([hue, random.uniform(0.15, 0.85), random.uniform(0.6, 0.98)]))
        density[part] -= np.log(colour) * wash[..., None] * (0.1 + 0.42 * depth[row, column] ** 2)
    return np.array([0.985, 0.975, 0.945]) * np.exp(-density * (1 + 0.07 * tooth[..., None])) + 0.005 * tooth[..., None]


DRAWN = {"pencil": pencil, "ink": ink, "watercolour": watercolour}
