"""The Markovian GAN of Li and Wand 2016, section 3.2: a decoder from the descriptor's relu4_1 to pixels."""

from itertools import pairwise
from typing import Annotated, Any, TypeVar

import torch
from pydantic import Field, validate_call
from torch import Tensor, nn

from texcore.errors import ModelError
from texcore.networks.descriptor import Descriptor
from texcore.networks.interfaces import Generator, Network, Stylizer
from texcore.networks.layers import Norm, Padding, convolve, texture_norm
from texcore.networks.palette import Palette
from texcore.networks.perlin import LEVELS, perlin
from texcore.networks.upsampling import Doubling

LAYER = "relu4_1"
PHOTO_NOISE = 0.25
"""How much Perlin noise is added to a photo, so that flat areas have something to decode (section 4)."""
Width = Annotated[int, Field(ge=1, le=512)]
Kind = TypeVar("Kind", bound="Mgan")


class Decoder(nn.Module):
    """An ordinary convolution, a cascade of fractionally strided ones, and a last one that makes colours."""

    def __init__(self, channels: int, widths: tuple[int, ...], norm: Norm) -> None:
        super().__init__()
        self.first = nn.Conv2d(channels, widths[0], 3, bias=False)
        nn.init.kaiming_uniform_(self.first.weight)
        self.doublings = nn.ModuleList(Doubling(before, width) for before, width in pairwise(widths))
        self.norms = nn.ModuleList(texture_norm(norm, width) for width in widths)
        self.out = nn.Conv2d(widths[-1], 3, 3)
        self.palette = Palette()

    def forward(self, code: Tensor, wrap: bool = False) -> Tensor:
        padding: Padding = "circular" if wrap else "reflect"
        first_norm, *norms = self.norms
        x = first_norm(convolve(self.first, code, padding)).relu_()
        for doubling, norm in zip(self.doublings, norms, strict=True):
            x = norm(doubling(x, wrap)).relu_()
        return self.palette(convolve(self.out, x, padding))


class _Borrowed:
    """Holds a descriptor out of the network's state dict, and lets copies of the network share it."""

    def __init__(self, descriptor: Descriptor) -> None:
        self.descriptor = descriptor

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Borrowed":
        return self


class Mgan(Network):
    """The same weights decode noise into a texture and a photo into a painting."""

    needs_descriptor = True
    levels = LEVELS
    stride = LEVELS[0].stride
    halo = 2 * stride

    @validate_call
    def __init__(
        self,
        channels: Width = 256,
        widths: tuple[Width, Width, Width, Width] = (192, 96, 48, 24),
        norm: Norm = "batch",
        unit_code: bool = True,
    ) -> None:
        """`channels` is the descriptor's at relu4_1. `unit_code` scales its feature vectors to about one length."""
        super().__init__()
        self.config = {"channels": channels, "widths": list(widths), "norm": norm, "unit_code": unit_code}
        self.decoder = Decoder(channels, widths, norm)
        self._encoder: _Borrowed | None = None

    def attach(self, descriptor: Descriptor) -> None:
        if descriptor.layers[LAYER].channels != self.config["channels"]:
            raise ModelError(f"This MGAN was not trained with {descriptor.name}. Use the descriptor that it names.")
        self._encoder = _Borrowed(descriptor)

    def encode(self, image: Tensor, wrap: bool = False) -> Tensor:
        """sRGB (B, 3, H, W) -> (B, channels, H / 8, W / 8)."""
        if self._encoder is None:
            raise ModelError("An MGAN needs its descriptor to run. Open it with texcore.load, or attach one.")
        code = self._encoder.descriptor(image, [LAYER], "circular" if wrap else "reflect")[LAYER]
        return code * (code.square().mean(1, keepdim=True) + 1e-6).rsqrt() if self.config["unit_code"] else code

    def _as(self, kind: type[Kind]) -> Kind:
        with torch.device("meta"):
            twin = kind(**self.config)
        twin.decoder, twin._encoder = self.decoder, self._encoder
        return twin.train(self.training)

    def as_generator(self) -> "MganGenerator":
        """A generator that shares these weights."""
        return self._as(MganGenerator)

    def as_stylizer(self) -> "MganStylizer":
        """A stylizer that shares these weights."""
        return self._as(MganStylizer)


def encoder_input(noise: list[Tensor], photo: Tensor | None = None) -> Tensor:
    """Brown noise, or a photo with a little of it."""
    return 0.5 + perlin(noise) if photo is None else photo + PHOTO_NOISE * perlin(noise)


class MganGenerator(Mgan, Generator):
    def forward(self, noise: list[Tensor]) -> Tensor:
        return self.decoder(self.encode(encoder_input(noise), True), True)


class MganStylizer(Mgan, Stylizer):
    def forward(self, content: Tensor, noise: list[Tensor], wrap: bool = False) -> Tensor:
        return self.decoder(self.encode(encoder_input(noise, content), wrap), wrap)
