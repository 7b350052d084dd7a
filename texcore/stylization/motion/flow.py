"""Where each pixel of a canvas was a frame ago, whether it could be seen then, and whether the shot goes on at all."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from texcore.compute.filtering import blur, resize
from texcore.images.colour import luminance

_DEPTH_TOLERANCE = 1.04  # The ratio by which one surface's depth may change in a frame. More is an occlusion.
_FLOW_AREA = 288**2  # The pixels on which optical flow is estimated. Its time grows with them.
_LEAST_FLOW = 0.05  # Canvas pixels. Less is render noise, which would make the strokes of a still background creep.
_MOST_UNCOVERED = 0.7  # A frame with a larger share of new surfaces is after a cut.
_SAME_SHAPES = 0.03  # A frame with a smaller share of new surfaces, by a Depth pass that shows shapes, is after no cut.
_CHANGE = 0.05  # The display value by which a place must differ after the motion to count as changed.
_MOST_CHANGED, _SOME_CHANGED = 0.6, 0.15  # Shares of changed places: always a cut, and a cut if the change is strong.
_STRONG = 0.45  # A change is strong if it is this share of the picture's contrast.


@dataclass(frozen=True)
class CanvasFrame:
    """A frame at the canvas's size."""

    canvas: np.ndarray
    depth: np.ndarray | None = None


@dataclass(frozen=True)
class Motion:
    flow: np.ndarray  # (H, W, 2): from each pixel to where it was, as (right, down).
    uncovered: np.ndarray  # (H, W): True where the surface was hidden or outside the picture.
    pixel: float  # The size of the frame's pixels on the canvas, or 1 if they are smaller.
    held: bool = False  # Whether the frame is the very same as the one before.


def nearest(values: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Resize without mixing: the mean of two depths or two motions belongs to neither surface."""
    rows, columns = (
        ((np.arange(after) + 0.5) * before / after).astype(np.intp)
        for after, before in zip(size[::-1], values.shape, strict=False)
    )
    return values.take(rows, 0).take(columns, 1)


def resize_flow(flow: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    return nearest(flow, size) * np.array([size[0] / flow.shape[1], size[1] / flow.shape[0]], np.float32)


def estimate_flow(before: np.ndarray, now: np.ndarray) -> np.ndarray:
    """TV-L1 optical flow (Zach 2007), which also gives flat areas the motion of what surrounds them."""
    from skimage.registration import optical_flow_tvl1

    height, width = now.shape[:2]
    scale = min(1.0, (_FLOW_AREA / (width * height)) ** 0.5)
    small = max(8, round(width * scale)), max(8, round(height * scale))
    down, right = optical_flow_tvl1(*(resize(luminance(x), small) for x in (now, before)), attachment=30, num_warp=4)
    flow = resize(np.dstack([right, down]), (width, height)) * np.array(
        [width / small[0], height / small[1]], np.float32
    )
    flow[np.abs(flow).max(2) < _LEAST_FLOW] = 0
    return flow


def has_moved(before: CanvasFrame, now: CanvasFrame) -> bool:
    """Whether things moved, as opposed to the light on them. With motion blur, Cycles leaves Vector all zero."""
    if before.depth is not None and now.depth is not None and np.ptp(now.depth) > 0:
        return not np.allclose(before.depth, now.depth, rtol=1e-4)
    return bool(np.abs(blur(luminance(now.canvas - before.canvas), 2.0)).max() > 0.005)


def follow(
    before: CanvasFrame, now: CanvasFrame, flow: np.ndarray, pixel: float, wrap: bool = False, relit: bool = False
) -> Motion | None:
    """`flow` with what it uncovers, or None if `now` is after a cut. If it is `relit`, its colours do not count."""
    height, width = flow.shape[:2]
    flow = np.clip(flow, -4 * max(width, height), 4 * max(width, height))
    columns = np.rint(np.arange(width, dtype=np.float32) + flow[..., 0]).astype(np.intp)
    rows = np.rint(np.arange(height, dtype=np.float32)[:, None] + flow[..., 1]).astype(np.intp)
    if wrap:
        source, uncovered = (rows % height, columns % width), np.zeros((height, width), bool)
    else:
        source = rows.clip(0, height - 1), columns.clip(0, width - 1)
        uncovered = (source[0] != rows) | (source[1] != columns)
    if before.depth is not None and now.depth is not None:
        uncovered |= _hidden(before.depth, now.depth, source, pixel)
        # Where the same shapes stand in the same places, only the light can have changed.
        relit |= bool(now.depth.max() > 1.5 * now.depth.min() and uncovered.mean() < _SAME_SHAPES)
    if uncovered.mean() > _MOST_UNCOVERED or (not relit and _differs(before.canvas[source], now.canvas, uncovered)):
        return None
    return Motion(flow, uncovered, pixel, np.array_equal(before.canvas, now.canvas))


def _hidden(before: np.ndarray, now: np.ndarray, source: tuple[np.ndarray, np.ndarray], pixel: float) -> np.ndarray:
    """Where another surface was in the place that a pixel came from."""
    # Depth is sampled once a pixel, so on a slope the true value lies anywhere between the neighbours'.
    window = 2 * round(pixel) + 1
    closest, furthest = (
        extreme(before, window)[source] for extreme in (ndimage.minimum_filter, ndimage.maximum_filter)
    )
    # A camera that moves forwards shortens all depths by the same amount.
    sample = now[::4, ::4]
    solid = sample < sample.max()
    advance = abs(float(np.median((sample - before[source][::4, ::4])[solid]))) if solid.any() else 0.0
    slack = np.minimum(advance, 0.25 * now)
    return (furthest * _DEPTH_TOLERANCE + slack < now) | (closest > now * _DEPTH_TOLERANCE**2 + slack)


def _differs(carried: np.ndarray, canvas: np.ndarray, uncovered: np.ndarray) -> bool:
    """Whether much of the picture changed, and by much of its contrast, in a way that motion does not explain."""
    before, now = (blur(x[::2, ::2], 2.0)[::2, ::2] for x in (carried, canvas))
    lost = uncovered[::4, ::4]
    error = np.abs(now - before).mean(2)[~lost]
    contrast = sum(float(np.abs(x - x.mean((0, 1))).mean()) for x in (before, now)) / 2
    if not error.size:
        return True
    changed = (np.count_nonzero(error > _CHANGE) + np.count_nonzero(lost)) / lost.size
    return bool(changed > _MOST_CHANGED or (changed > _SOME_CHANGED and error.mean() > _STRONG * contrast))
