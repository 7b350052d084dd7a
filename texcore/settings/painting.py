"""How pictures and renders are painted."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from texcore.settings.base import DeviceSettings, Seed, Words


class PaintSettings(DeviceSettings):
    """How one picture is painted."""

    strength: Annotated[float, Field(ge=0, le=1)] = 1.0
    """0 leaves the picture as it is, and 1 is the full style."""
    stroke_size: Annotated[float, Field(ge=0.25, le=8)] = 1.0
    """The size of the strokes relative to the picture, so that a preview and a final render look alike."""
    seed: Seed = 0
    """Which strokes to draw."""
    keep_colours: bool = False
    """Take only the strokes from the style, and keep the picture's own colours."""
    noise_scale: Annotated[float, Field(ge=0, le=10)] = 1.0
    """Scale the network's noise. More gives more style and less of the picture."""
    wrap: bool = False
    """Treat the picture as a tile, and keep it seamless."""


class ShotSettings(PaintSettings):
    """How a render, with its passes and frames, is painted."""

    view_transform: str | None = None
    """The view transform for scene-linear input, such as Standard, or AgX and Filmic with Blender's OCIO config.
    By default Standard."""
    look: str | None = None
    """The look, as Blender names it."""
    exposure: Annotated[float, Field(ge=-32, le=32)] = 0.0
    """Exposure in stops, before the view transform."""
    gamma: Annotated[float, Field(gt=0, le=5)] = 1.0
    """Gamma, after the view transform."""
    display: str = "sRGB"
    """The display device, as the OCIO config names it."""
    ocio_config: Path | None = None
    """An OpenColorIO config, such as the config.ocio in Blender's datafiles/colormanagement."""
    layer: str | None = None
    """The view layer of a multilayer EXR. By default the compositor's result, or else the layer with most passes."""
    colour_pass: str = "Combined"
    """The pass to paint. Another than Combined, such as Diffuse Color, is recombined with the real lighting."""
    objects: list[str] = Field(default=[])
    """Paint only these objects, by Cryptomatte."""
    materials: list[str] = Field(default=[])
    """Paint only these materials, by Cryptomatte."""
    object_styles: dict[str, str] = Field(default={})
    """Other styles for single objects, as OBJECT=STYLE."""
    depth_fade: Annotated[list[float], Words, Field(min_length=2, max_length=2)] | None = None
    """Two distances: the style is full at the first and gone at the second."""
    outlines: Annotated[float, Field(ge=0, le=1)] = 0.0
    """How dark to draw outlines, from depth and normals."""
    temporal: bool = True
    """Carry the strokes from frame to frame. Without it they boil, as if each frame were painted by hand."""
    cuts: Annotated[list[int], Words] = Field(default=[])
    """Frame numbers that start a new shot, besides the cuts that are detected."""
