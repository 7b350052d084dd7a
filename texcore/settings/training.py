"""How networks are trained, and pictures optimised."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from texcore.methods import names_for
from texcore.settings.base import AnyCase, DeviceSettings, Seed, Size, Words

if TYPE_CHECKING:  # A type checker cannot read choices from a table.
    Generators = str
    Stylizers = str
    Optimisers = str
else:
    Generators, Stylizers, Optimisers = (Literal[names_for(product)] for product in ("texture", "style", "picture"))


class BudgetSettings(DeviceSettings):
    """What every run of the training loop takes."""

    seconds: Annotated[float, Field(gt=0, le=7 * 86_400)] | None = None
    """The time to train for. By default 60 s for the funnel, 180 s for a style, 240 s for other networks and 120 s
    for an optimiser. A material gets 5 s if it is scattered, and none if it is kept or remixed."""
    steps: Annotated[int, Field(ge=1, le=10_000_000)] | None = None
    """Train for this many steps instead of a time: on the CPU the run then repeats exactly."""
    seed: Seed = 0
    """The seed of the training run."""
    recipe: Annotated[Literal["default", "paper"], AnyCase] = "default"
    """default is tuned for minutes on a laptop. paper keeps the published hyperparameters."""
    descriptor: str | None = None
    """resnet18, vgg19, vgg16 or a file of their weights. By default resnet18, or vgg19 for a paper recipe."""
    layers: Annotated[list[str], Words, Field(min_length=1, max_length=32)] | None = None
    """The descriptor's layers that the texture loss reads, such as relu1_1,relu2_1."""


class NetworkSettings(BudgetSettings):
    """What training any network takes."""

    batch: Annotated[int, Field(ge=1, le=64)] | None = None
    """Samples in each step. By default the recipe's."""
    diversity: Annotated[float, Field(ge=0, le=100)] | None = None
    """The weight of the term that keeps samples apart. It needs a batch of two or more. By default the recipe's."""
    norm: Annotated[Literal["instance", "batch"], AnyCase] | None = None
    """The network's normalisation. By default the recipe's."""
    normalise_gradients: bool | None = None
    """Divide each descriptor layer's gradient by its L1 norm. By default the recipe's choice."""
    content: Path | None = None
    """A folder of photographs or renders to train a style or an MGAN on. By default the built-in ones."""

    @model_validator(mode="after")
    def _diversity_needs_a_batch(self) -> Self:
        if self.diversity and self.batch == 1:
            raise ValueError("The diversity term compares samples, so it needs a batch of 2 or more")
        return self


class TrainSettings(NetworkSettings):
    network: Annotated[Generators, AnyCase] = names_for("texture")[0]
    """The generator. funnel is the fastest; the others are those of the papers."""
    train_scale: Annotated[float, Field(gt=0, le=1)] | None = None
    """How far to shrink the example for training, such as 0.25. By default chosen from the size of its features."""
    lattice: bool = True
    """Find the rows of bricks, tiles and weaves, and keep them straight."""
    mix: Path | None = None
    """A second photo or set of maps, which grows over the first from its hollows up: moss, sand or rust."""


class StyleTrainSettings(NetworkSettings):
    network: Annotated[Stylizers, AnyCase] = names_for("style")[0]
    """The stylizer."""
    style_size: Annotated[int, Field(ge=64, le=2048)] = 512
    """The painting's longer side while training, in pixels. Larger gives larger strokes."""
    content_weight: Annotated[float, Field(ge=0, le=100)] = 1.0
    """How closely the result follows the input, relative to the recipe's own weight."""


class OptimizeSettings(BudgetSettings):
    method: Annotated[Optimisers, AnyCase] = names_for("picture")[0]
    """gatys matches Gram matrices with L-BFGS. mdan plays against a patch discriminator."""
    size: Size | None = None
    """Width and height. By default those of the content or the start picture, or else 256."""
    content: Path | None = None
    """A picture to repaint in the example's style."""
    content_weight: Annotated[float, Field(ge=0, le=100)] = 1.0
    """How closely the result follows the content, relative to the method's own weight."""
    init: Path | None = None
    """Start from this picture, such as a network's output, instead of noise."""
    train_scale: Annotated[float, Field(gt=0, le=1)] | None = None
    """How far to shrink the example, such as 0.25. By default to about 256 pixels."""
    statistics: Annotated[Literal["gram", "pca", "mean"], AnyCase] = "gram"
    """For gatys: whole Gram matrices, those of the first principal components, or feature means only."""
    components: Annotated[int, Field(ge=1, le=512)] = 64
    """For pca: the principal components kept in each layer."""
    discriminator: Path | None = None
    """For mdan: a model file. The discriminator starts from it if it exists, and is saved to it."""
