"""The Markovian GAN of Li and Wand 2016, section 3.2: a decoder from the descriptor's relu4_1 to pixels.

For a texture, the descriptor is shown periodic gradient noise (Perlin 2002) in place of a photo.
"""

from functools import cache
from itertools import pairwise
from typing import Annotated, Any, TypeVar

import torch
from pydantic import Field, validate_call
from torch import Tensor, nn

from texcore.compute.device import full_precision
from texcore.errors import ModelError
from texcore.networks.descriptor import Descriptor
from texcore.networks.interfaces import Generator, Network, NoiseLevel, Stylizer
from texcore.networks.layers import Doubling, Palette, convolve, texture_norm
from texcore.networks.ops import NormKind, Padding

LEVELS = tuple(NoiseLevel(6, spacing) for spacing in (32, 16, 8, 4, 2))
"""One lattice for each octave. A point holds a gradient (y, x) for brightness and for each of two hues."""
_COLOURS = ((0.3, 0.08, 0.05), (0.3, -0.08, 0.05), (0.3, 0.0, -0.1))
"""From the noise's brightness and two hues to RGB."""
_CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))


def octave(gradients: Tensor, spacing: int) -> Tensor:
    """(B, 2·C, h, w) -> (B, C, h·spacing, w·spacing) on a torus. A lattice point lies in the middle of its cell."""
    along = (torch.arange(spacing, device=gradients.device) + 0.5) / spacing
    fade = along**3 * (along * (6 * along - 15) + 10)
    shares = (1 - fade, fade)
    ramps = []
    for y, x in _CORNERS:
        share = shares[y][:, None] * shares[x]
        ramps += [share * (along - y)[:, None], share * (along - x)]
    pairs = gradients.float().unflatten(1, (-1, 2)).movedim(2, -1)
    corners = torch.cat([pairs.roll((-y, -x), (2, 3)) for y, x in _CORNERS], -1)  # (B, C, h, w, 8)
    cells = (corners @ torch.stack(ramps).flatten(1)).unflatten(-1, (spacing, spacing))
    return cells.transpose(3, 4).flatten(4).flatten(2, 3).roll((spacing // 2, spacing // 2), (2, 3))


@cache
@torch.inference_mode(False)
def _colours(device: torch.device) -> Tensor:
    return torch.tensor(_COLOURS, device=device)


def perlin(noise: list[Tensor]) -> Tensor:
    """Noise for each of `LEVELS` -> RGB (B, 3, H, W) with zero mean and a deviation of about 0.2.

    The octaves are equally strong, so power falls with the square of frequency: the noise is brown.
    """
    with full_precision(noise[0].device):
        total = octave(noise[0], LEVELS[0].stride)
        for gradients, level in zip(noise[1:], LEVELS[1:], strict=True):
            total = total + octave(gradients, level.stride)
        return torch.einsum("dc,bchw->bdhw", _colours(total.device), total)


CODE_LAYER = "relu4_1"
PHOTO_NOISE = 0.25
"""How much Perlin noise is added to a photo, so that flat areas have something to decode (section 4)."""
Width = Annotated[int, Field(ge=1, le=512)]
MganUse = TypeVar("MganUse", bound="Mgan")


class Decoder(nn.Module):
    """An ordinary convolution, a cascade of fractionally strided ones, and a last one that makes colours."""

    def __init__(self, channels: int, widths: tuple[int, ...], norm: NormKind) -> None:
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
        norm: NormKind = "batch",
        unit_code: bool = True,
    ) -> None:
        """`channels` is the descriptor's at relu4_1. `unit_code` scales its feature vectors to about one length."""
        super().__init__()
        self.config = {"channels": channels, "widths": list(widths), "norm": norm, "unit_code": unit_code}
        self.decoder = Decoder(channels, widths, norm)
        self._encoder: _Borrowed | None = None

    def attach(self, descriptor: Descriptor) -> None:
        if descriptor.layers[CODE_LAYER].channels != self.config["channels"]:
            raise ModelError(f"This MGAN was not trained with {descriptor.name}. Use the descriptor that it names.")
        self._encoder = _Borrowed(descriptor)

    def encode(self, image: Tensor, wrap: bool = False) -> Tensor:
        """sRGB (B, 3, H, W) -> (B, channels, H / 8, W / 8)."""
        if self._encoder is None:
            raise ModelError("An MGAN needs its descriptor to run. Open it with texcore.load, or attach one.")
        code = self._encoder.descriptor(image, [CODE_LAYER], "circular" if wrap else "reflect")[CODE_LAYER]
        return code * (code.square().mean(1, keepdim=True) + 1e-6).rsqrt() if self.config["unit_code"] else code

    def _as(self, kind: type[MganUse]) -> MganUse:
        with torch.device("meta"):
            other = kind(**self.config)
        other.decoder, other._encoder = self.decoder, self._encoder
        return other.train(self.training)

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
