"""One style at work on a canvas, and what it remembers from the frame before."""

from dataclasses import dataclass

import numpy as np
import torch

from texcore.networks.device import autocast, device_of, to_pixels, to_tensor
from texcore.networks.interfaces import Stylizer
from texcore.networks.stylenet import Statistics, StyleNet
from texcore.settings import PaintSettings
from texcore.stylization.time.carried_paint import carried_paint, carry_further, start_carrying
from texcore.stylization.time.motion import Motion
from texcore.stylization.time.noise import advect, draw_noise, oversample


@dataclass
class Memory:
    """Its size depends on the canvas alone, however long the shot."""

    frames: int
    carried: np.ndarray
    noise: list[np.ndarray]
    """Oversampled."""
    statistics: list[np.ndarray]


@dataclass
class Brush:
    network: Stylizer
    settings: PaintSettings
    remembers: bool = False
    memory: Memory | None = None

    def paint(self, canvas: np.ndarray, motion: Motion | None = None) -> np.ndarray:
        """(H, W, 3) -> the same. Without `motion` a shot starts, and the result is that of a still."""
        size, wrap, memory = (canvas.shape[1], canvas.shape[0]), self.settings.wrap, self.memory
        if motion is None or memory is None:
            noise = draw_noise(self.network.levels, size, self.settings.seed)
            paint, statistics = self._run(canvas, noise, [])
            if self.remembers:
                self.memory = Memory(1, start_carrying(paint, canvas, wrap), [oversample(z) for z in noise], statistics)
            return paint
        fresh = draw_noise(self.network.levels, size, self.settings.seed, memory.frames)
        fields = [advect(field, oversample(z), motion, wrap) for field, z in zip(memory.noise, fresh, strict=True)]
        paint, statistics = self._run(canvas, [field[::2, ::2] for field in fields], memory.statistics)
        carried = carry_further(memory.carried, paint, canvas, motion, wrap)
        self.memory = Memory(memory.frames + 1, carried, fields, statistics)
        return carried_paint(carried, wrap)

    @torch.inference_mode()
    def _run(
        self, canvas: np.ndarray, noise: list[np.ndarray], held: list[np.ndarray]
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        device, wrap = device_of(self.network), self.settings.wrap
        content = to_tensor(canvas, device)
        scaled = [to_tensor(z * np.float32(self.settings.noise_scale), device) for z in noise]
        if not isinstance(self.network, StyleNet):
            with autocast(device):
                return to_pixels(self.network(content, scaled, wrap)), []
        statistics = Statistics([torch.from_numpy(moments) for moments in held])
        paint = to_pixels(self.network.paint(content, scaled, wrap, statistics))
        return paint, [moments.cpu().numpy() for moments in statistics.held]
