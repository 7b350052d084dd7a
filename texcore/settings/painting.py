"""How pictures and renders are painted."""

from bisect import bisect_right
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, field_validator

from texcore.settings.base import AnyCase, DeviceSettings, Seed, Settings, Words, describe

_BLENDED = ("strength", "outlines", "depth_fade", "exposure", "gamma", "white_balance")
_HELD = ("view_transform", "look", "display", "curves")


def _keys(value: Any) -> Any:
    """Text such as 1:0,24:1 as frame -> value."""
    if not isinstance(value, str):
        return value
    pairs = [key.partition(":") for key in value.split(",") if key.strip()]
    if not all(colon and text.strip() for _, colon, text in pairs):
        raise ValueError("Give keys as FRAME:VALUE, such as strength=1:0,24:1")
    return {frame.strip(): text.strip() for frame, _, text in pairs}


def _white_balance(values: list[float]) -> list[float]:
    if len(values) != 2 or not (1000 <= values[0] <= 100_000 and abs(values[1]) <= 500):
        raise ValueError("Give a temperature of 1000 to 100000 and a tint of -500 to 500, such as 5000,10")
    return values


def _curves(values: list[float]) -> list[float]:
    if len(values) < 8 or len(values) % 4 or any(a >= b for a, b in pairwise(values[::4])):
        raise ValueError("Give two or more points of four numbers, from dark to bright, such as 0,0,0,0,1,1,0.9,0.8")
    return values


class PaintSettings(DeviceSettings):
    """How one picture is painted."""

    strength: Annotated[float, Field(ge=0, le=1)] = 1.0
    """0 leaves the picture as it is, and 1 is the full style."""
    stroke_size: Annotated[float, Field(ge=0.25, le=8)] = 1.0
    """The size of the strokes relative to the picture, so that a preview and a final render look alike."""
    looseness: Annotated[float, Field(ge=0, le=1)] = 0.5
    """0 is faithful to the picture's details, and 1 lets the painting's shapes take over."""
    marks: Annotated[Literal["painting", "network"], AnyCase] = "painting"
    """painting takes the painting's own strokes, where the style holds it. network gives the network's picture."""
    seed: Seed = 0
    """Which strokes to draw."""
    keep_colours: bool = False
    """Take only the strokes from the style, and keep the picture's own colours."""
    noise_scale: Annotated[float, Field(ge=0, le=10)] = 1.0
    """Scale the network's noise. More gives more style and less of the picture."""
    wrap: bool = False
    """Treat the picture as a tile, and keep it seamless."""


class ViewSettings(Settings):
    """How a scene-linear render becomes the picture that the artist sees."""

    view_transform: str | None = None
    """The view transform for scene-linear input, such as Standard, or AgX and Filmic with Blender's OCIO config.
    By default Standard."""
    look: str | None = None
    """The look, as Blender names it."""
    exposure: Annotated[float, Field(ge=-32, le=32)] = 0.0
    """Exposure in stops, before the view transform."""
    gamma: Annotated[float, Field(gt=0, le=5)] = 1.0
    """Gamma, after the view transform."""
    white_balance: Annotated[list[float], Words, AfterValidator(_white_balance)] | None = None
    """The temperature in kelvin and the tint of the light that is to look white, such as 5000,10."""
    curves: Annotated[list[float], Words, Field(max_length=16_384), AfterValidator(_curves)] | None = None
    """The view's curves, as points of four numbers: a scene-linear value, and the red, green and blue it becomes."""
    display: str = "sRGB"
    """The display device, as the OCIO config names it. The result is sRGB whichever it is."""
    ocio_config: Path | None = None
    """An OpenColorIO config, such as the config.ocio in Blender's datafiles/colormanagement."""
    layer: str | None = None
    """The view layer of a multilayer EXR. By default the compositor's result, or else the layer with most passes."""


class ShotSettings(ViewSettings, PaintSettings):
    """How a render, with its passes and frames, is painted."""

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
    """Carry the strokes from frame to frame. Without it each frame is painted on its own."""
    boil: Annotated[int, Field(ge=0, le=10_000)] = 0
    """Draw new strokes every so many frames, as if the shot were painted by hand. 0 never does."""
    cuts: Annotated[list[int], Words] = Field(default=[])
    """Frame numbers that start a new shot, besides the cuts that are detected."""
    animate: dict[str, Annotated[dict[int, Any], BeforeValidator(_keys)]] = Field(default={})
    """A setting's values by frame, such as strength=1:0,24:1. Numbers run evenly from key to key. It is for strength,
    outlines, depth_fade, exposure, gamma, white_balance, view_transform, look, display and curves."""

    @field_validator("animate")
    @classmethod
    def _checked_keys(cls, given: dict[str, dict[int, Any]]) -> dict[str, dict[int, Any]]:
        checked = {}
        for spelling, keys in given.items():
            if (name := spelling.lower().replace("-", "_")) not in _BLENDED + _HELD:
                raise ValueError(f"{spelling} cannot change in a shot. Choose from {', '.join(_BLENDED + _HELD)}")
            if not keys:
                raise ValueError(f"{name} has no keys. Give some, such as strength=1:0,24:1")
            checked[name] = dict.fromkeys(sorted(keys))
            for frame, value in keys.items():
                try:
                    checked[name][frame] = getattr(ShotSettings.model_validate({name: value}), name)
                except ValidationError as error:
                    raise ValueError(f"at frame {frame}: {describe(error).removeprefix('Wrong ')}") from None
        return checked

    def at(self, frame: int) -> Self:
        """These settings with the values that `animate` gives them at `frame`."""
        values = {}
        for name, keys in self.animate.items():
            frames = list(keys)
            index = bisect_right(frames, frame)
            first, last = frames[max(index - 1, 0)], frames[min(index, len(frames) - 1)]
            start, end, share = keys[first], keys[last], (frame - first) / (last - first or 1)
            if name in _HELD or start is None or end is None:
                values[name] = start
            elif isinstance(start, list):
                values[name] = [a + share * (b - a) for a, b in zip(start, end, strict=True)]
            else:
                values[name] = start + share * (end - start)
        return self.model_copy(update=values) if values else self
