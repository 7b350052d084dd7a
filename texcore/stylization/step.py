"""What a brush is given for each frame, and what every brush can do."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from texcore.stylization.frame.reading import Frame
from texcore.stylization.time.motion import Motion


@dataclass(frozen=True)
class Step:
    frame: Frame
    canvas: np.ndarray
    """The frame's subject at the canvas's size."""
    motion: Motion | None
    """None for a still, and where a shot starts."""
    number: int
    seed: int


class Brush(Protocol):
    @property
    def stride(self) -> int:
        """The sides of a canvas must be multiples of this."""

    def paint(self, step: Step) -> np.ndarray:
        """The painted subject (H, W, 3), at the frame's size."""

    def state(self) -> dict[str, np.ndarray]:
        """All that the next frame depends on. Its size does not grow with the shot."""

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None: ...
