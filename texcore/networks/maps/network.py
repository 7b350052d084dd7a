"""The network that reads a surface's relief, shading, roughness and occlusion from one picture.

A few hundred materials are soon learnt by heart. So the network is small, and mostly does not draw the relief: it says,
for each place and octave, how much of the picture's own brightness and hue is height. on_cpu.py is its twin.
"""

from typing import NamedTuple

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from texcore.networks.maps.tone import contrast_of, described, normalised
from texcore.networks.maps.weights import DARK_IS_DEEP

_WIDTHS = (24, 40, 64, 96)
"""At strides of 2, 4, 8 and 16."""
_SUMMARY, _CONTEXT = 17, 32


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


def _conv(before: int, width: int, size: int = 3, stride: int = 1, bias: bool = True) -> nn.Conv2d:
    return nn.Conv2d(before, width, size, stride, size // 2, bias=bias)


def _normed(before: int, width: int, stride: int = 1) -> nn.Sequential:
    conv = _conv(before, width, 3, stride, bias=False)
    return nn.Sequential(conv, nn.BatchNorm2d(width, momentum=0.03), nn.ReLU(inplace=True))


def _doubled(x: Tensor) -> Tensor:
    return F.interpolate(x, scale_factor=2, mode="bilinear")


def _tilt(band: Tensor, gates: Tensor, more: Tensor | float = 0.0) -> Tensor:
    """That of the height which `gates` make of one octave of the picture."""
    height = (band * gates).sum(1, keepdim=True) + DARK_IS_DEEP * band[:, :1] + more
    x = F.pad(height, (1, 1, 1, 1), mode="replicate")
    return 0.5 * torch.cat([x[..., 1:-1, :-2] - x[..., 1:-1, 2:], x[..., 2:, 1:-1] - x[..., :-2, 1:-1]], 1)


class _Residual(nn.Module):
    def __init__(self, width: int, last_size: int) -> None:
        super().__init__()
        self.first, self.second = _normed(width, width), _conv(width, width, last_size)

    def forward(self, x: Tensor) -> Tensor:
        return self.second(self.first(x)).add_(x)


class _Rise(nn.Module):
    """Doubles the resolution, takes in the encoder's features there, and refines them as the context says."""

    def __init__(self, before: int, width: int, last_size: int) -> None:
        super().__init__()
        self.below, self.first = _conv(before, width, 1), _conv(width, width)
        self.second, self.steer = _conv(width, width, last_size), nn.Linear(2 + _CONTEXT, 2 * width)

    def forward(self, x: Tensor, beside: Tensor, steering: Tensor) -> Tensor:
        gain, shift = self.steer(steering)[..., None, None].chunk(2, 1)
        x = _doubled(self.below(x)).add_(beside)
        return self.second(torch.addcmul(shift, self.first(x), 1 + gain).relu_()).add_(x)


class MapsNet(nn.Module):
    """`sun` is always (B, 2): it points right and up towards the sun, and is the shorter the less sure that is."""

    def __init__(self) -> None:
        super().__init__()
        half, quarter, eighth, last = _WIDTHS
        self.stem = _conv(6 * 4, half)
        self.blocks = nn.ModuleList(
            [
                nn.Sequential(_normed(half, quarter, 2), _Residual(quarter, 1)),
                nn.Sequential(_normed(quarter, eighth, 2), _Residual(eighth, 3)),
                nn.Sequential(_normed(eighth, last, 2), _Residual(last, 3), _Residual(last, 3)),
            ]
        )
        self.survey = nn.Sequential(_conv(eighth + last, 64, 1), nn.ReLU(), _conv(64, _SUMMARY, 1))
        self.context = nn.Sequential(nn.Linear(_SUMMARY + 9, _CONTEXT), nn.SiLU())
        self.levels = nn.Linear(_CONTEXT, 2)
        self.rises = nn.ModuleList([_Rise(last, eighth, 3), _Rise(eighth, quarter, 1), _Rise(quarter, half, 1)])
        self.gates = nn.ModuleList(_conv(width, 4 + 1 + 2, 1) for width in _WIDTHS[::-1])
        self.finest, self.out = _conv(half, 4, 1), _conv(half, 6 * 4)
        for name, weight in self.named_parameters():
            if name.startswith(("levels.", "gates.", "finest.", "out.")):
                weight.detach().mul_(0.1)

    def encode(self, picture: Tensor, tone: Tensor, sun: Tensor) -> list[Tensor]:
        """Features at strides 1, 2, 4, 8 and 16. Slopes are nearly linear in the brightness times the sun."""
        x = normalised(picture, tone)
        blocks = F.pixel_unshuffle(x, 2)
        towards = [blocks[:, 4:8] * (2 * part[..., None, None]) for part in sun.chunk(2, 1)]
        features = [
            x,
            self.stem(torch.cat([blocks, *towards], 1).contiguous(memory_format=torch.channels_last)).relu_(),
        ]
        for block in self.blocks:
            features.append(block(features[-1]))
        return features

    def summarize(self, features: list[Tensor]) -> Tensor:
        """(B, channels), of which the first is how plainly the picture is lit, from 0 to 1. Parts may be averaged."""
        return self.survey(torch.cat([F.avg_pool2d(features[3], 2), features[4]], 1)).mean((2, 3))

    def decode(self, features: list[Tensor], tone: Tensor, summary: Tensor, sun: Tensor) -> Prediction:
        context = self.context(torch.cat([summary, described(tone), 2 * sun.norm(dim=1, keepdim=True)], 1))
        steering, shrunk = torch.cat([2 * sun, 0.5 * context], 1), [features[0]]
        for _ in _WIDTHS:
            shrunk.append(F.avg_pool2d(shrunk[-1], 2))

        def octave(gate: nn.Module, x: Tensor, band: Tensor) -> Tensor:
            gates, height, tilt = gate(x).contiguous().split([4, 1, 2], 1)
            return _tilt(band, gates, 0.5 * height) + 0.5 * tilt

        x = features[4]
        tilt = octave(self.gates[0], x, shrunk[4] - F.avg_pool2d(shrunk[4], 3, 1, 1, count_include_pad=False))
        for level, rise, gate in zip((3, 2, 1), self.rises, self.gates[1:], strict=True):
            x = rise(x, features[level], steering)
            tilt = _doubled(tilt) + octave(gate, x, shrunk[level] - _doubled(shrunk[level + 1]))
        tilt = _doubled(tilt) + _tilt(shrunk[0] - _doubled(shrunk[1]), _doubled(self.finest(x).contiguous()))
        grain, shade, tint, roughness, occlusion = F.pixel_shuffle(self.out(x).contiguous(), 2).split(
            [2, 1, 1, 1, 1], 1
        )
        (steepness, rough), contrast = self.levels(context)[..., None, None].chunk(2, 1), contrast_of(tone)
        return Prediction(
            (tilt + grain) * (0.6 * contrast.sqrt() * steepness.clamp(-4, 3).exp()),
            shade * contrast,
            tint * (0.1 * contrast),
            torch.sigmoid(0.5 * roughness + rough + 0.7),
            torch.sigmoid(2.5 + occlusion - steepness),
        )
