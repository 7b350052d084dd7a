"""Blurring and shrinking of (H, W, C) tensors that wrap."""

import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.networks.layers import wrap


def shrunken(picture: Tensor, factor: int) -> Tensor:
    return picture if factor == 1 else F.avg_pool2d(picture[None].permute(0, 3, 1, 2), factor)[0].permute(1, 2, 0)


def blurred(picture: Tensor, sigma: float) -> Tensor:
    reach, channels = max(1, round(2.5 * sigma)), picture.shape[2]
    taps = torch.exp(-0.5 * (torch.arange(-reach, reach + 1, device=picture.device) / sigma) ** 2)
    taps = (taps / taps.sum()).expand(channels, 1, 1, -1)
    image = F.conv2d(wrap(picture[None].permute(0, 3, 1, 2), reach), taps, groups=channels)
    return F.conv2d(image, taps.mT, groups=channels)[0].permute(1, 2, 0)
