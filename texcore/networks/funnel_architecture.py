"""The funnel: the pyramid of Ulyanov 2016 with its widths reversed, so that it is wide where pixels are few.

It is written with ops.py, so a model's guide need not wait for PyTorch to load. funnel.py has the modules that train.
"""

from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, validate_call

from texcore.compute.arrays import Array, is_tensor, library
from texcore.networks import ops
from texcore.networks.model_file import ModelArrays
from texcore.networks.ops import NoiseLevel

_NOISE_CHANNELS = 4
_SLOPE = 0.2
"""Of the leaky ReLUs."""
_STRIP_PLACES = 128 * 512
"""How many places of a window's finest level a CPU computes at a time. Each feature map then stays in its cache."""

Widths = Annotated[tuple[Annotated[int, Field(ge=1, le=512)], ...], Field(min_length=1, max_length=7)]
Surface = Annotated[tuple[Literal["height", "roughness", "opacity"], ...], Field(max_length=3)]
Inputs = Callable[[int, range, range], Array]
"""(level, rows, columns) -> that part of the level's inputs, (1, C, len(rows), len(columns))."""


class Stage(ops.Block):
    """Adds one level's noise to the doubled features of the level above, then a residual pair of convolutions."""

    def __init__(self, above: int, inputs: int, width: int, norm: ops.NormKind) -> None:
        # Narrowing before doubling is the same linear map as after it, on a quarter of the pixels.
        self.narrow = ops.Conv(above, width, 1, bias=False) if above else None
        self.inject = ops.Conv(inputs, width, 1)
        self.convs = [ops.Conv(width, width, bias=False) for _ in range(2)]
        self.norms = [ops.Norm(width, norm) for _ in range(2)]

    def forward(self, above: Array, inputs: Array, padding: ops.Padding) -> Array:
        """With the padding "none", the result is two places smaller than `inputs` on every side."""
        doubled = ops.upsample(self.narrow(above), padding=padding) if self.narrow else None
        x = self.inject(inputs, plus=doubled)
        y = self.convs[0](x, self.norms[0], slope=_SLOPE, padding=padding)
        residual = x[..., 2:-2, 2:-2] if padding == "none" else x
        return self.convs[1](y, self.norms[1], slope=_SLOPE, plus=residual, padding=padding)


class FunnelArchitecture(ops.Block):
    """The finest level works at half resolution, and a pixel shuffle draws 2×2 pixels from each of its places.

    With `lattice`, the network also takes the example's mean cell, repeated, and draws the departures from it.
    It draws in the principal components of the example's colours, which the buffers `basis` and `mean` undo.
    """

    @validate_call
    def __init__(
        self,
        widths: Widths = (64, 64, 48, 32, 16),
        norm: ops.NormKind = "batch",
        lattice: bool = False,
        surface: Surface = (),
    ) -> None:
        """`surface` names the maps that it draws after the colour."""
        self.config = {"widths": list(widths), "norm": norm, "lattice": lattice, "surface": list(surface)}
        self.lattice, self.surface, self.stride, channels = lattice, surface, 2 ** len(widths), 3 + len(surface)
        self.levels = tuple(NoiseLevel(_NOISE_CHANNELS, self.stride >> i) for i in range(len(widths)))
        inputs = _NOISE_CHANNELS + 3 * lattice
        self.stages = [Stage(above, inputs, width, norm) for above, width in zip((0, *widths), widths, strict=False)]
        self.out = ops.SubpixelConv(widths[-1], channels)
        self.buffers = {"basis": np.eye(channels, dtype=np.float32), "mean": np.zeros(channels, np.float32)}

    def level_inputs(self, noise: Array, cell: Array) -> Array:
        """A level's noise, joined by the mean cell at the same resolution if that is not None."""
        if cell is None:
            return noise
        cell = cell / (library(cell).sqrt((self.state.basis[:3] ** 2).sum()).clip(min=1e-3) / 2)
        return ops.concatenate([noise, cell])

    def _colours(self, features: Array, padding: ops.Padding) -> Array:
        return self.out(features, self.state.basis, self.state.mean, padding)

    def forward(self, inputs: list[Array]) -> Array:
        """The `level_inputs` of a whole torus, coarse to fine -> (B, C, H, W), to which the mean cell is yet to add."""
        x = None
        for stage, level in zip(self.stages, inputs, strict=True):
            x = stage(x, level, "circular")
        return self._colours(x, "circular")

    def window(self, rows: range, columns: range, inputs: Inputs) -> Iterator[Array]:
        """These pixels of `forward`'s result, in strips from the top. The ranges start and stop at even numbers.

        Each level is computed only as far as the next one reads it, which is far less than one margin for all.
        """
        finest = len(self.stages) - 1
        rows, columns = (range(span.start // 2 - 1, span.stop // 2 + 1) for span in (rows, columns))
        above = self._above(finest, rows, columns, inputs)
        on_gpu = is_tensor(self.state.mean) and not self.state.mean.is_cpu
        height = len(rows) if on_gpu else max(2, _STRIP_PLACES // len(columns) // 2 * 2)
        for top in range(0, len(rows) - 2, height):
            strip = rows[top : top + height + 2]
            part = None if above is None else above[:, :, top // 2 : top // 2 + len(_parents(strip))]
            yield self._colours(self._features(finest, part, strip, columns, inputs), "none")

    def _above(self, level: int, rows: range, columns: range, inputs: Inputs) -> Array:
        """The features of the level above, as far as these places of `level` depend on them."""
        if level == 0:
            return None
        parents = level - 1, _parents(rows), _parents(columns)
        return self._features(level - 1, self._above(*parents, inputs), *parents[1:], inputs)

    def _features(self, level: int, above: Array, rows: range, columns: range, inputs: Inputs) -> Array:
        x = self.stages[level](above, inputs(level, _read_by(rows), _read_by(columns)), "none")
        top, left = (span.start - _read_by(span).start - 2 for span in (rows, columns))
        return x[:, :, top : top + len(rows), left : left + len(columns)]


def _read_by(span: range) -> range:
    """The places that a stage's two convolutions read for `span`, widened to the odd ends that doubling gives."""
    return range((span.start - 3) | 1, (span.stop + 2) | 1)


def _parents(span: range) -> range:
    """The places of the level above whose doubling is `_read_by(span)`."""
    return range(_read_by(span).start // 2, _read_by(span).stop // 2 + 1)


def funnel_with(config: Any, weights: dict[str, np.ndarray]) -> FunnelArchitecture | None:
    """A funnel that runs in NumPy, or None unless `weights` are just those of a funnel with these keywords."""
    try:
        return FunnelArchitecture(**config).load({name: value.astype(np.float32) for name, value in weights.items()})
    except (ValueError, TypeError):
        return None


def stored_funnels(arrays: ModelArrays) -> list[FunnelArchitecture]:
    """One for each source. There are none if the file holds another network, or is unusual in any way."""
    info, members = arrays.info, arrays.info.config.get("members")
    if info.network != "funnel" or (info.second and not (isinstance(members, list) and len(members) == 2)):
        return []
    if info.second and members:
        found = [funnel_with(config, ops.section(arrays.weights, f"funnels.{n}.")) for n, config in enumerate(members)]
    else:
        found = [funnel_with(info.config, arrays.weights)]
    return [funnel for funnel in found if funnel] if all(found) else []
