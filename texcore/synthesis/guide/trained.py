"""A source's trained network. It is built in PyTorch only for a picture that NumPy would be slow to draw."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self

import numpy as np

from texcore.networks.funnel_on_cpu import NumpyFunnel
from texcore.synthesis.analysis.lattice import Pattern
from texcore.synthesis.guide.mean_cell import cell_of
from texcore.synthesis.guide.noise import NoiseField
from texcore.synthesis.rendering.bands import joined

if TYPE_CHECKING:
    from texcore.networks.interfaces import Generator, Network
    from texcore.synthesis.guide.windows import WindowedGenerator

_SMALL = 1024 * 1024


def _itself(network: "Generator") -> "Generator":
    return network


class Trained:
    def __init__(self, build: Callable[[], "Generator"], twin: NumpyFunnel | None) -> None:
        self._build, self._twin = build, twin

    @classmethod
    def of(cls, network: "Network") -> Self:
        from texcore.compute.device import device_of
        from texcore.networks.interfaces import Generator

        assert isinstance(network, Generator)
        on_cpu = device_of(network).type == "cpu"
        weights = {name: value.numpy() for name, value in network.state_dict().items()} if on_cpu else {}
        return cls(partial(_itself, network), NumpyFunnel.of(network.config, weights))

    @cached_property
    def windowed(self) -> "WindowedGenerator":
        from texcore.synthesis.guide.windows import WindowedGenerator

        return WindowedGenerator(self._build())

    @property
    def stride(self) -> int:
        return self._twin.levels[0].stride if self._twin else self.windowed.network.stride

    def guide(self, size: tuple[int, int], pattern: Pattern | None, seed: int, only_level: int | None) -> np.ndarray:
        """(height, width, C) in 0..1. `stride` must divide the sides."""
        (width, height), twin = size, self._twin
        if twin is None or width * height > _SMALL:
            noise = NoiseField(self.windowed.network.levels, size, seed, only_level)
            return joined(self.windowed.bands(noise, pattern), size)
        noise = NoiseField(twin.levels, size, seed, only_level)
        places = [(stride, range(height // stride), range(width // stride)) for _, stride in twin.levels]
        pixels = twin.draw(
            [noise.pixels(level, rows, columns) for level, (_, rows, columns) in enumerate(places)],
            [cell_of(pattern, *place) for place in places if twin.lattice],
        )
        if twin.lattice:
            pixels[..., :3] += cell_of(pattern, 1, range(height), range(width))
        return pixels.clip(0, 1, out=pixels)
