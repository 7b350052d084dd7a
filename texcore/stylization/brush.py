"""What a brush is given for each frame, what every brush can do, and how it names the arrays of its state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from texcore.stylization.frame.reading import Frame
from texcore.stylization.motion.flow import Motion


@dataclass(frozen=True)
class Step:
    frame: Frame
    canvas: np.ndarray  # The frame's subject at the canvas's size.
    motion: Motion | None  # None for a still, and where a shot starts.
    number: int
    seed: int


class Brush(Protocol):
    @property
    def stride(self) -> int:
        """The sides of a canvas must be multiples of this."""

    def paint(self, step: Step) -> np.ndarray:
        """The painted subject (H, W, 3), at the frame's size. A fourth channel is its own alpha, beyond the frame's."""

    def state(self) -> dict[str, np.ndarray]:
        """All that the next frame depends on. Its size does not grow with the shot."""

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None: ...


def prefixed(prefix: str, arrays: Mapping[str, np.ndarray] | Sequence[np.ndarray]) -> dict[str, np.ndarray]:
    """`arrays` under the names `prefix.name`, or `prefix.index` for a list, so that several parts share one state."""
    named = arrays.items() if isinstance(arrays, Mapping) else enumerate(arrays)
    return {f"{prefix}.{name}": values for name, values in named}


def section(prefix: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The arrays that `prefixed` named, in their order."""
    return {name.removeprefix(f"{prefix}."): arrays[name] for name in arrays if name.startswith(f"{prefix}.")}
