"""The network that sees what is wrong with a photo of a surface: shadows, glare, uneven light and foreign objects.

It is a small U-Net (Ronneberger 2015). Its encoder also reads the first stages of a ResNet-18 (He 2016) that learnt
from ImageNet and stays fixed, because those features carry over from made-up lessons to real photos. A summary of the
whole picture lets each place be compared with the surface that fills most of it.
"""

from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from texcore.compute.arrays import Array, library
from texcore.networks.ops import (
    Block,
    Conv,
    Linear,
    global_mean,
    pad,
    read_weights,
    relu,
    upsample,
)

WEIGHTS = Path(__file__).parents[1] / "weights" / "photo.safetensors"
STRIDE = 16
"""A picture's sides must be multiples of this."""
_IMAGENET_MEAN, _IMAGENET_DEVIATION = (
    np.array([0.485, 0.456, 0.406], np.float32),
    np.array([0.229, 0.224, 0.225], np.float32),
)


class Findings(NamedTuple):
    """Planes are (B, channels, H/2, W/2), and logs are natural ones of linear light."""

    shade: Array
    """The log of the share of each colour of the light that cast shadows leave."""
    light: Array
    """The log of the light without those shadows, in three colours and up to a constant."""
    glare: Array
    """Its share of the brightness."""
    shadow: Array
    """The logit of lying in a cast shadow."""
    foreign: Array
    """The logit of not being the surface."""
    tilt: Array
    """(B, 2): x and y of the surface's unit normal, which points away from a camera with y down."""
    faults: Array
    """(B, 5): the logits that the picture has each of `FAULTS` at all."""


FAULTS = ("shadow", "light", "glare", "foreign", "tilt")


def input_planes(photo: np.ndarray) -> np.ndarray:
    """sRGB (H, W, 3) -> (8, H, W): the colour as ResNet takes it, its log less the mean, and each pixel's place."""
    colour = np.ascontiguousarray(photo.transpose(2, 0, 1))
    log = np.log(colour + np.float32(0.02))
    y, x = (
        np.indices(photo.shape[:2], np.float32) + 0.5 - np.array(photo.shape[:2], np.float32)[:, None, None] / 2
    ) / 64
    standard = (colour - _IMAGENET_MEAN[:, None, None]) / _IMAGENET_DEVIATION[:, None, None]
    return np.concatenate([standard, 3 * (log - log[:, ::4, ::4].mean((1, 2), keepdims=True)), [x, y]])


class _Residual(Block):
    def __init__(self, inputs: int, outputs: int) -> None:
        stride = outputs // inputs
        self.conv1, self.conv2 = Conv(inputs, outputs, stride=stride), Conv(outputs, outputs)
        self.shortcut = Conv(inputs, outputs, 1, stride) if stride > 1 else None

    def forward(self, x: Array) -> Array:
        return relu(self.conv2(self.conv1(x, slope=0), plus=self.shortcut(x) if self.shortcut else x))


class Backbone(Block):
    """ResNet-18 up to the first block of its third stage, with its batch norms folded into the convolutions."""

    def __init__(self) -> None:
        self.stem = Conv(3, 64, 7, 2)
        self.blocks = [_Residual(*widths) for widths in pairwise((64, 64, 64, 128, 128, 256))]

    def forward(self, planes: Array) -> list[Array]:
        """The features at 1/4, 1/8 and 1/16 of the picture's size."""
        x, larger = pad(self.stem(planes[:, :3], slope=0), 1, "zeros"), library(planes).maximum
        x = larger(larger(x[:, :, :-2:2], x[:, :, 1:-1:2]), x[:, :, 2::2])  # Max pooling over 3×3, with stride 2.
        x = larger(larger(x[..., :-2:2], x[..., 1:-1:2]), x[..., 2::2])
        stages = []
        for block in self.blocks:
            stages.append(x := block(x))
        return [stages[1], stages[3], stages[4]]


class _Context(Block):
    """A residual block that also knows the mean of its features over the whole picture."""

    def __init__(self, width: int, dilation: int) -> None:
        self.summary = Linear(width, width)
        self.first, self.second = Conv(width, width, dilation=dilation), Conv(width, width, 1)

    def forward(self, x: Array) -> Array:
        return self.second(relu(self.first(x, plus=self.summary(global_mean(x))[..., None, None])), plus=x)


class UNet(Block):
    def __init__(self, widths: tuple[int, ...] = (16, 32, 64, 96), lateral: tuple[int, ...] = (64, 128, 256)) -> None:
        self.down = [Conv(*pair, stride=2) for pair in pairwise((8, *widths))]
        self.lateral = [Conv(*pair, 1) for pair in zip(lateral, widths[1:], strict=True)]
        self.encode = [_Context(width, 1) for width in widths[1:3]]
        self.middle = [_Context(widths[-1], dilation) for dilation in (1, 2, 4, 1, 2)]
        self.up = [Conv(*pair, 1) for pair in pairwise(widths[::-1])]
        self.decode = [_Context(widths[2], 2), _Context(widths[1], 1), Conv(widths[0], widths[0])]
        self.fine_head, self.coarse_head = Conv(widths[0], 6, 1), Conv(widths[-1], 3, 1)
        self.pooling, self.whole_head = Conv(widths[-1], 128, 1), Linear(128, 2 + len(FAULTS))

    def forward(self, planes: Array, features: list[Array]) -> Findings:
        skips = [x := self.down[0](planes, slope=0)]
        for level, feature in enumerate(features):
            # Less their mean, the features say how a place differs from the rest of the picture.
            own = self.lateral[level](feature)
            x = relu(self.down[level + 1](x, plus=own - 0.7 * global_mean(own)[..., None, None]))
            if level < len(self.encode):
                skips.append(x := self.encode[level](x))
        for block in self.middle:
            x = block(x)
        light, whole = upsample(self.coarse_head(x), 8), self.whole_head(global_mean(self.pooling(x, slope=0)))
        for up, decode, skip in zip(self.up, self.decode, skips[::-1], strict=True):
            x = decode(relu(upsample(up(x)) + skip))
        fine = self.fine_head(relu(x))
        return Findings(fine[:, :3], light, fine[:, 3:4], 4 * fine[:, 4:5], 4 * fine[:, 5:], whole[:, :2], whole[:, 2:])


class PhotoNetwork(Block):
    def __init__(self) -> None:
        self.backbone, self.unet = Backbone(), UNet()

    def forward(self, planes: Array) -> Findings:
        """`planes` are a batch of `input_planes`."""
        return self.unet(planes, self.backbone(planes))


@cache
def shipped() -> PhotoNetwork:
    """It runs on NumPy."""
    return PhotoNetwork().load(read_weights(WEIGHTS))
