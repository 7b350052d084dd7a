"""A network's own picture, and what it remembers from the frame before."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import torch

from texcore.compute.arrays import Array, on_host, to_like
from texcore.compute.device import autocast, device_of, to_tensor, upload
from texcore.networks.interfaces import Stylizer
from texcore.networks.stylenet import Statistics, StyleNet
from texcore.settings import PaintSettings
from texcore.stylization.frame import compose
from texcore.stylization.frame.canvas import from_canvas
from texcore.stylization.step import Step
from texcore.stylization.time.carried_paint import carried_paint, carry_further, start_carrying
from texcore.stylization.time.motion import Motion
from texcore.stylization.time.noise import advect, draw_noise, oversample
from texcore.stylization.time.resume_state import in_order, numbered


@dataclass
class Memory:
    """Its size depends on the canvas alone, however long the shot."""

    frames: int
    carried: np.ndarray
    noise: list[np.ndarray]
    """Oversampled."""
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
        """The network's picture, and its normalisation's statistics, which follow those `held` slowly."""
        device, wrap = device_of(self.network), self.settings.wrap
        content = to_tensor(canvas, device)
        scaled = [to_tensor(z * np.float32(self.settings.noise_scale), device) for z in noise]
        statistics = Statistics([upload(torch.from_numpy(moments), device) for moments in held])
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
        return arrays | numbered("noise", memory.noise) | numbered("statistics", memory.statistics)

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        noise, statistics = in_order("noise", arrays), in_order("statistics", arrays)
        self.memory = Memory(int(arrays["frames"]), arrays["carried"], noise, statistics)
