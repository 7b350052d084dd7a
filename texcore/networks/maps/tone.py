"""A picture's brightness and hues, brought to one contrast: what the maps network sees."""

import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.networks.maps.weights import CONTRAST_FLOOR, TONE_BLOCK


def _logs(picture: Tensor) -> Tensor:
    """Brightness, red against blue, and green against both. Shade moves only the first."""
    red, green, blue = (picture + 0.04).log().unbind(1)
    return torch.stack([(red + green + blue) / 3, red - blue, 2 * green - red - blue], 1)


def tone_of(picture: Tensor) -> Tensor:
    """sRGB (B, 3, H, W) -> (B, 4, 3): the logs' means, and their covariance within blocks. Parts may be averaged."""
    logs = _logs(picture)
    fine = (logs - F.interpolate(F.avg_pool2d(logs, TONE_BLOCK), scale_factor=TONE_BLOCK)).flatten(2)
    return torch.cat([logs.mean((2, 3))[:, None], fine @ fine.mT / fine.shape[2]], 1)


def contrast_of(tone: Tensor) -> Tensor:
    """(B, 1, 1, 1): that of the brightness, with a floor."""
    return tone[:, 1, :1, None, None].sqrt() + CONTRAST_FLOOR


def described(tone: Tensor) -> Tensor:
    """(B, 8), each of about unit size."""
    spread = tone[:, 1:].diagonal(dim1=1, dim2=2).sqrt() + CONTRAST_FLOOR
    together = tone[:, 1, 1:] / (spread[:, :1] * spread[:, 1:])
    return torch.cat([tone[:, 0, :1] + 1, 2 * tone[:, 0, 1:], spread.log() / 1.5 + 2, together], 1)


def normalised(picture: Tensor, tone: Tensor) -> Tensor:
    """(B, 4, H, W): the brightness, the part of it that the hues do not predict, and the two hues.

    Pigment changes hue and shade does not, so the second is the nearer to the relief.
    """
    grey, warm, green = (_logs(picture) - tone[:, 0, :, None, None]).chunk(3, 1)
    (own, with_warm, with_green), (_, warms, both), (_, _, greens) = tone[:, 1:, :, None, None, None].movedim(0, 2)
    contrast = contrast_of(tone)
    hues = 0.5 * (warms + greens).sqrt() + 0.25 * contrast
    warms, greens = (variance + 1e-5 + 0.002 * own for variance in (warms, greens))
    by_warm, by_green = greens * with_warm - both * with_green, warms * with_green - both * with_warm
    determinant = warms * greens - both * both
    rest = grey - by_warm / determinant * warm - by_green / determinant * green
    x = torch.cat([grey / contrast, rest / contrast, warm / hues, green / hues], 1)
    return 0.75 * x * torch.rsqrt(1 + 0.25 * x.abs())
