"""The twin of tone.py and network.py in NumPy, for one picture. With it, a draft never waits for PyTorch to load."""

import numpy as np
from scipy.ndimage import uniform_filter

from texcore.compute.threads import on_all_cores
from texcore.networks.maps.sun_on_cpu import find_sun
from texcore.networks.maps.weights import CONTRAST_FLOOR, DARK_IS_DEEP, TONE_BLOCK, read_weights
from texcore.networks.numpy_layers import convolve, doubled, folded, halved, linear, sigmoid, silu, to_planes, unfolded

_LOGS = np.array([[1 / 3, 1 / 3, 1 / 3], [1, 0, -1], [-1, 2, -1]], np.float32)
_STRIP = 2 * TONE_BLOCK
"""The rows that go through several steps together, while they are in the cache."""


def _strips(height: int) -> list[slice]:
    return [slice(top, top + _STRIP) for top in range(0, height, _STRIP)]


def _mixed_logs(matrix: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """(H, W, 3) -> (len(matrix), H, W)."""
    return (matrix @ np.log(pixels + np.float32(0.04)).reshape(-1, 3).T).reshape(-1, *pixels.shape[:2])


def _tone_sums(pixels: np.ndarray) -> np.ndarray:
    blocks = _mixed_logs(_LOGS, pixels).reshape(3, -1, TONE_BLOCK, pixels.shape[1])
    means = blocks.mean(2).reshape(3, blocks.shape[1], -1, TONE_BLOCK).mean(3)
    fine = (blocks - means.repeat(TONE_BLOCK, 2)[:, :, None]).reshape(3, -1)
    return np.vstack([means.sum((1, 2)) * TONE_BLOCK**2, fine @ fine.T])


def _contrast(tone: np.ndarray) -> np.ndarray:
    return np.sqrt(tone[1, 0]) + np.float32(CONTRAST_FLOOR)


def _described(tone: np.ndarray) -> np.ndarray:
    spread = np.sqrt(tone[1:].diagonal()) + CONTRAST_FLOOR
    together = tone[1, 1:] / (spread[0] * spread[1:])
    return np.concatenate([tone[0, :1] + 1, 2 * tone[0, 1:], np.log(spread) / 1.5 + 2, together])


def _normalised(pixels: np.ndarray, tone: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As planes (4, H, W), and as features (H / 2, W / 2, 16) of 2×2 blocks."""
    (own, with_warm, with_green), (_, warms, both), (_, _, greens) = tone[1:]
    contrast = _contrast(tone)
    hues = 0.5 * np.sqrt(warms + greens) + 0.25 * contrast
    warms, greens = (variance + 1e-5 + 0.002 * own for variance in (warms, greens))
    by_hues = np.linalg.solve([[warms, both], [both, greens]], [with_warm, with_green])
    mixing = np.array([[1, 0, 0], [1, *-by_hues], [0, 1, 0], [0, 0, 1]], np.float32)
    mixing /= np.array([contrast, contrast, hues, hues], np.float32)[:, None]
    height, width = pixels.shape[:2]
    planes, blocks = np.empty((4, height, width), np.float32), np.empty((height // 2, width // 2, 16), np.float32)

    def fill(rows: slice) -> None:
        x = _mixed_logs(mixing @ _LOGS, pixels[rows]) - (mixing @ tone[0])[:, None, None]
        part = np.divide(0.75 * x, np.sqrt(1 + 0.25 * np.abs(x)), out=planes[:, rows])
        for k in range(4):
            blocks[rows.start // 2 : rows.stop // 2, :, k::4] = part[:, k >> 1 :: 2, k & 1 :: 2].transpose(1, 2, 0)

    on_all_cores(fill, _strips(height))
    return planes, blocks


def _height(band: np.ndarray, gates: np.ndarray) -> np.ndarray:
    return np.einsum("cij,cij->ij", band, gates) + np.float32(DARK_IS_DEEP) * band[0]


def _tilt(height: np.ndarray) -> np.ndarray:
    x = np.pad(np.float32(0.5) * height, 1, "edge")
    return np.stack([x[1:-1, :-2] - x[1:-1, 2:], x[2:, 1:-1] - x[:-2, 1:-1]])


class NumpyReader:
    """A `texcore.networks.maps.windows.Reader`."""

    def __init__(self) -> None:
        self.weights = read_weights()

    def _conv(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        return self.weights[f"maps.{name}.weight"], self.weights[f"maps.{name}.bias"]

    def _normed(self, name: str, x: np.ndarray, stride: int = 1) -> np.ndarray:
        return convolve(x, *folded(self.weights, f"maps.{name}.0", f"maps.{name}.1"), stride=stride, slope=0)

    def tone(self, samples: list[np.ndarray]) -> np.ndarray:
        strips = [sample[rows] for sample in samples for rows in _strips(len(sample))]
        return np.sum(on_all_cores(_tone_sums, strips), 0) / np.float32(len(samples) * samples[0][..., 0].size)

    def sun(self, samples: list[np.ndarray]) -> np.ndarray:
        return find_sun(self.weights, samples) if samples else np.zeros(2, np.float32)

    def encode(self, pixels: np.ndarray, tone: np.ndarray, sun: np.ndarray) -> list[np.ndarray]:
        planes, blocks = _normalised(pixels, tone)
        weight, bias = self._conv("stem")
        own = weight[:, :16].copy()  # The other inputs are four of these, times the sun.
        own[:, 4:8] += 2 * (sun[0] * weight[:, 16:20] + sun[1] * weight[:, 20:])
        features = [planes, convolve(blocks, own, bias, slope=0)]
        for block, residuals in enumerate((1, 1, 2)):
            x = self._normed(f"blocks.{block}.0", features[-1], 2)
            for name in (f"blocks.{block}.{n + 1}" for n in range(residuals)):
                x = convolve(self._normed(f"{name}.first", x), *self._conv(f"{name}.second"), plus=x)
            features.append(x)
        return features

    def summarize(self, features: list[np.ndarray]) -> np.ndarray:
        both = np.concatenate([halved(features[3].transpose(2, 0, 1)).transpose(1, 2, 0), features[4]], 2)
        mean = convolve(both, *self._conv("survey.0"), slope=0).mean((0, 1), keepdims=True, dtype=np.float64)
        return to_planes(mean.astype(np.float32), *self._conv("survey.2")).ravel()

    def _rise(self, name: str, x: np.ndarray, beside: np.ndarray, steering: np.ndarray) -> np.ndarray:
        gain, shift = np.split(linear(self.weights, f"maps.{name}.steer", steering), 2)
        x = doubled(convolve(x, *self._conv(f"{name}.below")))
        x += beside
        weight, bias = self._conv(f"{name}.first")
        steered = convolve(x, weight * (1 + gain)[:, None, None, None], bias * (1 + gain) + shift, slope=0)
        return convolve(steered, *self._conv(f"{name}.second"), plus=x)

    def _octave(self, level: int, x: np.ndarray, band: np.ndarray) -> np.ndarray:
        gates = to_planes(x, *self._conv(f"gates.{4 - level}"))
        return _tilt(_height(band, gates[:4]) + 0.5 * gates[4]) + 0.5 * gates[5:]

    def decode(self, features: list[np.ndarray], tone: np.ndarray, summary: np.ndarray, sun: np.ndarray) -> np.ndarray:
        known = np.concatenate([summary, _described(tone), 2 * np.hypot(sun[:1], sun[1:])])
        context = silu(linear(self.weights, "maps.context.0", known))
        steering, shrunk = np.concatenate([2 * sun, 0.5 * context]), [features[0]]
        for _ in range(4):
            shrunk.append(halved(shrunk[-1]))
        x, inside = features[4], uniform_filter(np.ones_like(shrunk[4][0]), 3, mode="constant")
        tilt = self._octave(4, x, shrunk[4] - uniform_filter(shrunk[4], (1, 3, 3), mode="constant") / inside)
        for level in 3, 2, 1:
            x = self._rise(f"rises.{3 - level}", x, features[level], steering)
            tilt = doubled(tilt, 1) + self._octave(level, x, shrunk[level] - doubled(shrunk[level + 1], 1))
        gates = to_planes(x, *self._conv("finest"))
        gates[0] += DARK_IS_DEEP
        height = sum(on_all_cores(lambda c: (shrunk[0][c] - doubled(shrunk[1][c])) * doubled(gates[c]), range(4)))
        planes, finest = unfolded(convolve(x, *self._conv("out"))), _tilt(np.asarray(height))
        (steepness, rough), contrast = linear(self.weights, "maps.levels", context), _contrast(tone)

        def finish(c: int) -> None:
            if c < 2:
                planes[c] += doubled(tilt[c]) + finest[c]
                planes[c] *= 0.6 * np.sqrt(contrast) * np.exp(steepness.clip(-4, 3))
            elif c < 4:
                planes[c] *= contrast * (1, 0.1)[c - 2]
            else:
                planes[c] = sigmoid(0.5 * planes[c] + (rough + 0.7) if c == 4 else planes[c] + (2.5 - steepness))

        on_all_cores(finish, range(len(planes)))
        return planes
