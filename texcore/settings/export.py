"""How a material's files are written."""

from typing import Annotated, Literal

from texcore.settings.base import AnyCase, Settings


class ExportSettings(Settings):
    """The files of one variant."""

    format: Annotated[Literal["png", "tiff", "exr"], AnyCase] = "png"
    """The maps' file format."""
