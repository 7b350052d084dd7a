"""Running a generator over a tile of any size, a window at a time."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
import torch

from texcore.compute.device import autocast, compute_dtype, device_of, free_memory
from texcore.errors import is_out_of_memory
from texcore.networks.funnel import Funnel
from texcore.networks.funnel_architecture import FunnelArchitecture
from texcore.networks.interfaces import Generator
from texcore.synthesis.analysis.lattice import Pattern
from texcore.synthesis.guide.noise import NoiseField, funnel_inputs, mean_cell

_CPU_WINDOW = 512
"""A generator's feature maps for a window of this side stay in a processor's last cache."""
_CPU_FUNNEL_WINDOW = 1024
"""A funnel works through a window in strips that fit the cache. A larger window spends less on coarse margins."""
_BYTES_PER_PIXEL = 1024
"""An upper bound on the memory that any generator holds at once, for each pixel of its window."""


def window_side(free_bytes: int | None, stride: int) -> int:
    """The side of a window for a GPU with this much free memory, or for the CPU if None."""
    side = _CPU_WINDOW if free_bytes is None else min(4096, int((free_bytes / 2 / _BYTES_PER_PIXEL) ** 0.5))
    return max(stride, side // stride * stride)


def _spans(length: int, side: int, stride: int) -> list[range]:
    """Nearly equal parts, none longer than `side`, that start at multiples of `stride`."""
    count = -(-length // side)
    cuts = [i * (length // stride) // count * stride for i in range(count + 1)]
    return [range(start, stop) for start, stop in pairwise(cuts)]


class WindowedGenerator:
    def __init__(self, network: Generator) -> None:
        self.network, self.device = network, device_of(network)
        self.dtype, self.funnel = compute_dtype(self.device), None
        if isinstance(network, Funnel):
            self.funnel = FunnelArchitecture(**network.config).load(network.state_dict())

    def __reduce__(self) -> tuple[type, tuple[Generator]]:
        """Packed weights cannot be copied or pickled, so they are packed anew."""
        return type(self), (self.network,)

    def _of_funnel(
        self, funnel: FunnelArchitecture, noise: NoiseField, pattern: Pattern | None, rows: range, columns: range
    ) -> Iterator[np.ndarray]:
        inputs = partial(funnel_inputs, funnel, noise, pattern)
        for strip in funnel.window(rows, columns, lambda *part: inputs(*part).to(self.dtype)):
            pixels = strip[0].permute(1, 2, 0).cpu().numpy()
            if funnel.lattice:
                pixels[..., :3] += mean_cell(pattern, 1, rows[: len(pixels)], columns)
            rows = rows[len(pixels) :]
            yield pixels

    def _of_any(self, noise: NoiseField, rows: range, columns: range) -> np.ndarray:
        """The network takes the window for a torus, which spoils only its margin. A tile's whole side needs none."""
        top, left = (
            0 if len(span) == whole else self.network.halo
            for span, whole in zip((rows, columns), noise.size[::-1], strict=True)
        )
        inputs = [
            noise.window(
                index,
                range((rows.start - top) // level.stride, (rows.stop + top) // level.stride),
                range((columns.start - left) // level.stride, (columns.stop + left) // level.stride),
                next(self.network.parameters()),
            )
            for index, level in enumerate(self.network.levels)
        ]
        with autocast(self.device):
            image = self.network(inputs)[0, :, top : top + len(rows), left : left + len(columns)]
        return image.permute(1, 2, 0).float().cpu().numpy()

    @torch.inference_mode()
    def window(self, out: np.ndarray, noise: NoiseField, pattern: Pattern | None, rows: range, columns: range) -> None:
        """Draw these pixels of the tile into `out`, clipped to 0..1."""
        funnel = self.funnel
        strips = (
            self._of_funnel(funnel, noise, pattern, rows, columns) if funnel else [self._of_any(noise, rows, columns)]
        )
        for strip in strips:
            np.clip(strip, 0, 1, out=out[: len(strip)])
            out = out[len(strip) :]

    def _fill(self, out: np.ndarray, noise: NoiseField, pattern: Pattern | None, top: int, side: int) -> None:
        stride = self.network.stride
        for rows in _spans(len(out), side, stride):
            for columns in _spans(noise.size[0], side, stride):
                part = out[rows.start : rows.stop, columns.start : columns.stop]
                self.window(part, noise, pattern, range(top + rows.start, top + rows.stop), columns)

    def bands(self, noise: NoiseField, pattern: Pattern | None = None, side: int | None = None) -> Iterator[np.ndarray]:
        """The tile from top to bottom, as (rows, width, C) in 0..1. Out of memory, it goes on in smaller windows."""
        stride = self.network.stride
        if side is None:
            side = window_side(free_memory(self.device), stride)
            if self.device.type == "cpu":
                side = _CPU_FUNNEL_WINDOW if self.funnel else max(side, 4 * self.network.halo)
        for rows in _spans(noise.size[1], side, stride):
            band = np.empty((len(rows), noise.size[0], 3 + len(self.network.surface)), np.float32)
            while True:
                try:
                    self._fill(band, noise, pattern, rows.start, side)
                    break
                except (RuntimeError, MemoryError) as error:
                    if not is_out_of_memory(error) or side <= stride:
                        raise
                    side = max(stride, side // 2 // stride * stride)
            yield band
