"""How missing maps are derived."""

from typing import Annotated

from pydantic import Field

from texcore.settings.base import Settings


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
