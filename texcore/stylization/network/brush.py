"""A network's own picture, blended with its earlier pictures after they are warped along the motion.

The history is one (H, W, 9) array, so that it is warped in one pass. It holds running means of the paint, of the
picture that was painted and of the paint's energy in two frequency bands, and the last rate of renewal.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import torch

from texcore.compute.arrays import Array, on_host, to_like
from texcore.compute.device import autocast, device_of, to_tensor, upload
from texcore.compute.filtering import blur, resize
from texcore.images.colour import luminance
from texcore.networks.interfaces import Stylizer
from texcore.networks.stylenet import RunningMoments, StyleNet
from texcore.settings import PaintSettings
from texcore.stylization.brush import Step, prefixed, section
from texcore.stylization.frame import compose
from texcore.stylization.frame.canvas import from_canvas
from texcore.stylization.frame.resample import warp
from texcore.stylization.motion.flow import Motion
from texcore.stylization.network.noise import advect, draw_noise, oversample

_PAINT, _PICTURE, _ENERGY, _RATE = slice(0, 3), slice(3, 6), slice(6, 8), 8
_SLOWEST = 0.06  # The share of new paint in a frame where nothing but motion has happened.
_SETTLING = 0.6  # The rate decays by this factor a frame, so paint made beside a passing edge is soon replaced too.
_UNNOTICED, _CHANGED = 0.035, 0.16  # Display values: a smaller change is noise, and a larger one drops the old paint.
_FINE, _COARSE = 1.2, 3.5  # Canvas pixels: the blurs that part the two bands, which hold the strokes.
_MOST_GAIN = 1.8  # The most by which a band's contrast is restored.


def _bands(pixels: np.ndarray, wrap: bool) -> tuple[np.ndarray, np.ndarray]:
    smooth = blur(pixels, _FINE, wrap)
    return pixels - smooth, smooth - blur(smooth, _COARSE, wrap)


def start_carrying(paint: np.ndarray, canvas: np.ndarray, wrap: bool) -> np.ndarray:
    energy = np.dstack(_bands(luminance(paint), wrap)) ** 2
    return np.dstack([paint, canvas, energy, np.zeros(paint.shape[:2], np.float32)])


def carry_further(carried: np.ndarray, paint: np.ndarray, canvas: np.ndarray, motion: Motion, wrap: bool) -> np.ndarray:
    """Move `carried` to this frame and mix in `paint`, faster where the picture is no longer what was painted.

    The picture is compared with its running mean, so a slow change such as a creeping shadow adds up until it counts.
    """
    carried = warp(carried, motion.flow, wrap)
    change = np.abs(blur(canvas - carried[..., _PICTURE], 1.2 * motion.pixel, wrap)).max(2)
    uncovered = motion.uncovered.astype(np.float32)
    rate = np.maximum.reduce(
        [
            (change - _UNNOTICED) / (_CHANGED - _UNNOTICED),
            uncovered + blur(uncovered, 1.5, wrap),
            _SETTLING * carried[..., _RATE],
        ]
    ).clip(_SLOWEST, 1)
    fresh = start_carrying(paint, canvas, wrap)
    fresh -= carried
    fresh *= rate[..., None]
    carried += fresh
    carried[..., _RATE] = rate
    return carried


def carried_paint(carried: np.ndarray, wrap: bool) -> np.ndarray:
    """The paint to show, with the contrast that averaging has cost each band restored.

    The result is not stored in the history, where a gain applied frame after frame would grow patterns.
    """
    paint = np.ascontiguousarray(carried[..., _PAINT])
    height, width = paint.shape[:2]
    bands = _bands(paint, wrap)
    energies = np.dstack([carried[..., _ENERGY], *(luminance(band) ** 2 for band in bands)])
    local = blur(resize(energies, (max(1, width // 8), max(1, height // 8)), wrap), 2.0, wrap).clip(0) + 1e-6
    gains = resize(np.sqrt(local[..., :2] / local[..., 2:]).clip(1, _MOST_GAIN) - 1, (width, height), wrap)
    return (paint + gains[..., :1] * bands[0] + gains[..., 1:] * bands[1]).clip(0, 1)


@dataclass
class Memory:
    """What the brush keeps from frame to frame. Its size depends on the canvas alone, however long the shot."""

    frames: int
    carried: np.ndarray
    noise: list[np.ndarray]  # Oversampled, so that it can be moved by part of a pixel.
    statistics: list[np.ndarray]


@dataclass
class NetworkBrush:
    network: Stylizer
    settings: PaintSettings
    remembers: bool = False
    memory: Memory | None = None

    @property
    def stride(self) -> int:
        return self.network.stride

    def paint(self, step: Step) -> np.ndarray:
        frame, wrap = step.frame, self.settings.wrap
        paint = self._on_canvas(step.canvas, step.motion, step.seed)
        if self.settings.keep_colours:
            paint = compose.own_colours(paint, step.canvas, wrap)
        return from_canvas(paint, step.canvas, frame.subject, frame.alpha, wrap)

    def _on_canvas(self, canvas: np.ndarray, motion: Motion | None, seed: int) -> np.ndarray:
        """(H, W, 3) -> the same. Without `motion` a shot starts, and the result is that of a still."""
        size, wrap, memory = (canvas.shape[1], canvas.shape[0]), self.settings.wrap, self.memory
        if motion is None or memory is None:
            noise = draw_noise(self.network.levels, size, seed)
            paint, statistics = self.run(canvas, noise, [])
            if self.remembers:
                self.memory = Memory(1, start_carrying(paint, canvas, wrap), [oversample(z) for z in noise], statistics)
            return paint
        fresh = draw_noise(self.network.levels, size, seed, memory.frames)
        fields = [advect(field, oversample(z), motion, wrap) for field, z in zip(memory.noise, fresh, strict=True)]
        paint, statistics = self.run(canvas, [field[::2, ::2] for field in fields], memory.statistics)
        carried = carry_further(memory.carried, paint, canvas, motion, wrap)
        self.memory = Memory(memory.frames + 1, carried, fields, statistics)
        return carried_paint(carried, wrap)

    @torch.inference_mode()
    def run(self, canvas: Array, noise: list[np.ndarray], held: list[np.ndarray]) -> tuple[Array, list[np.ndarray]]:
        """The network's picture, and its normalisation's statistics, as running means that go on from `held`."""
        device, wrap = device_of(self.network), self.settings.wrap
        content = to_tensor(canvas, device)
        scaled = [to_tensor(z * np.float32(self.settings.noise_scale), device) for z in noise]
        statistics = RunningMoments([upload(torch.from_numpy(moments), device) for moments in held])
        if isinstance(self.network, StyleNet):
            image = self.network.paint(content, scaled, wrap, statistics)
        else:
            with autocast(device):
                image = self.network(content, scaled, wrap)
        paint = to_like(image[0].float().clamp(0, 1).permute(1, 2, 0).contiguous(), canvas)
        if not statistics.held:
            return paint, []
        ends = np.cumsum([moments.shape[1] for moments in statistics.held])
        return paint, [part.copy() for part in np.split(on_host(torch.cat(statistics.held, 1)), ends[:-1], 1)]

    def state(self) -> dict[str, np.ndarray]:
        if (memory := self.memory) is None:
            return {}
        arrays = {"frames": np.array(memory.frames), "carried": memory.carried}
        return arrays | prefixed("noise", memory.noise) | prefixed("statistics", memory.statistics)

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        noise, statistics = (list(section(name, arrays).values()) for name in ("noise", "statistics"))
        self.memory = Memory(int(arrays["frames"]), arrays["carried"], noise, statistics)
