"""The pinhole camera that took a photo of a plane.

A place in the photo is measured from its centre, in longer sides, with y down. The ray through (x, y) is
(x, y, focal). A tilt is x and y of the plane's unit normal, which points away from the camera, so it is the sine of
the slant times the direction in which the surface comes nearer.
"""

import numpy as np

USUAL_FOCAL = 0.78
"""In longer sides: the 27 mm equivalent of a phone's main camera."""
MOST_TILT = float(np.sin(np.radians(70)))


def normal_of(tilts: np.ndarray) -> np.ndarray:
    """(..., 2) -> (..., 3)."""
    return np.concatenate([tilts, np.sqrt((1 - np.square(tilts).sum(-1, keepdims=True)).clip(1e-4))], -1)


def frontal_view(tilts: np.ndarray) -> np.ndarray:
    """(..., 2) -> (..., 3, 3): the least rotation of the rays that makes the camera face the plane."""
    normal = normal_of(tilts)
    upper = np.eye(2) - tilts[..., :, None] * tilts[..., None, :] / (1 + normal[..., 2:, None])
    return np.concatenate([np.concatenate([upper, -tilts[..., None]], -1), normal[..., None, :]], -2)


def with_last(points: np.ndarray, value: float = 1.0) -> np.ndarray:
    """(..., 2) -> (..., 3): homogeneous coordinates, or with the focal length the rays."""
    return np.concatenate([points, np.full_like(points[..., :1], value)], -1)


def project(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Points (..., 2) through a homography."""
    moved = with_last(points) @ matrix.T
    return moved[..., :2] / moved[..., 2:]


def places(x: np.ndarray, y: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """(..., 2), from the indices of pixels in a picture of `shape`."""
    return np.stack([x - (shape[1] - 1) / 2, y - (shape[0] - 1) / 2], -1) / max(shape[:2])


def all_places(shape: tuple[int, ...]) -> np.ndarray:
    """(height, width, 2)."""
    y, x = np.indices(shape[:2], np.float32)
    return places(x, y, shape)


def jacobians(matrices: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(..., N, 2, 2): the derivatives of homographies (..., 3, 3) by x and y, at homogeneous `points` (N, 3)."""
    moved = points @ matrices.swapaxes(-1, -2)
    depth, matrices = moved[..., 2:, None], matrices[..., None, :, :]
    return (matrices[..., :2, :2] - moved[..., :2, None] / depth * matrices[..., 2:, :2]) / depth


def unbent(points: np.ndarray, bend: float) -> np.ndarray:
    """Where places (..., 2) would lie without the lens's radial distortion. A barrel has a positive `bend`."""
    return points * (1 + bend * np.square(points).sum(-1, keepdims=True))
