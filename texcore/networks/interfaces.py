"""What the rest of the library may assume of a network."""

from typing import TYPE_CHECKING, Any

import torch
from torch import Tensor, nn

from texcore.compute.device import device_of, seeded
from texcore.networks.layers import Palette
from texcore.networks.ops import NoiseLevel

if TYPE_CHECKING:
    from texcore.networks.descriptor import Descriptor


class Network(nn.Module):
    """Anything that a model file holds.

    The constructor takes keywords of JSON types and bounds them (`pydantic.validate_call`), since they may come from
    an untrusted file. It must work on the meta device, and every tensor must be in the state dict.
    """

    config: dict[str, Any]
    """The constructor's keywords."""
    needs_descriptor = False
    """If set, `attach` must be called before the network runs."""
    levels: tuple[NoiseLevel, ...] = ()
    """The noise inputs, coarse to fine. Noise is uniform, with zero mean and unit variance."""
    stride = 1
    """The sides of a picture must be multiples of this."""
    halo = 0
    """How far an input reaches, in output pixels, rounded up to a multiple of `stride`."""

    def attach(self, descriptor: "Descriptor") -> None:
        raise NotImplementedError

    def fit_colours(self, pixels: Tensor) -> None:
        """Start from the colours `pixels` (N, 3), if the network has a `Palette`."""
        for module in self.modules():
            if isinstance(module, Palette):
                module.fit(pixels)

    def random_noise(self, batch: int, height: int, width: int) -> list[Tensor]:
        """Noise for training, which follows from the seed of the CPU's generator."""
        device = seeded(device_of(self))
        return [
            torch.empty(batch, height // level.stride, width // level.stride, level.channels, device=device)
            .uniform_(-(3**0.5), 3**0.5)
            .permute(0, 3, 1, 2)
            for level in self.levels
        ]


class Generator(Network):
    """Noise -> texture, on a torus. In eval mode no output pixel depends on anything further than `halo`."""

    lattice = False
    """Whether `forward` also takes the mean cell of the example's lattice."""
    surface: tuple[str, ...] = ()
    """The maps that it draws after the colour, a channel each."""

    def members(self) -> list["Generator"]:
        """A generator for each source that it was trained on."""
        return [self]

    def forward(self, noise: list[Tensor]) -> Tensor:
        """(B, channels, H / stride, W / stride) for each level -> (B, 3 + len(surface), H, W), about 0..1."""
        raise NotImplementedError

    def as_stylizer(self) -> "Stylizer":
        """The same weights as a stylizer, for a method whose textures also paint."""
        raise NotImplementedError


class Stylizer(Network):
    """Picture and noise -> painted picture."""

    def forward(self, content: Tensor, noise: list[Tensor], wrap: bool = False) -> Tensor:
        """sRGB (B, 3, H, W) in 0..1 -> the same. With `wrap` the picture is a torus."""
        raise NotImplementedError
