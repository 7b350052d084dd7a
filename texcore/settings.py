"""Every setting, once: its type, default, range and help. The library, command line, server and panel share them."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from texcore import limits
from texcore.errors import InputError
from texcore.values import check_size, parse_seeds, parse_size


def _size(value: Any) -> Any:
    return parse_size(str(value)) if isinstance(value, str | int) else value


def _seeds(value: Any) -> Any:
    return parse_seeds(str(value)) if isinstance(value, str | int) else value


def _words(value: Any) -> Any:
    return [word for word in re.split(r"[,;\s]+", value) if word] if isinstance(value, str) else value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Size = Annotated[tuple[int, int], BeforeValidator(_size), AfterValidator(lambda size: check_size(*size))]
Seed = Annotated[int, Field(ge=0, le=limits.MAX_SEED)]
Seeds = Annotated[
    list[Seed],
    Field(min_length=1, max_length=limits.MAX_SEEDS),
    BeforeValidator(_seeds),
    AfterValidator(lambda seeds: list(dict.fromkeys(seeds))),
]
Words = BeforeValidator(_words)
AnyCase = BeforeValidator(_lower)


class Settings(BaseModel):
    """A group of settings. A field's docstring is its help text."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    @classmethod
    def checked(cls, /, **values: Any) -> Self:
        """The constructor, but a bad value raises `InputError` with one line."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise InputError(describe(error)) from None


def describe(error: ValidationError) -> str:
    """The first complaint of a failed validation, as a line for the user."""
    first = error.errors()[0]
    name = next((part for part in first["loc"] if isinstance(part, str)), None)
    message = first["msg"].removeprefix("Value error, ").rstrip(".")
    return f"Wrong {name}: {message}." if name else f"{message}."


class DeviceSettings(Settings):
    device: Annotated[str, AnyCase, Field(pattern=r"^(auto|cpu|mps|cuda(:[0-9]{1,2})?)$")] = "auto"
    """auto, cpu, cuda (also for AMD's ROCm), cuda:N or mps."""


class PhotoSettings(Settings):
    """How a photo or a folder of maps becomes an example."""

    even_lighting: Annotated[Literal["auto", "on", "off"], AnyCase] = "auto"
    """Remove lighting gradients and vignettes. auto does so only when it finds one."""
    corners: Annotated[list[float], Words, Field(min_length=8, max_length=8)] | None = None
    """Straighten a rectangle: x,y of its top left, top right, bottom right and bottom left, in pixels."""
    ignore: Path | None = None
    """A mask picture. What is white in it never appears in the result."""
    normal_format: Annotated[Literal["auto", "opengl", "directx"], AnyCase] = "auto"
    """The convention of a normal map in the folder, where its name does not say."""


class BudgetSettings(DeviceSettings):
    """What every run of the training loop takes."""

    seconds: Annotated[float, Field(gt=0, le=7 * 86_400)] | None = None
    """The time to train for. By default 60 s for the funnel, 180 s for a style, 240 s for other networks and
    120 s for an optimiser."""
    steps: Annotated[int, Field(ge=1, le=10_000_000)] | None = None
    """Train for this many steps instead of a time: the run then repeats exactly."""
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
    network: Annotated[Literal["funnel", "pyramid", "v2", "mgan"], AnyCase] = "funnel"
    """The generator. funnel is the fastest; the others are those of the papers."""
    train_scale: Annotated[float, Field(gt=0, le=1)] | None = None
    """How far to shrink the example for training, such as 0.25. By default chosen from the size of its features."""
    lattice: bool = True
    """Find the rows of bricks, tiles and weaves, and keep them straight."""


class StyleTrainSettings(NetworkSettings):
    network: Annotated[Literal["stylenet", "pyramid", "mgan"], AnyCase] = "stylenet"
    """The stylizer."""
    style_size: Annotated[int, Field(ge=64, le=2048)] = 512
    """The painting's longer side while training, in pixels. Larger gives larger strokes."""
    content_weight: Annotated[float, Field(ge=0, le=100)] = 1.0
    """How closely the result follows the input, relative to the recipe's own weight."""


class TileSettings(DeviceSettings):
    """How a model becomes a tile."""

    size: Size = (1024, 1024)
    """Width and height, such as 2048, 2k or 1920x1080."""
    detail: bool = True
    """Fill the network's layout with the example's own detail. Without it you get the network's pixels."""
    scale: Annotated[float, Field(ge=0.02, le=8)] | Annotated[Literal["fit"], AnyCase] = 1.0
    """Texel density: 0.5 makes features half as large. fit shrinks a large photo to about the tile's size."""
    lattice: bool = True
    """Find the rows of bricks, tiles and weaves, and keep them straight."""
    share_borders: bool = False
    """Give all seeds the same borders, so that any variant can lie beside any other."""
    reroll: Path | None = None
    """A mask picture. What is white in it is made anew, and the rest of the tile stays."""
    reroll_seed: Seed = 1
    """The seed of the re-rolled region."""


class PictureSettings(TileSettings):
    """How a model becomes one picture."""

    seed: Seed = 0
    """Which variant to make."""
    only_level: Annotated[int, Field(ge=0, le=7)] | None = None
    """Feed noise to this level of the network alone, 0 being the coarsest, to see what it draws."""


class MapSettings(Settings):
    """How the maps that the example lacks are derived from its colour."""

    relief: Annotated[float, Field(ge=0, le=10)] = 1.0
    """The strength of the derived normal map."""
    invert_height: bool = False
    """Take bright areas as low, as for pale mortar between dark bricks."""
    roughness: Annotated[float, Field(ge=0, le=1)] = 0.7
    """The mean of the derived roughness."""
    invert_roughness: bool = False
    """Make hollows smoother than ridges, as on wet ground."""
    occlusion: Annotated[float, Field(ge=0, le=4)] = 1.0
    """The strength of the derived occlusion."""


class OptimizeSettings(BudgetSettings):
    method: Annotated[Literal["gatys", "mdan"], AnyCase] = "gatys"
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
