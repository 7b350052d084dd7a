"""A source's trained network. It is built in PyTorch only for a picture that NumPy would be slow to draw."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self

import numpy as np

from texcore.networks.funnel_architecture import FunnelArchitecture, funnel_with
from texcore.synthesis.analysis.lattice import Pattern
from texcore.synthesis.guide.noise import NoiseField, funnel_inputs, mean_cell
from texcore.synthesis.rendering.bands import joined

if TYPE_CHECKING:
    from texcore.networks.interfaces import Generator, Network
    from texcore.synthesis.guide.windows import WindowedGenerator

_MOST_NUMPY_PIXELS = 1024 * 1024
"""NumPy draws a guide in one piece, so its memory bounds the size. Up to here it is over before PyTorch had loaded."""


def _itself(network: "Generator") -> "Generator":
    """Unlike a lambda, it can be pickled."""
    return network


class Trained:
    def __init__(self, build: Callable[[], "Generator"], in_numpy: FunnelArchitecture | None) -> None:
        """`in_numpy` is the network that `build` gives, if that is a funnel on the CPU."""
        self._build, self._in_numpy = build, in_numpy

    @classmethod
    def of(cls, network: "Network") -> Self:
        from texcore.compute.device import device_of
        from texcore.networks.interfaces import Generator

        assert isinstance(network, Generator)
        on_cpu = device_of(network).type == "cpu"
        weights = {name: value.numpy() for name, value in network.state_dict().items()} if on_cpu else {}
        return cls(partial(_itself, network), funnel_with(network.config, weights))

    @cached_property
    def windowed(self) -> "WindowedGenerator":
        from texcore.synthesis.guide.windows import WindowedGenerator

        return WindowedGenerator(self._build())

    @property
    def stride(self) -> int:
        return (self._in_numpy or self.windowed.network).stride

    def guide(self, size: tuple[int, int], pattern: Pattern | None, seed: int, only_level: int | None) -> np.ndarray:
        """(height, width, C) in 0..1. `stride` must divide the sides."""
        (width, height), funnel = size, self._in_numpy
        if funnel is None or width * height > _MOST_NUMPY_PIXELS:
            noise = NoiseField(self.windowed.network.levels, size, seed, only_level)
            return joined(self.windowed.bands(noise, pattern), size)
        inputs = partial(funnel_inputs, funnel, NoiseField(funnel.levels, size, seed, only_level), pattern)
        drawn = funnel([inputs(i, range(height // s), range(width // s)) for i, (_, s) in enumerate(funnel.levels)])
        pixels = np.ascontiguousarray(drawn[0].transpose(1, 2, 0))
        if funnel.lattice:
            pixels[..., :3] += mean_cell(pattern, 1, range(height), range(width))
        return pixels.clip(0, 1, out=pixels)
