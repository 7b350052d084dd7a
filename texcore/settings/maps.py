"""How missing maps are derived."""

from typing import Annotated, Literal

from pydantic import Field

from texcore.settings.base import AnyCase, Settings


class MapSettings(Settings):
    """How the maps that the example lacks are derived from its colour."""

    derive: Annotated[Literal["auto", "network", "brightness"], AnyCase] = "auto"
    """network reads the surface from the picture. brightness takes dark as deep. auto is network, but brightness for
    a model of format 1."""
    remove_shading: Annotated[Literal["auto", "on", "off"], AnyCase] = "auto"
    """Take the photo's own shadows out of the base colour. auto does so when the network finds some in a lone photo."""
    relief: Annotated[float, Field(ge=0, le=10)] = 1.0
    """The strength of the derived normal map."""
    invert_height: bool = False
    """Turn the derived relief inside out, as when the mortar stands proud of its bricks."""
    roughness: Annotated[float, Field(ge=0, le=1)] = 0.7
    """The mean of the derived roughness. Unless you give it, the network keeps its own mean."""
    invert_roughness: bool = False
    """Make hollows smoother than ridges, as on wet ground."""
    occlusion: Annotated[float, Field(ge=0, le=4)] = 1.0
    """The strength of the derived occlusion."""

    @property
    def given_roughness(self) -> float | None:
        """None unless `roughness` was given, even as its default."""
        return self.roughness if "roughness" in self.model_fields_set else None
