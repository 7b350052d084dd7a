"""Layers for running a small network in NumPy, since PyTorch takes longer to import than such a network to run.

Features are (H, W, C), and planes are (C, H, W). Weights come in PyTorch's order.
"""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from texcore.compute.threads import in_shares

Weights = dict[str, np.ndarray]
_GATHERED = 1 << 18
"""The numbers of the patches that are multiplied at a time. They stay in a core's own cache."""
_LEAST_SHARE = 4096
"""In pixels. Less is not worth a thread."""


def folded(weights: Weights, conv: str, norm: str) -> tuple[np.ndarray, np.ndarray]:
    """The weight and bias of one convolution that equals a bias-free one followed by normalisation."""
    scale = weights[f"{norm}.weight"] / np.sqrt(weights[f"{norm}.running_var"] + np.float32(1e-5))
    bias = weights[f"{norm}.bias"] - weights[f"{norm}.running_mean"] * scale
    return weights[f"{conv}.weight"] * scale[:, None, None, None], bias


def convolve(
    x: np.ndarray,
    weight: np.ndarray,
    bias: np.ndarray | None = None,
    *,
    stride: int = 1,
    slope: float | None = None,
    plus: np.ndarray | None = None,
    edges: Literal["constant", "wrap"] = "constant",
) -> np.ndarray:
    """Features -> features. With `slope`, a leaky ReLU follows. Last, `plus` is added."""
    count, channels, side = weight.shape[:3]
    x = np.pad(x, ((side // 2,) * 2, (side // 2,) * 2, (0, 0)), edges) if side > 1 else x
    patches = sliding_window_view(x.reshape(len(x), -1), (side, side * channels))[::stride, :: stride * channels]
    matrix, (height, width) = weight.transpose(2, 3, 1, 0).reshape(-1, count), patches.shape[:2]
    out, step = np.empty((height, width, count), np.float32), max(1, _GATHERED // (width * len(matrix)))
    biases = None if bias is None else np.tile(bias, (width, 1))

    def fill(rows: slice) -> None:
        for top in range(rows.start, rows.stop, step):
            strip = slice(top, min(top + step, rows.stop))
            part = out[strip]
            np.matmul(patches[strip].reshape(-1, len(matrix)), matrix, out=part.reshape(-1, count))
            if biases is not None:
                part += biases
            if slope is not None:
                np.maximum(part, np.float32(slope) * part, out=part)
            if plus is not None:
                part += plus[strip]

    # Shares of whole strips, so that the result is the same on any number of cores.
    in_shares(
        lambda strips: fill(slice(strips.start * step, min(strips.stop * step, height))),
        -(-height // step),
        -(-_LEAST_SHARE // (step * width)),
    )
    return out


def to_planes(x: np.ndarray, weight: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """A 1×1 convolution from features to planes."""
    planes = weight[..., 0, 0] @ x.reshape(-1, x.shape[2]).T
    planes += bias[:, None]
    return planes.reshape(-1, *x.shape[:2])


def _doubled_along(x: np.ndarray, axis: int, wrap: bool) -> np.ndarray:
    out = np.empty((*x.shape[: axis + 1], 2, *x.shape[axis + 1 :]), np.float32)
    near, far = np.moveaxis(np.float32(0.75) * x, axis, 0), np.moveaxis(np.float32(0.25) * x, axis, 0)
    even, odd = np.moveaxis(out, (axis + 1, axis), (0, 1))
    np.add(near[1:], far[:-1], out=even[1:])
    np.add(near[:-1], far[1:], out=odd[:-1])
    even[0], odd[-1] = near[0] + far[-1 if wrap else 0], near[-1] + far[0 if wrap else -1]
    return out.reshape(*x.shape[:axis], -1, *x.shape[axis + 1 :])


def doubled(x: np.ndarray, axis: int = 0, wrap: bool = False) -> np.ndarray:
    """Bilinear upsampling along `axis` and the next."""
    return _doubled_along(_doubled_along(x, axis + 1, wrap), axis, wrap)


def halved(planes: np.ndarray) -> np.ndarray:
    """The means of 2×2 blocks of the last two axes. An odd row or column is dropped."""
    height, width = (side // 2 * 2 for side in planes.shape[-2:])
    rows = planes[..., :height:2, :width] + planes[..., 1:height:2, :width]
    return (rows[..., ::2] + rows[..., 1::2]) * np.float32(0.25)


def unfolded(x: np.ndarray) -> np.ndarray:
    """Features -> planes with a quarter of the channels at twice the size: a pixel shuffle."""
    height, width = x.shape[:2]
    out = np.empty((x.shape[2] // 4, height, 2, width, 2), np.float32)

    def fill(rows: slice) -> None:
        for top in range(rows.start, rows.stop, 8):
            strip = slice(top, min(top + 8, rows.stop))
            for k in range(4):
                out[:, strip, k >> 1, :, k & 1] = x[strip, :, k::4].transpose(2, 0, 1)

    in_shares(fill, height, -(-_LEAST_SHARE // width))
    return out.reshape(-1, 2 * height, 2 * width)


def sigmoid(x: np.ndarray) -> np.ndarray:
    return np.float32(0.5) + np.float32(0.5) * np.tanh(np.float32(0.5) * x)


def silu(x: np.ndarray) -> np.ndarray:
    return x * sigmoid(x)


def linear(weights: Weights, name: str, x: np.ndarray) -> np.ndarray:
    return x @ weights[f"{name}.weight"].T + weights.get(f"{name}.bias", np.float32(0))
