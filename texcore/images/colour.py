"""The sRGB curve, and the matrices that bring other primaries to sRGB's."""

import re
from collections.abc import Callable

import numpy as np

Conversion = Callable[[np.ndarray], np.ndarray]
"""Float32 (H, W, C) in 0..1 -> sRGB-encoded, with three channels or one."""
Chromaticities = tuple[float, ...]
"""CIE x and y of red, green, blue and white."""

REC709: Chromaticities = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, 0.3127, 0.3290)
DISPLAY_P3: Chromaticities = (0.680, 0.320, 0.265, 0.690, 0.150, 0.060, 0.3127, 0.3290)
REC2020: Chromaticities = (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, 0.3127, 0.3290)
ACES_AP0: Chromaticities = (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, 0.32168, 0.33767)
ACES_AP1: Chromaticities = (0.713, 0.293, 0.165, 0.830, 0.128, 0.044, 0.32168, 0.33767)

_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
_LUMA = np.array([0.2126, 0.7152, 0.0722], np.float32)


def srgb_to_linear(pixels: np.ndarray) -> np.ndarray:
    """IEC 61966-2-1, continued beyond 0..1."""
    pixels = np.asarray(pixels, np.float32)
    return np.where(pixels <= 0.04045, pixels / 12.92, ((np.maximum(pixels, 0.04045) + 0.055) / 1.055) ** 2.4)


def linear_to_srgb(pixels: np.ndarray) -> np.ndarray:
    """The inverse of `srgb_to_linear`. It does not clip."""
    pixels = np.asarray(pixels, np.float32)
    toe = np.minimum(pixels, 0.0031308) * 12.92
    return np.where(pixels <= 0.0031308, toe, 1.055 * np.maximum(pixels, 0.0031308) ** (1 / 2.4) - 0.055)


def luminance(pixels: np.ndarray) -> np.ndarray:
    """(H, W, 3) -> (H, W) with Rec. 709's weights, in whatever encoding the pixels have."""
    return pixels[..., 0] if pixels.shape[-1] < 3 else pixels[..., :3] @ _LUMA


def _to_xyz(space: Chromaticities) -> np.ndarray:
    x, y = np.reshape(space, (4, 2)).T
    xyz = np.stack([x, y, 1 - x - y])
    return xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3] / y[3])


def xyz_to_rec709(to_xyz: np.ndarray) -> np.ndarray:
    """Given a space's RGB -> XYZ matrix, its RGB -> linear sRGB matrix, with white kept white (Bradford)."""
    target = _to_xyz(REC709)
    gains = (_BRADFORD @ target.sum(1)) / (_BRADFORD @ to_xyz.sum(1))
    return np.linalg.solve(_BRADFORD @ target, gains[:, None] * _BRADFORD @ to_xyz).astype(np.float32)


def to_rec709(space: Chromaticities) -> np.ndarray:
    """The 3×3 matrix from linear RGB with these primaries to linear sRGB."""
    return xyz_to_rec709(_to_xyz(space))


def white_balance(temperature: float, tint: float) -> np.ndarray:
    """The matrix on linear sRGB that turns a light of `temperature` kelvin and Blender's `tint` white (Bradford)."""

    def black_body(t: float) -> np.ndarray:
        """CIE 1960 u and v, by the fit of Krystek 1985."""
        u = (0.860117757 + 1.54118254e-4 * t + 1.28641212e-7 * t * t) / (1 + 8.42420235e-4 * t + 7.08145163e-7 * t * t)
        v = (0.317398726 + 4.22806245e-5 * t + 4.20481691e-8 * t * t) / (1 - 2.89741816e-5 * t + 1.61456053e-7 * t * t)
        return np.array([u, v])

    along = black_body(1.01 * temperature) - black_body(0.99 * temperature)
    u, v = black_body(temperature) + np.array([along[1], -along[0]]) / np.hypot(*along) * tint / 3000
    white, to_cones = np.array([1.5 * u / v, 1, (4 - u - 10 * v) / (2 * v)]), _BRADFORD @ _to_xyz(REC709)
    gains = to_cones.sum(1) / np.maximum(_BRADFORD @ white, 1e-3)
    return np.linalg.solve(to_cones, gains[:, None] * to_cones).astype(np.float32)


def named_primaries(name: str) -> Chromaticities | None:
    """Of a linear colour space as renderers and OpenColorIO configs name it. None for sRGB's, or an unknown one."""
    key = re.sub(r"[^a-z0-9]", "", name.lower())
    known = {"acescg": ACES_AP1, "ap1": ACES_AP1, "aces2065": ACES_AP0, "ap0": ACES_AP0}
    known |= {"rec2020": REC2020, "bt2020": REC2020, "p3d65": DISPLAY_P3, "displayp3": DISPLAY_P3}
    return next((primaries for word, primaries in known.items() if word in key), None)
