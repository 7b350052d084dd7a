"""The invent route: the guide is redrawn in patches so small that it decides every shape."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import torch
from scipy.linalg import block_diag
from torch import Tensor

from texcore.compute.filtering import resize
from texcore.compute.principal_components import principal_components
from texcore.errors import InputError
from texcore.images.example import filled
from texcore.progress import Report
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.invent.optimisation import SIDE_MULTIPLE, Optimised, TextureOptimiser
from texcore.synthesis.offset_map import SUBPIXELS, OffsetMap
from texcore.synthesis.rendering.bands import Maps
from texcore.synthesis.rendering.offsets import OffsetRenderer
from texcore.synthesis.route import Change, Route
from texcore.synthesis.scaling import rescaled

_MOST_PIXELS, _MOST_EXAMPLE_PIXELS = 3072 * 3072, 768 * 768
"""The most pixels that the tile and the example have while patches are matched. Larger ones get larger patches."""
_LEAST_PART_SIDE = 48
"""A part of an example keeps this many pixels a side while patches are matched, which every resolution needs."""
_HUE_POWER, _MOST_HUE_GAIN = 0.6, 4
"""The weaker colour components are amplified by their weakness to this power, and at most by this factor."""
_SURFACE_WEIGHT = 0.5
"""The weight of each of the height, the roughness and the opacity, beside 1 for the colour."""


def _basis(values: np.ndarray) -> np.ndarray:
    """The matrix that weighs the channels of (N, C). Hues are raised, or a photo's rare tints would be lost."""
    _, variances, axes = principal_components(values[:, :3])
    spreads = np.sqrt(variances) + 1e-3
    gains = np.minimum((spreads[-1] / spreads) ** _HUE_POWER, _MOST_HUE_GAIN)
    surface = _SURFACE_WEIGHT / (values[:, 3:].std(0, dtype=np.float64) + 0.02)
    return block_diag(axes * gains / np.linalg.norm(gains * spreads), np.diag(surface))


@dataclass(frozen=True)
class Invention:
    optimised: Optimised
    offsets: OffsetMap


class InventRoute(Route[Invention]):
    border = 10
    clearances, least_rerolled = (4, 3, 2, 1, 0), 0.6

    def __init__(self, survey: Survey, size: tuple[int, int], scale: float, device: torch.device, even: bool) -> None:
        """If `even`, a tile uses all parts of the example alike. A sketch may want otherwise."""
        self.size, self.example, self.device, self.even = size, rescaled(survey.example, scale), device, even
        self.scale = scale
        wanted = max(1.0, scale / survey.train_scale, (size[0] * size[1] / _MOST_PIXELS) ** 0.5)
        wanted = max(wanted, float(np.prod(self.example.size) / _MOST_EXAMPLE_PIXELS) ** 0.5)
        wanted = min(wanted, max(1.0, min(self.example.size) / _LEAST_PART_SIDE)) if survey.is_part else wanted
        across, down = (max(1, int(side / wanted / SIDE_MULTIPLE + 0.5)) * SIDE_MULTIPLE for side in size)
        self.grid, self.pitch = (across, down), np.divide(size, (across, down))
        planes, usable = self._shrunk(survey)
        self.mean, self.basis = (
            self._tensor(planes[usable].mean(0, dtype=np.float64)),
            self._tensor(_basis(planes[usable])),
        )
        self.planes = (self._tensor(planes) - self.mean) @ self.basis
        self.usable = usable
        self._optimisers: dict[int, TextureOptimiser] = {}
        if not self._optimiser(planes.shape[2]).resolutions:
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

    def _optimiser(self, channels: int) -> TextureOptimiser:
        """The optimiser for a guide with so many channels. Some networks draw only the colour."""
        if channels not in self._optimisers:
            self._optimisers[channels] = TextureOptimiser(self.planes[..., :channels], self.usable)
        return self._optimisers[channels]

    @torch.inference_mode()
    def lay_out(
        self, seed: int, guide: np.ndarray | None, report: Report, change: Change[Invention] | None = None
    ) -> Invention:
        assert guide is not None
        channels = guide.shape[2]
        wanted = (self._tensor(guide) - self.mean[:channels]) @ self.basis[:channels, :channels]
        optimiser = self._optimiser(channels)
        kept = None if change is None else (change.base.optimised, torch.from_numpy(~change.free).to(self.device))
        optimised = optimiser.optimise(wanted, self.even, report, kept)
        patches = optimiser.resolutions[-1][1]
        rows, columns = (torch.arange(0, side, patches.step, device=self.device) for side in self.grid[::-1])
        y, x = patches.sources(optimised.corners, rows, columns)
        apart = torch.stack([y - rows[:, None], x - columns], 2).cpu().numpy()
        offsets = np.floor(apart * self.pitch[::-1] + 0.5).astype(np.int32) * SUBPIXELS
        return Invention(optimised, OffsetMap(self.size, offsets))

    def renderer(self, maps: Maps) -> Callable[[Invention], Iterator[Maps]]:
        renderer = OffsetRenderer(maps, self.example.usable)
        return lambda invention: renderer.bands(invention.offsets)
