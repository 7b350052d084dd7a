"""How a material's files are written."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import model_validator

from texcore.conventions import PRESETS
from texcore.settings.base import AnyCase, Settings

if TYPE_CHECKING:  # A type checker cannot read choices from a table.
    Presets = str
else:
    Presets = Literal[tuple(PRESETS)]


class ExportSettings(Settings):
    """The files of one variant."""

    format: Annotated[Literal["png", "tiff", "exr"], AnyCase] = "png"
    """The maps' file format."""
    preset: Annotated[Presets, AnyCase] = "plain"
    """Pack and name the maps as an engine wants them, with its normal convention. plain is a file for each map."""

    @model_validator(mode="after")
    def _engine_reads_the_format(self) -> Self:
        if self.format not in (formats := PRESETS[self.preset].formats):
            raise ValueError(f"{self.preset} does not read {self.format}. Set the format to {' or '.join(formats)}")
        return self
