"""How a set of maps is read."""

from typing import Annotated, Literal

from texcore.settings.base import AnyCase, Settings


class SetSettings(Settings):
    """How the files of a set are taken."""

    normal_format: Annotated[Literal["auto", "opengl", "directx"], AnyCase] = "auto"
    """The convention of a normal map in the folder, where its name does not say."""
