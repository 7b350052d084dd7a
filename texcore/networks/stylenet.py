"""The StyleNet of Ulyanov 2017: strided convolutions, residual blocks and upsampling, with instance normalisation.

It is slimmed to about 14,000 multiply-adds a pixel. Nothing is convolved at full resolution: pixels are folded into
channels on the way in, and unfolded on the way out. Skips between equal scales let it learn in minutes.

The graph is written once, in `StyleNet.run`, over `Passes` for training or `FusedPasses` for painting.
"""

from typing import Annotated

import torch
import torch.nn.functional as F
from pydantic import Field, validate_call
from torch import Tensor, nn

from texcore.compute.device import compute_dtype
from texcore.networks.interfaces import NoiseLevel, Stylizer
from texcore.networks.layers import Palette, start_without_checkerboard
from texcore.networks.ops import NormKind
from texcore.networks.torch_backend import pad

_NOISE_CHANNELS = 4
Width = Annotated[int, Field(ge=1, le=256)]


class Unit(nn.Module):
    """A 3×3 convolution, plus a mix of noise if `noisy`, then normalisation."""

    def __init__(self, before: int, width: int, norm: NormKind, stride: int = 1, noisy: bool = False) -> None:
        super().__init__()
        self.conv = nn.Conv2d(before, width, 3, stride, bias=False)
        self.noise = nn.Conv2d(_NOISE_CHANNELS, width, 1, bias=False) if noisy else None
        self.norm = nn.BatchNorm2d(width) if norm == "batch" else nn.GroupNorm(width, width)


class Passes:
    """The plain passes. Tensors pass between them with a margin of one pixel: zeros there would draw a frame."""

    def __init__(self, wrap: bool) -> None:
        self.wrap = wrap

    def pad(self, x: Tensor) -> Tensor:
        return pad(x, 1, "circular" if self.wrap else "reflect")

    def convolve(self, conv: nn.Conv2d, x: Tensor) -> Tensor:
        """`x` has the margin, and the result has none."""
        return conv(x)

    def unit(self, unit: Unit, x: Tensor, noise: Tensor | None = None, residual: Tensor | None = None) -> Tensor:
        """The unit and a ReLU, or else the unit plus `residual`."""
        y = unit.conv(x)
        y = unit.norm(y if unit.noise is None else y + unit.noise(noise))
        return self.pad(y.relu()) if residual is None else self.pad(y) + residual

    def merge(self, unit: Unit, coarse: Tensor, skip: Tensor) -> Tensor:
        """The unit on the sum of `coarse` doubled and `skip`, which may be overwritten."""
        return self.unit(unit, self.pad(_doubled(coarse)) + skip)


class RunningMoments:
    """The normalisation's means and variances, steadied through a shot so that nothing entering it shifts the rest."""

    RATE = 0.1
    """The share of each new frame, so that a change of scene is followed in about ten."""

    def __init__(self, held: list[Tensor] | None = None) -> None:
        self.held = held or []
        """(2, C) for each unit, in the order that they run."""

    def steady(self, index: int, mean: Tensor, variance: Tensor) -> tuple[Tensor, Tensor]:
        if index == len(self.held):
            self.held.append(torch.stack([mean, variance]))
            return mean, variance
        old_mean, old_variance = self.held[index].to(mean.device)
        # The variance of the pooled frames, which bounds the gain when a picture changes fast.
        variance = old_variance.lerp(variance, self.RATE) + self.RATE * (1 - self.RATE) * (mean - old_mean) ** 2
        mean = old_mean.lerp(mean, self.RATE)
        self.held[index] = torch.stack([mean, variance])
        return mean, variance


class FusedPasses(Passes):
    """The passes for one picture without gradients: channels-last, and normalised straight into the padded tensor."""

    def __init__(self, wrap: bool, dtype: torch.dtype, statistics: RunningMoments) -> None:
        super().__init__(wrap)
        self.dtype, self.statistics, self.units_run = dtype, statistics, 0

    def _padded_like(self, x: Tensor) -> Tensor:
        shape = (1, x.shape[1], x.shape[2] + 2, x.shape[3] + 2)
        return torch.empty(shape, dtype=self.dtype, device=x.device, memory_format=torch.channels_last)

    def _fill_margin(self, x: Tensor) -> Tensor:
        first, last = (-2, 1) if self.wrap else (2, -3)
        x[..., 0], x[..., -1] = x[..., first].clone(), x[..., last].clone()
        x[..., 0, :], x[..., -1, :] = x[..., first, :].clone(), x[..., last, :].clone()
        return x

    def pad(self, x: Tensor) -> Tensor:
        padded = self._padded_like(x)
        padded[..., 1:-1, 1:-1] = x
        return self._fill_margin(padded)

    def convolve(self, conv: nn.Conv2d, x: Tensor) -> Tensor:
        bias = None if conv.bias is None else conv.bias.to(self.dtype)
        y = F.conv2d(x, conv.weight.to(self.dtype), bias, conv.stride)
        return y.contiguous(memory_format=torch.channels_last)

    def unit(self, unit: Unit, x: Tensor, noise: Tensor | None = None, residual: Tensor | None = None) -> Tensor:
        y = self.convolve(unit.conv, x)
        if unit.noise is not None and noise is not None:
            rows = y.permute(0, 2, 3, 1).view(-1, y.shape[1])
            rows.addmm_(noise.permute(0, 2, 3, 1).flatten(0, 2), unit.noise.weight.flatten(1).T.to(self.dtype))
        out = self._normalise(unit, y, out=self._padded_like(y))
        return out.relu_() if residual is None else out.add_(residual)

    def _normalise(self, unit: Unit, y: Tensor, out: Tensor) -> Tensor:
        mean, variance = self._moments(unit, y)
        scale = unit.norm.weight / (variance + unit.norm.eps).sqrt()
        shift = unit.norm.bias - mean * scale
        shift, scale = (v.to(self.dtype)[:, None, None] for v in (shift, scale))
        torch.addcmul(shift, scale, y, out=out[..., 1:-1, 1:-1])
        return self._fill_margin(out)

    def _moments(self, unit: Unit, y: Tensor) -> tuple[Tensor, Tensor]:
        if isinstance(unit.norm, nn.BatchNorm2d):
            assert unit.norm.running_mean is not None and unit.norm.running_var is not None
            return unit.norm.running_mean, unit.norm.running_var
        if y.is_mps:
            variance, mean = torch.var_mean(y, (0, 2, 3), correction=0)
        else:
            # Several times faster than var_mean on channels-last. Float32 buffers make it sum in float32.
            unused = torch.zeros(2, y.shape[1], device=y.device)
            mean, variance = torch.batch_norm_update_stats(y, unused[0], unused[1], 0.0)
        self.units_run += 1
        return self.statistics.steady(self.units_run - 1, mean.float(), variance.float())

    def merge(self, unit: Unit, coarse: Tensor, skip: Tensor) -> Tensor:
        skip[..., 1:-1, 1:-1] += _doubled(coarse)
        return self._normalise(unit, self.convolve(unit.conv, self._fill_margin(skip)), out=skip).relu_()


def _doubled(x: Tensor) -> Tensor:
    """Bilinear upsampling of `x`, which has a margin of one pixel. The result has none."""
    return F.interpolate(x, scale_factor=2, mode="bilinear")[..., 2:-2, 2:-2]


def _box(x: Tensor) -> Tensor:
    """Sums of 2×2 neighbours, one pixel smaller each way."""
    x = x[..., 1:, :] + x[..., :-1, :]
    return x[..., 1:] + x[..., :-1]


class StyleNet(Stylizer):
    stride = 8
    levels = tuple(NoiseLevel(_NOISE_CHANNELS, stride) for stride in (8, 4, 2))

    @validate_call
    def __init__(
        self,
        widths: tuple[Width, Width, Width] = (32, 48, 64),
        blocks: Annotated[int, Field(ge=1, le=16)] = 3,
        norm: NormKind = "instance",
    ) -> None:
        """`widths` are the channels at a half, a quarter and an eighth of the picture's size."""
        super().__init__()
        self.config = {"widths": list(widths), "blocks": blocks, "norm": norm}
        self.halo = self.stride * (2 * blocks + 7)
        half, quarter, eighth = widths
        self.enter = Unit(12 + _NOISE_CHANNELS, half, norm)
        self.down_quarter = Unit(half, quarter, norm, stride=2, noisy=True)
        self.down_eighth = Unit(quarter, eighth, norm, stride=2, noisy=True)
        self.coarse_blocks = nn.ModuleList(Unit(eighth, eighth, norm) for _ in range(2 * blocks))
        self.up_eighth, self.merge_quarter = Unit(eighth, quarter, norm), Unit(quarter, quarter, norm)
        self.fine_block = nn.ModuleList(Unit(quarter, quarter, norm) for _ in range(2))
        self.up_quarter, self.merge_half = Unit(quarter, half, norm), Unit(half, half, norm)
        self.leave = nn.Conv2d(half, 12, 3)
        self.palette = Palette()
        start_without_checkerboard(self.leave)
        with torch.no_grad():
            for unit in self.modules():
                if isinstance(unit, Unit) and unit.noise is not None:
                    unit.noise.weight.mul_(0.3)

    def forward(self, content: Tensor, noise: list[Tensor], wrap: bool = False) -> Tensor:
        return self.run(Passes(wrap), content, noise)

    @torch.inference_mode()
    def paint(
        self,
        content: Tensor,
        noise: list[Tensor],
        wrap: bool = False,
        statistics: RunningMoments | None = None,
        dtype: torch.dtype | None = None,
    ) -> Tensor:
        """`forward` for one picture, faster and in less memory. `statistics` is used and brought up to date."""
        passes = FusedPasses(wrap, dtype or compute_dtype(content.device), statistics or RunningMoments())
        return self.run(passes, content, noise)

    def run(self, passes: Passes, content: Tensor, noise: list[Tensor]) -> Tensor:
        # Smooth noise can be moved by part of a pixel, which is what lets strokes follow an animation.
        z8, z4, z2 = (_box(_box(passes.pad(z))) / 6 for z in noise)
        half = passes.unit(self.enter, passes.pad(torch.cat([F.pixel_unshuffle(4 * content - 2, 2), 0.5 * z2], 1)))
        quarter = passes.unit(self.down_quarter, half, z4)
        x = _residual(passes, self.coarse_blocks, passes.unit(self.down_eighth, quarter, z8))
        x = passes.merge(self.merge_quarter, passes.unit(self.up_eighth, x), quarter)
        x = passes.unit(self.up_quarter, _residual(passes, self.fine_block, x))
        del quarter
        x = passes.merge(self.merge_half, x, half)
        del half
        x = F.pixel_shuffle(passes.convolve(self.leave, x), 2)
        # The mean of 2×2 pixels has no response at all to the checkerboard that unfolding can leave.
        return self.palette(_box(passes.pad(x)[..., 1:, 1:].float()) / 4)


def _residual(passes: Passes, units: nn.ModuleList, x: Tensor) -> Tensor:
    for first, second in zip(list(units)[::2], list(units)[1::2], strict=True):
        assert isinstance(first, Unit) and isinstance(second, Unit)
        x = passes.unit(second, passes.unit(first, x), residual=x)
    return x
