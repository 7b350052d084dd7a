"""What a method is given to build its recipe from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor

from texcore.networks.descriptor import Descriptor
from texcore.networks.interfaces import Network
from texcore.settings import NetworkSettings
from texcore.training.content import Content
from texcore.training.losses.targets import usable_pixels


@dataclass(frozen=True)
class Subject:
    """The example or the painting that a network learns."""

    pixels: np.ndarray
    """sRGB (H, W, 3), at the training scale."""
    usable: np.ndarray | None
    content: Callable[[bool], Content]
    """Reads the pictures to paint, at the size of Li and Wand's photos if asked."""
    pattern: Callable[[tuple[int, int]], np.ndarray] | None = None
    """Draws the mean cell of the example's lattice at a size, if it has one."""
    surface: dict[str, np.ndarray] = field(default_factory=dict)
    """Other maps, each (H, W), for a network that can draw them."""
    second: "Subject | None" = None
    """The other source of a mix."""

    @property
    def colours(self) -> Tensor:
        """(N, 3): every usable pixel."""
        return torch.from_numpy(usable_pixels(self.pixels, self.usable))

    def planes(self, surface: Sequence[str]) -> np.ndarray:
        """(H, W, C): the colour, and then these maps."""
        return np.dstack([self.pixels, *(self.surface[name] for name in surface)])


@dataclass(frozen=True)
class NetworkInputs:
    subject: Subject
    settings: NetworkSettings
    descriptor: Descriptor
    seconds: float
    """The method's default budget."""
    earlier: Network | None = None
    """A network to train further."""


@dataclass(frozen=True)
class PictureInputs:
    """The pictures that an optimiser works from, each sRGB (H, W, 3)."""

    example: np.ndarray
    usable: np.ndarray | None
    size: tuple[int, int]
    content: np.ndarray | None
    alpha: np.ndarray | None
    """The content's, which the result keeps."""
    init: np.ndarray | None
    wrap: bool
