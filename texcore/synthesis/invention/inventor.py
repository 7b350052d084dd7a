"""Invent: tiles of one size and density, in which a guide decides every shape."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import torch
from scipy.linalg import block_diag
from scipy.ndimage import minimum_filter
from torch import Tensor

from texcore.errors import InputError
from texcore.images.example import filled
from texcore.images.resize import resize
from texcore.principal_components import principal_components
from texcore.progress import Report
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.invention.redrawing import GRAIN, Redrawer, Redrawn
from texcore.synthesis.patches.warp import rescaled
from texcore.synthesis.rendering.bands import Maps, interior
from texcore.synthesis.rendering.field import FieldRenderer
from texcore.synthesis.structure.field import STEPS, Field

Guide = Callable[[int], np.ndarray]
_MOST_PIXELS = 3072 * 3072
"""Of the picture that patches are matched on. A larger tile has larger patches."""
_MOST_EXAMPLE_PIXELS = 768 * 768
_BORDER = 10
"""The pixels of that picture, along each edge, that variants share."""
_HUE_POWER, _MOST_HUE_GAIN = 0.6, 4
_SURFACE_WEIGHT = 0.5
"""Of the relief, the roughness and the opacity, each beside 1 for the colour."""


def _basis(values: np.ndarray) -> np.ndarray:
    """The matrix that weighs the channels of (N, C). Hues are raised, or a photo's rare tints would be lost."""
    _, variances, axes = principal_components(values[:, :3])
    spreads = np.sqrt(variances) + 1e-3
    gains = np.minimum((spreads[-1] / spreads) ** _HUE_POWER, _MOST_HUE_GAIN)
    surface = _SURFACE_WEIGHT / (values[:, 3:].std(0, dtype=np.float64) + 0.02)
    return block_diag(axes * gains / np.linalg.norm(gains * spreads), np.diag(surface))


@dataclass(frozen=True)
class Invention:
    redrawn: Redrawn
    field: Field


class Inventor:
    """Prepared once, and used for every seed."""

    def __init__(self, survey: Survey, size: tuple[int, int], scale: float, device: torch.device, even: bool) -> None:
        """If `even`, a tile uses all parts of the example alike. A sketch may want otherwise."""
        self.size, self.example, self.device, self.even = size, rescaled(survey.example, scale), device, even
        wanted = max(1.0, scale / survey.train_scale, (size[0] * size[1] / _MOST_PIXELS) ** 0.5)
        wanted = max(wanted, float(np.prod(self.example.size) / _MOST_EXAMPLE_PIXELS) ** 0.5)
        across, down = (max(1, int(side / wanted / GRAIN + 0.5)) * GRAIN for side in size)
        self.grid, self.pitch = (across, down), np.divide(size, (across, down))
        planes, usable = self._shrunk(survey)
        self.mean, self.basis = (
            self._tensor(planes[usable].mean(0, dtype=np.float64)),
            self._tensor(_basis(planes[usable])),
        )
        self.planes = (self._tensor(planes) - self.mean) @ self.basis
        self.usable = usable
        self._redrawers: dict[int, Redrawer] = {}
        if not self._redrawer(planes.shape[2]).levels:
            raise InputError(
                "Too little of the example is in one piece to invent from at this scale. Mask less of it, "
                "or choose a larger scale or another variation."
            )

    def _tensor(self, values: np.ndarray) -> Tensor:
        return torch.from_numpy(np.require(values, np.float32, ["C", "W"])).to(self.device)

    def _shrunk(self, survey: Survey) -> tuple[np.ndarray, np.ndarray]:
        """The colour and the surface at exactly the tile's pitch, and where they may be used."""
        columns, rows = (max(1, int(side / pitch)) for side, pitch in zip(self.example.size, self.pitch, strict=True))
        width, height = np.rint(self.pitch * (columns, rows)).astype(int)

        def shrunk(pixels: np.ndarray) -> np.ndarray:
            return resize(resize(pixels, self.example.size)[:height, :width], (columns, rows))

        mask = self.example.usable
        planes = [shrunk(filled(self.example.colour, mask)), *(shrunk(plane) for plane in survey.surface.values())]
        share = np.ones((rows, columns)) if mask is None else shrunk(mask.astype(np.float32))
        return np.dstack(planes), share >= min(0.99, share.max())

    def _redrawer(self, channels: int) -> Redrawer:
        """Some networks draw only the colour."""
        if channels not in self._redrawers:
            self._redrawers[channels] = Redrawer(self.planes[..., :channels], self.usable)
        return self._redrawers[channels]

    @torch.inference_mode()
    def _invent(self, picture: np.ndarray, report: Report, base: Invention | None, free: np.ndarray) -> Invention:
        channels = picture.shape[2]
        basis = self.basis[:channels, :channels]
        guide = (self._tensor(resize(picture, self.grid, wrap=True)) - self.mean[:channels]) @ basis
        del picture
        redrawer = self._redrawer(channels)
        kept = None if base is None else (base.redrawn, torch.from_numpy(~free).to(self.device))
        redrawn = redrawer.redraw(guide, self.even, report, kept)
        squares = redrawer.levels[-1][1]
        rows, columns = (torch.arange(0, side, squares.step, device=self.device) for side in self.grid[::-1])
        y, x = squares.sources(redrawn.corners, rows, columns)
        apart = torch.stack([y - rows[:, None], x - columns], 2).cpu().numpy()
        shifts = np.floor(apart * self.pitch[::-1] + 0.5).astype(np.int32) * STEPS
        return Invention(redrawn, Field(self.size, shifts))

    def lay_out(self, seed: int, guide: Guide, report: Report, frame: Invention | None = None) -> Invention:
        """With `frame`, the result keeps that layout's borders."""
        return self._invent(guide(seed), report, frame, interior(self.grid, _BORDER))

    def reroll(
        self, base: Invention, mask: np.ndarray, keep_borders: bool, seed: int, guide: Guide, report: Report
    ) -> Invention:
        """`mask` is bool, of the tile's size. Cuts keep clear of its edge as far as its size allows."""
        inside = resize(mask.astype(np.float32), self.grid) > 0.9
        for margin in 4, 3, 2, 1, 0:
            free = minimum_filter(inside, 2 * margin + 1, mode="wrap")
            if free.sum() >= 0.6 * inside.sum():
                break
        return self._invent(guide(seed), report, base, free & interior(self.grid, _BORDER) if keep_borders else free)

    def renderer(self, maps: Maps) -> Callable[[Invention], Iterator[Maps]]:
        """`maps` are in register with `self.example`."""
        renderer = FieldRenderer(maps, self.example.usable)
        return lambda invention: renderer.bands(invention.field)
