"""The twin of sun.py in NumPy, for one picture. A vector's two parts lie along the first axis."""

import numpy as np

from texcore.compute.threads import on_all_cores
from texcore.networks.maps.weights import SUN_SCALES
from texcore.networks.numpy_layers import Weights, halved, linear, silu

Moments = tuple[np.ndarray, ...]


def _smooth(x: np.ndarray, step: int) -> np.ndarray:
    x = x[:, : -2 * step] + 2 * x[:, step:-step] + x[:, 2 * step :]
    return (x[..., : -2 * step] + 2 * x[..., step:-step] + x[..., 2 * step :]) / 16


def _times(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    (a, b), (c, d) = one, other
    return np.stack([a * c - b * d, a * d + b * c])


def _at_one_scale(logs: np.ndarray) -> Moments:
    soft = _smooth(logs, 1)
    fine, broad = logs[:1, 3:-3, 3:-3] - soft[:1, 2:-2, 2:-2], soft[:, 2:-2, 2:-2] - _smooth(soft, 2)
    fields = np.concatenate([logs[:1, 2:-2, 2:-2], soft[:, 1:-1, 1:-1]])
    slopes = np.stack([fields[:, 1:-1, 2:] - fields[:, 1:-1, :-2], fields[:, :-2, 1:-1] - fields[:, 2:, 1:-1]])
    slopes, bands = slopes.reshape(2, 4, -1), np.concatenate([fine, broad]).reshape(4, -1)
    power = slopes[0] * slopes[0] + slopes[1] * slopes[1]
    usual = power.mean(1, keepdims=True) + 1e-5
    damping = 1 / (usual + 0.25 * power)
    slopes *= np.sqrt(damping)
    power *= damping
    bands = 2 * np.tanh(bands / np.sqrt(4 * np.square(bands).mean(1, keepdims=True) + 1e-5))
    vectors = np.concatenate([slopes, slopes[:, :1] / np.sqrt(power[:1] + 0.05)], 1)
    scalars = np.concatenate([bands, np.abs(bands[:2]), np.sqrt(power[:3])])
    count = scalars.shape[1]
    axes = _times(vectors[:, :2], vectors[:, :2]) @ scalars.T
    (ac, ad), (bc, bd) = (vectors[:, 0] @ vectors.reshape(-1, count).T).reshape(2, 2, -1)
    still = np.concatenate([(scalars @ scalars.T).ravel() / count, np.log(usual).ravel()])
    twice = np.concatenate([axes.reshape(2, -1), [ac - bd, ad + bc]], 1)
    return still, (vectors @ scalars.T).reshape(2, -1) / count, twice / count


def _moments(pixels: np.ndarray) -> Moments:
    red, green, blue = np.log(np.ascontiguousarray(pixels.transpose(2, 0, 1)) + 0.03)
    scales = [np.stack([(red + green + blue) / 3, red - blue, green - (red + blue) / 2])]
    for _ in range(SUN_SCALES - 1):
        scales.append(halved(scales[-1]))
    return tuple(np.concatenate(parts, -1) for parts in zip(*on_all_cores(_at_one_scale, scales), strict=True))


def _limited(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt(1 + (vectors * vectors).sum(0))


def find_sun(weights: Weights, samples: list[np.ndarray]) -> np.ndarray:
    """sRGB (H, W, 3) each -> (2,)."""
    still, once, twice = (np.mean(parts, 0) for parts in zip(*map(_moments, samples), strict=True))
    direct, mirrored = np.split(_limited(linear(weights, "sun.once", once / weights["sun.once_size"])), 2, 1)
    axes = _limited(linear(weights, "sun.twice", twice / weights["sun.twice_size"]))
    mirrored = _times(axes, np.stack([mirrored[0], -mirrored[1]]))
    mean, variance, gain, bias = (
        weights[f"sun.still.0.{k}"] for k in ("running_mean", "running_var", "weight", "bias")
    )
    still = linear(weights, "sun.still.2", (still - mean) / np.sqrt(variance + 1e-5) * gain + bias)
    lengths = [3 * (one * other).sum(0) for one, other in ((direct, direct), (axes, axes), (direct, mirrored))]
    gates = linear(weights, "sun.gates.3", silu(linear(weights, "sun.gates.0", np.concatenate([still, *lengths]))))
    return _limited((np.concatenate([direct, mirrored], 1) * (gates + 0.3)).sum(1) / 4)
