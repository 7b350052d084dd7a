"""One validated request for each task, the same for the command line, the server and a cluster."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from texcore.errors import InputError
from texcore.settings import (
    AnyCase,
    DeviceSettings,
    ExportSettings,
    MapSettings,
    OptimizeSettings,
    PhotoSettings,
    PictureSettings,
    Seeds,
    SetSettings,
    Settings,
    ShotSettings,
    StyleTrainSettings,
    TileSettings,
    TrainSettings,
    ViewSettings,
)
from texcore.values import safe_name


class MaterialRequest(ExportSettings, MapSettings, PhotoSettings, TrainSettings, TileSettings):
    """Make a seamless material from a photo, a folder of maps or a trained model."""

    task: Literal["material"] = "material"
    source: Path
    """A photo, a folder or zip of maps, a folder of photos to scan, or a model file."""
    output: Path
    """The folder that gets one folder of maps for each seed."""
    name: Annotated[str, AfterValidator(safe_name)] | None = None
    """What the files' names start with. By default the source's name."""
    seeds: Seeds = Field(default=[1])
    """The variants to make, such as 1-8 or 1-4,9. They share one training run."""
    draft: bool = False
    """Skip training: a material in seconds, with a looser layout."""
    train_more: bool = False
    """Train the model given as the source further, before making the material."""
    model: Path | None = None
    """Where to keep the trained model. By default in the output folder, or in place with train-more."""
    mix_layers: bool = False
    """With a mix, also write each source's own tile and the cover map, for mixing them in a shader."""
    live: bool = False
    """For the server: report a draft at once, and better materials while training runs."""


class MapsRequest(MapSettings, DeviceSettings):
    """Make the maps of a picture as it is: base colour, normal, height, roughness and occlusion."""

    task: Literal["maps"] = "maps"
    source: Path
    """A photo, or any picture of a surface."""
    output: Path
    """The folder that gets the maps."""
    name: Annotated[str, AfterValidator(safe_name)] | None = None
    """What the files' names start with. By default the picture's name."""
    wrap: Annotated[Literal["auto", "xy", "x", "y", "none"], AnyCase] = "auto"
    """The directions in which the picture tiles, so that its maps do too. auto looks at its edges."""
    format: Annotated[Literal["png", "tiff", "exr"], AnyCase] = "png"
    """The maps' file format."""


class ScanRequest(Settings):
    """Measure a surface's maps from 4 to 16 photos of it, each lit from another side."""

    task: Literal["scan"] = "scan"
    source: Path
    """A folder of photos from one place, or of a flatbed's four scans, turned by quarters."""
    output: Path
    """The folder that gets the maps."""
    name: Annotated[str, AfterValidator(safe_name)] | None = None
    """What the files' names start with. By default the folder's name."""
    invert_height: bool = False
    """Turn the relief inside out. A flatbed's light does not always tell bumps from dents."""
    format: Annotated[Literal["png", "tiff", "exr"], AnyCase] = "png"
    """The maps' file format."""


class PrepareRequest(PhotoSettings):
    """Flatten a photo, even out its light, and leave out what is not the surface, as material does first."""

    task: Literal["prepare"] = "prepare"
    source: Path
    """A photo, or a folder of maps."""
    output: Path | None = None
    """The prepared picture, which is transparent where it is not used."""
    mask: Path | None = None
    """Also write a small mask over the photo as it was taken, white where it is left out."""
    preview: Path | None = None
    """Also write a small prepared picture, with what is left out tinted red."""


class TrainRequest(PhotoSettings, TrainSettings):
    """Train a texture model on a photo or a folder of maps."""

    task: Literal["train"] = "train"
    source: Path
    """A photo, a folder of maps, or a model file to train further."""
    output: Path
    """The model file to write."""


class GenerateRequest(PictureSettings):
    """Make one seamless picture from a texture model."""

    task: Literal["generate"] = "generate"
    source: Path
    """A texture model file."""
    output: Path
    """The picture to write."""


class TrainStyleRequest(StyleTrainSettings, ViewSettings):
    """Train a style on a painting, or on frames that you painted over."""

    task: Literal["train-style"] = "train-style"
    source: Path
    """A painting. With frames, a painted keyframe or a folder of them."""
    frames: Path | None = None
    """The render that the keyframe was painted over, or a folder of frames that the keyframes are named like."""
    output: Path
    """The model file to write."""


class StylizeRequest(ShotSettings):
    """Paint a picture, a multilayer EXR or a folder of frames in a style."""

    task: Literal["stylize"] = "stylize"
    style: str
    """A ready style's name, a style model, a painting, or a folder of painted keyframes named like the frames."""
    source: Path
    """A picture, a multilayer EXR or a folder of frames."""
    output: Path
    """The picture to write, or the folder for the frames."""
    format: Annotated[Literal["png", "tiff", "exr"], AnyCase] = "png"
    """The files that are written into a folder: png, tiff with 16 bits, or exr with linear, premultiplied light."""


class OptimizeRequest(OptimizeSettings):
    """Make one picture by optimising its pixels, with no network to train."""

    task: Literal["optimize"] = "optimize"
    source: Path
    """The example: a texture or a painting."""
    output: Path
    """The picture to write."""


class ExportRequest(ExportSettings, SetSettings):
    """Repack a set of maps for an engine, without changing its pictures."""

    task: Literal["export"] = "export"
    source: Path
    """A folder or a zip of maps, such as one variant's folder."""
    output: Path
    """The folder that gets the files."""
    name: Annotated[str, AfterValidator(safe_name)] | None = None
    """The material's name in the files' names. By default the source's."""


class InspectRequest(SetSettings):
    """Show what is read from an image, a folder or zip of maps, or a model."""

    task: Literal["inspect"] = "inspect"
    source: Path
    """An image, a folder or zip of maps, or a model file."""
    srgb: Path | None = None
    """Save what was read as an 8-bit sRGB picture."""
    list_files: bool = False
    """List a set's pictures even if it cannot be used as it is. The cause is then given as its problem."""


class DoctorRequest(DeviceSettings):
    """Show the device and the versions, and check that they compute correctly."""

    task: Literal["doctor"] = "doctor"
    benchmark: bool = False
    """Also time training, a material and a painted frame, on the GPU and on the CPU."""


Request = (
    MaterialRequest
    | PrepareRequest
    | MapsRequest
    | ScanRequest
    | TrainRequest
    | GenerateRequest
    | TrainStyleRequest
    | StylizeRequest
    | OptimizeRequest
    | ExportRequest
    | InspectRequest
    | DoctorRequest
)
REQUESTS: dict[str, type[Request]] = {kind.model_fields["task"].default: kind for kind in Request.__args__}


def parse_request(values: dict[str, Any]) -> Request:
    """The request that `values["task"]` names. Raises `InputError`."""
    task = values.get("task")
    if not isinstance(task, str) or task not in REQUESTS:
        raise InputError(f"Unknown task {task!r}. Choose one of {', '.join(REQUESTS)}.")
    return REQUESTS[task].checked(**values)
