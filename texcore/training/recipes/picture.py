"""A picture whose pixels are the thing that is trained, and the pictures that it can start from."""

from collections.abc import Sequence

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor, nn

from texcore.compute.device import to_pixels, to_tensor, upload
from texcore.compute.gpus import has_fft
from texcore.compute.principal_components import principal_components
from texcore.images.example import filled
from texcore.training.inputs import PictureInputs
from texcore.training.loop.steps import Recipe, Run
from texcore.training.losses.targets import usable_pixels

JITTER = 8
"""A picture is shifted by fewer pixels than this under the descriptor. It is the stride of relu4."""


def _spread(colours: Tensor) -> Tensor:
    """The symmetric root of the covariance of (N, 3), on the CPU. A floor keeps it invertible for grey pictures."""
    _, variances, axes = principal_components(colours.cpu().numpy(), ddof=0)
    return torch.from_numpy(axes * np.sqrt(variances.clip(min=max(0.005 * variances[-1], 1e-5))) @ axes.T).float()


def _spreads_by_products(colours: Tensor) -> tuple[Tensor, Tensor]:
    """`_spread` and its inverse by Newton-Schulz iterations. Eigenvectors would make the CPU wait for the GPU."""
    centred, one = colours - colours.mean(0), torch.eye(3, device=colours.device)
    covariance = centred.T @ centred / len(centred)
    size = covariance.norm().clamp(min=1e-5)
    floor = (0.005 * (covariance / size).matrix_power(8).norm() ** (1 / 8)).maximum(1e-5 / size)
    sign = above = covariance / size - floor * one
    for _ in range(18):
        sign = torch.addmm(sign, sign @ sign, sign, beta=1.5, alpha=-0.5)
    root, inverse = floor * one + (above + sign @ above) / 2, one
    for _ in range(12):
        step = torch.addmm(one, inverse, root, beta=1.5, alpha=-0.5)
        root, inverse = root @ step, step @ inverse
    return root * size.sqrt(), inverse / size.sqrt()


def _mix(matrix: Tensor, image: Tensor) -> Tensor:
    return F.conv2d(image, upload(matrix, image.device)[..., None, None])


def recoloured(image: Tensor, colours: Tensor) -> Tensor:
    """(B, 3, H, W), mapped linearly to the mean and covariance of `colours` (N, 3)."""
    own = image.movedim(1, -1).reshape(-1, 3)
    if image.is_cpu:
        matrix = _spread(colours) @ _spread(own).inverse()
    else:
        matrix = _spreads_by_products(upload(colours, image.device))[0] @ _spreads_by_products(own)[1]
    return _mix(matrix, image - own.mean(0)[:, None, None]) + colours.mean(0).to(image.device)[:, None, None]


def white_noise(size: tuple[int, int]) -> Tensor:
    """The start that the papers use, (1, 3, height, width)."""
    return 0.5 + 0.1 * torch.randn(1, 3, size[1], size[0])


def matched_noise(pixels: np.ndarray, usable: np.ndarray | None, size: tuple[int, int]) -> Tensor:
    """Periodic noise with the example's colours and power spectrum: white noise convolved with it (Galerne 2011)."""
    width, height = size
    example = to_tensor(filled(pixels, usable))
    top, left = (max(0, have - want) // 2 for have, want in zip(example.shape[2:], (height, width), strict=True))
    spot = example[..., top : top + height, left : left + width]
    # The taper keeps the example's borders from drawing streaks.
    rows, columns = (torch.hann_window(side + 2, periodic=False)[1:-1].sqrt() for side in spot.shape[2:])
    spot = (spot - spot.mean((2, 3), keepdim=True)) * rows[:, None] * columns
    spectrum = torch.fft.rfft2(spot, (height, width)) * torch.fft.rfft2(torch.randn(height, width))
    noise = torch.fft.irfft2(spectrum, (height, width)) + 1e-3 * torch.randn(1, 3, height, width)
    return recoloured(noise, torch.tensor(usable_pixels(pixels, usable))).clamp(0, 1)


def start_picture(inputs: PictureInputs, paper: bool, paper_keeps_content: bool) -> Tensor:
    """Where an optimiser starts. With `paper_keeps_content`, its paper starts from the content and not from noise."""
    example, usable = inputs.example, inputs.usable
    if inputs.init is not None:
        return to_tensor(inputs.init)
    if inputs.content is None:
        return white_noise(inputs.size) if paper else matched_noise(example, usable, inputs.size)
    content = to_tensor(inputs.content)
    if paper:
        return content if paper_keeps_content else white_noise(inputs.size)
    colours = torch.tensor(usable_pixels(example, usable))
    # The noise gives flat areas something to grow strokes from, and gives the seed a part to play.
    return recoloured(content, colours).lerp(matched_noise(example, usable, inputs.size), 0.2).clamp(0, 1)


def shifted(image: Tensor, offset: Sequence[int], wrap: bool) -> Tensor:
    """`image` moved down and right by less than `JITTER`, with no pixel lost.

    About half of a strided descriptor's gradient belongs to its grid, not to the texture. Shifts average that out.
    """
    down, right = offset
    return image.roll((down, right), (2, 3)) if wrap else F.pad(image, (right, 0, down, 0), mode="reflect")


def _emphasis(height: int, width: int) -> Tensor:
    """A preconditioner: a gain for each frequency of `rfft2`, which is higher for coarse ones and 1 for the mean."""
    gain = (0.05 + torch.hypot(torch.fft.fftfreq(height)[:, None], torch.fft.rfftfreq(width))) ** -0.7
    gain /= gain.square().mean().sqrt()
    gain[0, 0] = 1
    return gain


def _filtered(image: Tensor, gain: Tensor) -> Tensor:
    where = image.device if has_fft(image.device) else torch.device("cpu")
    return torch.fft.irfft2(torch.fft.rfft2(image.to(where)) * gain.to(where), image.shape[2:]).to(image.device)


class TrainedPixels(nn.Module):
    """The pixels in -1..1, or given `colours` (N, 3), a linear map of them in which an optimiser takes better steps.

    The steps then keep to the example's hues, and move coarse shapes more than the fine grain that gradients favour.
    """

    basis: Tensor
    inverse: Tensor
    mean: Tensor
    gain: Tensor | None

    def __init__(self, start: Tensor, colours: Tensor | None = None) -> None:
        super().__init__()
        basis = torch.eye(3) / 2 if colours is None else _spread(colours)
        mean = torch.full((3,), 0.5) if colours is None else colours.mean(0)
        for name, value in (("basis", basis), ("inverse", basis.inverse()), ("mean", mean[:, None, None])):
            self.register_buffer(name, value.to(start.device))
        self.register_buffer("gain", None if colours is None else _emphasis(*start.shape[2:]).to(start.device))
        self.values = nn.Parameter(start.new_empty(start.shape))
        self.show(start)

    def whitened(self, image: Tensor) -> Tensor:
        """Colours in units of the example's spread."""
        return _mix(self.inverse, image - self.mean)

    def forward(self) -> Tensor:
        """sRGB (1, 3, H, W)."""
        return _mix(self.basis, self.values if self.gain is None else _filtered(self.values, self.gain)) + self.mean

    @torch.no_grad()
    def show(self, image: Tensor) -> None:
        whitened = self.whitened(image)
        self.values.copy_(whitened if self.gain is None else _filtered(whitened, 1 / self.gain))


class PictureRecipe(Recipe):
    """A recipe whose result is a picture."""

    pixels: TrainedPixels

    def picture(self) -> np.ndarray:
        """sRGB (H, W, 3) in 0..1."""
        return to_pixels(self.pixels())

    def finish(self, run: Run) -> None:
        """Keep whatever the method learnt beside the picture."""
