"""What each task gives back. Pictures travel as files."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel

from texcore.progress import NoteKind


class Result(BaseModel):
    notes: list[str] = []
    """Choices that were made for the user, such as how each file of a folder was taken."""
    note_kinds: list[NoteKind] = []
    """The kind of each note, in the same order."""


class MixLayers(BaseModel):
    """The parts of a mix. The second source shows wherever the amount is above the cover map."""

    first: dict[str, Path]
    second: dict[str, Path]
    """Each source's own seamless maps, as in `Variant.maps`."""
    cover: Path
    """Grey, with even values from 0 to 1: the amount at which each pixel is covered."""


class Variant(BaseModel):
    seed: int
    folder: Path
    maps: dict[str, Path]
    """basecolor, normal, roughness, height and ao, and metallic and opacity where the example has them.

    With a preset, several of them share a file.
    """
    thumbnail: Path
    layers: MixLayers | None = None
    """With `mix_layers`."""


class MaterialResult(Result):
    name: str
    size: tuple[int, int]
    variants: list[Variant]
    model: Path | None
    """None for a draft."""
    contact_sheet: Path | None
    """None for a single seed."""
    example_size: tuple[int, int] | None = None
    """The width and height of the prepared example. In a mix it is the first."""
    scale: float | None = None
    """Pixels of the maps for each pixel of that example, with the mean of any stretch."""
    gains_from_training: bool | None = None
    """Whether a longer training would give better tiles."""
    corners: list[float] | None = None
    """As in `PrepareResult`, if this job straightened the first source."""


class PrepareResult(Result):
    picture: Path | None
    mask: Path | None
    preview: Path | None
    size: tuple[int, int]
    """Of the prepared picture."""
    photo_size: tuple[int, int]
    corners: list[float]
    """Where the prepared picture's own corners lie in the photo, as the setting of that name takes them."""
    straightened: bool
    bend: float
    """The lens's: a point r longer sides from the photo's centre was moved out by the factor 1 + bend · r²."""
    left_out: float
    """The share of the photo."""


class MapsResult(Result):
    name: str
    size: tuple[int, int]
    maps: dict[str, Path]
    """basecolor, normal, height, roughness and ao, and opacity if the picture has an alpha."""
    unshaded: bool
    """Whether shading was taken out of the base colour. If not, that is the picture as it was read."""


class Lamp(BaseModel):
    photo: Path
    azimuth: float
    """Degrees anticlockwise from the right of the maps."""
    elevation: float
    """Degrees above the surface."""


class ScanResult(Result):
    name: str
    size: tuple[int, int]
    maps: dict[str, Path]
    """basecolor, normal, height, roughness and ao."""
    depth: float
    """What the height map's range from black to white measures, as a share of its width."""
    lamps: list[Lamp]
    """One for each photo that was used."""


class ModelResult(Result):
    """Of `train` and `train-style`."""

    model: Path
    steps: int
    seconds: float


class PictureResult(Result):
    """Of `generate` and `optimize`."""

    picture: Path
    size: tuple[int, int]


class StylizeResult(Result):
    pictures: list[Path]
    """One for a still, or every frame in order."""


class ExportResult(Result):
    name: str
    size: tuple[int, int]
    folder: Path
    maps: dict[str, Path]
    """Each map's file. Several maps may share one."""


class InspectResult(Result):
    facts: dict[str, Any]


class Check(BaseModel):
    name: str
    passed: bool
    detail: str


class DoctorResult(Result):
    device: str
    versions: dict[str, str]
    checks: list[Check]
    timings: dict[str, dict[str, str]] = {}
    """With `benchmark`: device -> work -> its figure."""
