"""The network that reads a surface's relief, shading, roughness and occlusion from one picture.

Whether a bright edge faces left or right depends on where the light is, and a small part of a picture seldom shows
that. So the decoder is told where the sun is, and is steered by the encoder's summary of the whole picture.
"""

from typing import NamedTuple

import torch
import torch.nn.functional as F
from torch import Tensor, nn

STRIDE = 16
"""A picture's sides must be multiples of this."""
CONTRAST_FLOOR = 0.004
_SUMMARY = 17


class Prediction(NamedTuple):
    """Each is (B, channels, H, W)."""

    tilt: Tensor
    """The unit normal's x and y, as in OpenGL."""
    shading: Tensor
    """The logarithm of the picture over its base colour, but for a constant."""
    warmth: Tensor
    """What red has more of that, and blue less: sunlight and shade differ in colour."""
    roughness: Tensor
    occlusion: Tensor
    """1 where the whole sky is seen."""


def tone_of(picture: Tensor) -> Tensor:
    """sRGB (B, 3, H, W) -> (B, 4, 1, 1): the mean colour, and the contrast within blocks of `STRIDE` pixels."""
    grey = picture.mean(1, keepdim=True)
    grey = grey - grey.mean((2, 3), keepdim=True)
    variance = F.avg_pool2d(grey * grey, STRIDE) - F.avg_pool2d(grey, STRIDE) ** 2
    contrast = variance.mean((2, 3), keepdim=True).clamp(min=0).sqrt() + CONTRAST_FLOOR
    return torch.cat([picture.mean((2, 3), keepdim=True), contrast], 1)


def _conv(before: int, width: int, size: int = 3, stride: int = 1, bias: bool = True) -> nn.Conv2d:
    return nn.Conv2d(before, width, size, stride, size // 2, bias=bias)


def _normed(before: int, width: int, size: int, stride: int) -> nn.Sequential:
    return nn.Sequential(_conv(before, width, size, stride, bias=False), nn.BatchNorm2d(width, momentum=0.03))


class _Residual(nn.Module):
    """A block of ResNet-18."""

    def __init__(self, before: int, width: int) -> None:
        super().__init__()
        stride = width // before
        self.first, self.second = _normed(before, width, 3, stride), _normed(width, width, 3, 1)
        self.shortcut = _normed(before, width, 1, stride) if stride > 1 else nn.Identity()

    def forward(self, x: Tensor) -> Tensor:
        return self.second(self.first(x).relu_()).add_(self.shortcut(x)).relu_()


class _Rise(nn.Module):
    """Doubles the resolution, takes in the encoder's features there, and refines them as the summary says."""

    def __init__(self, before: int, beside: int, detail: int, width: int, last_size: int) -> None:
        super().__init__()
        self.below, self.beside = _conv(before, width, 1), _conv(beside, width, 1, bias=False)
        self.first, self.second = _conv(width, width), _conv(width, width, last_size)
        self.detail = _conv(detail, width, bias=False)
        self.steer = nn.Linear(2 + 64, 3 * width)

    def forward(self, x: Tensor, beside: Tensor, detail: Tensor, steering: Tensor) -> Tensor:
        outer, inner, shift = self.steer(steering)[..., None, None].chunk(3, 1)
        x = F.interpolate(self.below(x), scale_factor=2, mode="bilinear").add_(self.beside(beside))
        x = x.add_(self.detail(detail)) * (1 + outer)
        return self.second(torch.addcmul(shift, self.first(x), 1 + inner).relu_()).add_(x)


def _details(picture: Tensor, sun: Tensor) -> list[Tensor]:
    """The picture at strides 2, 4 and 8, and its brightness times the sun. Slopes are nearly linear in that."""
    details = []
    grey = (picture[:, :1] + picture[:, 1:2] + picture[:, 2:]) / 3
    for _ in range(3):
        blocks, picture = F.pixel_unshuffle(grey, 2), F.avg_pool2d(picture, 2)
        grey = blocks.mean(1, keepdim=True)
        towards = [blocks * (2 * part[..., None, None]) for part in sun.chunk(2, 1)]
        joined = torch.cat([blocks, *towards, 2 * (picture - grey), grey.abs()], 1)
        details.append(joined.contiguous(memory_format=torch.channels_last))
    return details


class MapsNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stem = _normed(3, 64, 7, 2)
        self.blocks = nn.ModuleList(_Residual(*widths) for widths in ((64, 64), (64, 128), (128, 256), (256, 256)))
        self.survey = nn.Sequential(_conv(128 + 256, 128, 1), nn.ReLU(), _conv(128, _SUMMARY, 1))
        self.context = nn.Sequential(nn.Linear(_SUMMARY + 5, 64), nn.SiLU())
        self.levels = nn.Linear(64, 2)
        self.rises = nn.ModuleList([_Rise(256, 128, 16, 96, 3), _Rise(96, 64, 16, 48, 3), _Rise(48, 64, 16, 32, 1)])
        self.out = _conv(32, 6 * 4)

    def encode(self, picture: Tensor, tone: Tensor) -> list[Tensor]:
        """Features at strides 1, 2, 4, 8 and 16. Faint plaster and harsh gravel are brought to one contrast."""
        mean, contrast = tone[:, :3], tone[:, 3:]
        x = (picture - mean) / (3 * contrast)
        x = (2.4 * x * torch.rsqrt(1 + x.abs())).contiguous(memory_format=torch.channels_last)
        features = [x, self.stem(x + 2 * (mean - 0.45)).relu_()]
        x = F.max_pool2d(features[1], 3, 2, 1)
        for block in self.blocks:
            features.append(x := block(x))
        return [*features[:4], x]

    def summarize(self, features: list[Tensor]) -> Tensor:
        """(B, channels), of which the first is how plainly the picture is lit, from 0 to 1. Parts may be averaged."""
        return self.survey(torch.cat([F.avg_pool2d(features[3], 2), features[4]], 1)).mean((2, 3))

    def decode(self, features: list[Tensor], tone: Tensor, summary: Tensor, sun: Tensor) -> Prediction:
        """`sun` is (B, 2): it points right and up towards the sun, and is the shorter the less sure that is."""
        mean, contrast = tone[:, :3], tone[:, 3:]
        described = torch.cat(
            [4 * (mean - 0.45), contrast.log() + 3, 2 * sun.norm(dim=1)[:, None, None, None]], 1
        ).flatten(1)
        context = self.context(torch.cat([summary, described], 1))
        steering = torch.cat([2 * sun, 0.5 * context], 1)
        x, details = features[4], _details(features[0], sun)
        for rise, beside in zip(self.rises, features[3:0:-1], strict=True):
            x = rise(x, beside, details.pop(), steering)
        tilt, shade, tint, roughness, occlusion = F.pixel_shuffle(self.out(x).contiguous(), 2).split([2, 1, 1, 1, 1], 1)
        steepness, rough = self.levels(context)[..., None, None].chunk(2, 1)
        relative = contrast / (mean.mean(1, keepdim=True) + 0.05)
        return Prediction(
            tilt * (0.3 * relative.sqrt() * steepness.clamp(-4, 3).exp()),
            shade * (0.5 * relative),
            tint * (0.05 * relative),
            torch.sigmoid(0.5 * roughness + rough + 0.7),
            torch.sigmoid(2.5 + occlusion - steepness),
        )
