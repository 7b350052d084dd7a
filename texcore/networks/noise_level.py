"""One noise input of a network."""

from typing import NamedTuple


class NoiseLevel(NamedTuple):
    channels: int
    stride: int
    """Output pixels for each noise pixel."""
