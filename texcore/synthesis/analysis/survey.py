"""What is measured of an example once, before training or a draft."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property

import numpy as np

from texcore.cache import checksum
from texcore.images.example import Example
from texcore.images.pixel_art import PixelGrid, pixel_grid
from texcore.limits import MIN_EXAMPLE_SIDE
from texcore.networks.model_info import FORMAT, Analysis
from texcore.synthesis.analysis.features import Features, describe
from texcore.synthesis.analysis.lattice import Pattern
from texcore.synthesis.analysis.order import Order
from texcore.synthesis.analysis.spectrum import PowerSpectrum, find_lattice, training_scale
from texcore.synthesis.scaling import scaled_size, shrunk


@dataclass
class Survey:
    example: Example
    wavelengths: tuple[float, float]
    """Along x and y, in the example's pixels."""
    train_scale: float
    lattice: list[tuple[float, float]]
    """As in `ModelInfo`."""
    format: int = FORMAT
    """That of the model file that the example came from. An older format keeps the look that it had."""
    surface: dict[str, np.ndarray] = field(default_factory=dict)
    """The maps that the network draws beside the colour, each (h, w) at the training scale."""
    corners: list[float] | None = None
    """Where the example's corners lie in the photo that it was straightened from. A model does not keep them."""
    known_order: Order | None = None
    known_features: Features | None = None
    is_part: bool = False
    """Whether the example is only a part of the one that was measured."""

    @classmethod
    def of(
        cls, example: Example, train_scale: float | None = None, lattice: bool | list[tuple[float, float]] = True
    ) -> "Survey":
        """`lattice` is whether to look for one, or the one that is known."""
        spectrum = PowerSpectrum.of(example)
        if isinstance(lattice, bool):
            lattice = find_lattice(spectrum) if lattice else []
        return cls._fitted(example, spectrum.wavelengths(), train_scale or training_scale(spectrum), lattice)

    @classmethod
    def recalled(
        cls, example: Example, train_scale: float, lattice: list[tuple[float, float]], analysis: Analysis | None
    ) -> "Survey":
        """From what a model file holds. One without an analysis is measured again."""
        if analysis is None:
            return cls.of(example, train_scale, lattice)
        survey = cls._fitted(example, analysis.wavelengths, train_scale, lattice)
        survey.known_order = Order(**analysis.model_dump(exclude={"wavelengths"}))
        return survey

    @classmethod
    def _fitted(
        cls, example: Example, wavelengths: tuple[float, float], scale: float, lattice: list[tuple[float, float]]
    ) -> "Survey":
        lattice = [frequency for frequency in lattice if np.hypot(*np.multiply(frequency, example.size)) >= 1]
        return cls(example, wavelengths, max(scale, MIN_EXAMPLE_SIDE / min(example.size), 0.001), lattice)

    @cached_property
    def identity(self) -> str:
        """The same for a photo and for the model that holds it, so that they can share a prepared route."""
        facts = self.train_scale, self.lattice, self.format, sorted(self.example.bits.items()), list(self.surface)
        return repr((*facts, checksum(self.example.arrays)))

    def part(self, corner: np.ndarray, size: tuple[int, int]) -> "Survey":
        """The survey of the rectangle of `size` at `corner` (x, y), with the measurements of the whole."""
        (left, top), (width, height), whole = corner, size, self.example
        box = np.s_[top : top + height, left : left + width]
        usable = None if whole.usable is None or whole.usable[box].all() else whole.usable[box].copy()
        example = Example({name: pixels[box].copy() for name, pixels in whole.maps.items()}, whole.bits, usable)
        (x, y), (columns, rows) = (corner * self.shrinkage).astype(int), scaled_size(size, self.train_scale)
        wraps = self.order.wraps[0] and height == whole.size[1], self.order.wraps[1] and width == whole.size[0]
        return replace(
            self,
            example=example,
            surface={name: plane[y : y + rows, x : x + columns] for name, plane in self.surface.items()},
            known_order=replace(self.order, wraps=wraps),
            known_features=None,
            is_part=True,
        )

    def analysis(self) -> Analysis:
        return Analysis(wavelengths=self.wavelengths, **asdict(self.order))

    @cached_property
    def small(self) -> tuple[np.ndarray, np.ndarray | None]:
        """The colour and the mask at the training scale."""
        return shrunk(self.example, scaled_size(self.example.size, self.train_scale))

    @property
    def shrinkage(self) -> np.ndarray:
        """`train_scale` along x and y, as rounding to whole pixels left it."""
        return np.divide(self.small[0].shape[1::-1], self.example.size)

    @property
    def usable_share(self) -> float:
        """Holes are filled with the mean, which weakens the contrast by this share. Format 1 keeps that fault."""
        return 1.0 if self.small[1] is None or self.format == 1 else float(self.small[1].mean())

    @cached_property
    def pattern(self) -> Pattern | None:
        """The mean cell at the training scale."""
        if not self.lattice:
            return None
        pattern = Pattern.of(self.small[0], np.divide(self.lattice, self.shrinkage))
        return replace(pattern, amplitudes=pattern.amplitudes / self.usable_share)

    @cached_property
    def features(self) -> Features:
        return self.known_features or describe(self.example)

    @cached_property
    def order(self) -> Order:
        return self.known_order or Order.of(self.example, self.features)

    @cached_property
    def pixel_grid(self) -> PixelGrid | None:
        return pixel_grid(self.example.colour)

    def describe_lattice(self) -> str:
        spacings = " and ".join(f"{1 / np.hypot(*frequency):.0f}" for frequency in self.lattice)
        return f"Found {'rows' if len(self.lattice) == 1 else 'a grid'} repeating every {spacings} pixels."
