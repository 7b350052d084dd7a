"""A tile without detail: the network's own pixels, at the scale that it was trained on."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import uniform_filter

from texcore.images.resize import resize
from texcore.synthesis.analysis.lattice import Pattern
from texcore.synthesis.guide.noise import NoiseField
from texcore.synthesis.rendering.bands import joined

if TYPE_CHECKING:
    from texcore.synthesis.guide.windows import WindowedGenerator

_FADE = 15


def network_pixels(
    generator: "WindowedGenerator",
    size: tuple[int, int],
    pattern_for: Callable[[tuple[int, int]], Pattern | None],
    seed: int,
    only_level: int | None,
    changes: Sequence[tuple[np.ndarray, int]],
) -> Iterator[np.ndarray]:
    """Bands of rows. Each of `changes` is a mask (H, W) and the seed that is used inside it.

    A size that the network's stride does not divide is made a little larger and shrunk, wrapping round.
    """
    network = generator.network
    width, height = (-(-side // network.stride) * network.stride for side in size)
    pattern = pattern_for((width, height))

    def bands(count: int) -> Iterator[np.ndarray]:
        noise = NoiseField(network.levels, (width, height), seed, only_level, changes[:count])
        if noise.size == size:
            return generator.bands(noise, pattern)
        return iter([resize(joined(generator.bands(noise, pattern), noise.size), size, wrap=True)])

    if not changes:
        return bands(0)
    pixels = joined(bands(0), size)
    for count, (mask, _) in enumerate(changes, 1):
        # New noise reaches a little past its region. A fade just inside the edge keeps the outside exact.
        fade = (2 * uniform_filter(mask.astype(np.float32), _FADE, mode="wrap") - 1).clip(0, 1) * mask
        pixels += fade[..., None] * (joined(bands(count), size) - pixels)
    return iter([pixels])
