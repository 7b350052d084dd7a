"""A model file's metadata, read without PyTorch. docs/internals/format.md describes the format."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from texcore import limits
from texcore.errors import ModelError
from texcore.version import __version__

FORMAT = 2
"""That of a model with one of the papers' networks."""
NEWEST_FORMAT = 3
"""That of a texture without one, and of a style made of keyframes. An earlier release then asks to be upgraded."""
KEY = "texcore"
SECOND = "second."
"""The names of the second example's maps, in a mix, start with this."""
Frequency = Annotated[float, Field(ge=-0.5, le=0.5)]
Scale = Annotated[float, Field(ge=0.001, le=1)]
Lattice = Annotated[list[tuple[Frequency, Frequency]], Field(max_length=2)]
Wavelength = Annotated[float, Field(ge=0.5, le=1e6)]


class Analysis(BaseModel):
    """What was measured of an example, so that opening its model need not. The fields are `Survey`'s and `Order`'s."""

    model_config = ConfigDict(allow_inf_nan=False)

    wavelengths: tuple[Wavelength, Wavelength]
    recurring: float
    reach: float
    coarseness: float
    straightness: float
    wraps: tuple[bool, bool]


class SecondSource(BaseModel):
    """The fields are as in `ModelInfo`."""

    model_config = ConfigDict(allow_inf_nan=False)

    train_scale: Scale
    lattice: Lattice
    analysis: Analysis | None = None


class ModelInfo(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format: int = FORMAT
    version: str = __version__
    """The release that wrote the file."""
    kind: Literal["texture", "style", "discriminator"]
    network: str
    config: dict[str, Any] = {}
    """The keywords of the network's constructor."""
    descriptor: str = "resnet18"
    recipe: str = "default"
    steps: Annotated[int, Field(ge=0)] = 0
    seconds: Annotated[float, Field(ge=0)] = 0.0
    train_scale: Scale = 1.0
    """Network pixels for each pixel of the example."""
    lattice: Lattice = []
    """The example's fundamental frequencies (x, y), in cycles a pixel: none, one for rows, or two for a grid."""
    analysis: Analysis | None = None
    second: SecondSource | None = None
    """Set for a mix."""
    style_size: Annotated[int, Field(ge=16, le=4096)] = 384
    """The painting's longer side in training."""
    thumbnail: str = ""
    """A small PNG in base64: a texture's example, or a style's own output."""


def damaged(path: Path) -> ModelError:
    return ModelError(f"{path} is a damaged or cut-off model file. Copy it again, or train it anew.")


def is_model(path: Path) -> bool:
    """Whether `path` is meant as a model: by its first bytes, or by its name if those are missing or wrong."""
    try:
        with path.open("rb") as file:
            start = file.read(10)
    except OSError:
        return path.suffix.lower() == ".safetensors" and not path.is_dir()
    return start[4:] == b'\0\0\0\0{"' or path.suffix.lower() == ".safetensors"


def _read_header(path: Path) -> dict[str, Any]:
    foreign = ModelError(f"{path} is not a texcore model. Choose a file that texcore has trained.")
    try:
        with path.open("rb") as file:
            start = file.read(9)
            length = int.from_bytes(start[:8], "little")
            if len(start) < 9:
                raise damaged(path)
            if start[8:] != b"{" or not 2 <= length <= limits.MAX_MODEL_HEADER_BYTES:
                raise foreign
            header = json.loads(b"{" + file.read(length - 1))
        end = max((entry["data_offsets"][1] for name, entry in header.items() if name != "__metadata__"), default=0)
        if path.stat().st_size != 8 + length + end:
            raise damaged(path)
        if KEY not in header.get("__metadata__", {}):
            raise foreign
        return dict(json.loads(header["__metadata__"][KEY]))
    except FileNotFoundError:
        raise ModelError(f"There is no model file {path}. Check its name, or train one first.") from None
    except OSError as error:
        raise ModelError(f"Cannot read the model {path}: {error.strerror}. Choose a model file.") from error
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise damaged(path) from error


def read_info(path: Path) -> ModelInfo:
    values = _read_header(path)
    number = values.get("format")
    if type(number) is not int or number < 1:
        raise damaged(path)
    if number > NEWEST_FORMAT:
        raise ModelError(f"{path} has format {number}, from a newer texcore than {__version__}. Upgrade to open it.")
    try:
        return ModelInfo.model_validate(values)
    except ValidationError as error:
        raise damaged(path) from error
