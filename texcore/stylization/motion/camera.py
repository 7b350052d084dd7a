"""The motion that a moving camera gives a still scene, found from two frames and the Depth pass.

Between two frames it is nearly linear in a few terms: those of a quadratic for a turn or a zoom, the inverse depth for
a perspective camera's travel (Longuet-Higgins 1980), and the depth for an orthographic camera's turn. Their weights
are fitted to the pictures directly, from coarse to fine (Bergen 1992). What moves by itself is left out as outliers.
"""

import numpy as np
from scipy import ndimage

from texcore.compute.filtering import blur
from texcore.images.colour import luminance
from texcore.stylization.frame.filters import scaled
from texcore.stylization.motion.flow import CanvasFrame, nearest, resize_flow

_AREAS = (24**2, 48**2, 96**2, 180**2)  # Pixels at each scale of the fit. Ten weights need no more than the last.
_ROUNDS = 4  # Gauss-Newton steps at each scale.


def _size(frame: CanvasFrame, area: int) -> tuple[int, int]:
    height, width = frame.canvas.shape[:2]
    scale = min(1.0, (area / (width * height)) ** 0.5)
    return max(4, round(width * scale)), max(4, round(height * scale))


def greys(before: CanvasFrame, now: CanvasFrame) -> list[np.ndarray]:
    """Both frames' brightness, at the size at which motions are fitted and compared."""
    return [scaled(luminance(one.canvas), _size(now, _AREAS[-1])) for one in (before, now)]


def moved(values: np.ndarray, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(H, W) `values` sampled along `flow`, and where that stays in the picture."""
    height, width = values.shape
    y, x = np.arange(height)[:, None] + flow[..., 1], np.arange(width) + flow[..., 0]
    inside = (x >= 0) & (x <= width - 1) & (y >= 0) & (y <= height - 1)
    return ndimage.map_coordinates(values, [y, x], order=1, mode="nearest"), inside


def mismatch(pair: list[np.ndarray], flow: np.ndarray) -> np.ndarray:
    """How far around each place the `greys` still differ after `flow`, which has any size."""
    before, now = (blur(one, 0.8) for one in pair)
    carried, inside = moved(before, resize_flow(flow, now.shape[::-1]))  # type: ignore[arg-type]
    return blur(np.abs(carried - now) * inside, 2.0)


def _terms(depth: np.ndarray | None, size: tuple[int, int], middle: float) -> np.ndarray:
    """(terms, H, W): the basis functions of the motion. Depths are relative to `middle`, the scene's median."""
    x, y = np.meshgrid(*((np.arange(side, dtype=np.float32) + 0.5) * np.float32(2 / side) - 1 for side in size))
    terms = [np.ones_like(x), x, y, x * x, x * y, y * y]
    if depth is not None:
        far = nearest(depth, size) / np.float32(middle)
        near = np.minimum(1 / far, 20) - 1
        terms += [near, near * x, near * y, np.where(far < 4, far - 1, 0)]
    return np.stack(terms)


def camera_flow(before: CanvasFrame, now: CanvasFrame) -> np.ndarray:
    """(H, W, 2): from each pixel of `now` to where it was, as (right, down)."""
    depth, middle, pair = now.depth, 1.0, greys(before, now)
    if depth is not None:
        solid = depth[::8, ::8][depth[::8, ::8] < 1e9]
        middle = float(np.median(solid)) if solid.size else 1e10
    weights = np.zeros((2, 6 if depth is None else 10), np.float32)  # In shares of the picture's width and height.
    for area in _AREAS:
        size = _size(now, area)
        old, new = (blur(scaled(one, size), 0.8) for one in pair)
        terms, sides = _terms(depth, size, middle).reshape(weights.shape[1], -1), np.array(size, np.float32)[:, None]
        down, right = np.gradient(new)
        slopes = np.concatenate([terms * right.ravel(), terms * down.ravel()])
        for _ in range(_ROUNDS):
            carried, inside = moved(old, ((weights * sides) @ terms).T.reshape(*new.shape, 2))
            error = (new - carried).ravel()
            usual = 3 * float(np.median(np.abs(error[::7]))) + 1e-3
            trusted = slopes * (inside.ravel() / (1 + (error / usual) ** 2))
            normal = (trusted @ slopes.T).astype(np.float64)
            # A ridge penalty keeps poorly determined terms near zero. It is weakest on a plain shift, the usual motion.
            stiffness = np.tile([0.01] + [1] * (len(terms) - 1), 2) * (np.trace(normal) / len(normal) * 0.3 / area)
            pixels = (weights * sides).ravel()
            change = np.linalg.solve(normal + np.diag(stiffness + 1e-6), trusted @ error - stiffness * pixels)
            weights += change.reshape(2, -1) / sides
    height, width = now.canvas.shape[:2]
    weights *= np.array([[width], [height]], np.float32)
    flow = np.tensordot(_terms(depth, (width, height), middle), weights, (0, 1))
    # Render noise would otherwise make the strokes of a still camera creep.
    return flow if np.abs(flow[::8, ::8]).mean() > 0.03 else np.zeros_like(flow)
