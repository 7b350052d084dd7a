"""How an example becomes tiles."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from texcore.settings.base import AnyCase, DeviceSettings, Seed, Size


class TileSettings(DeviceSettings):
    """How a model becomes a tile."""

    size: Size = (1024, 1024)
    """Width and height, such as 2048, 2k or 1920x1080."""
    variation: Annotated[Literal["auto", "keep", "remix", "scatter", "invent"], AnyCase] = "auto"
    """keep makes the photo itself tile. remix swaps its parts where a cut shows least. scatter lays loose patches
    anew. invent draws stones, cracks and stains that the photo does not have. auto chooses from the example."""
    tile: Annotated[Literal["xy", "x", "y"], AnyCase] = "xy"
    """The directions in which the result repeats: xy, or x or y alone for a trim sheet, whose bands stay in place."""
    detail: bool = True
    """Fill the network's layout with the example's own detail. Without it you get the network's pixels."""
    scale: Annotated[float, Field(ge=0.02, le=8)] | Annotated[Literal["fit"], AnyCase] = 1.0
    """Texel density: 0.5 makes features half as large. fit shrinks a large photo to about the tile's size."""
    lattice: bool = True
    """Find the rows of bricks, tiles and weaves, and keep them straight."""
    share_borders: bool = False
    """Give all seeds the same borders, so that any variant can lie beside any other."""
    reroll: Path | None = None
    """A mask picture. What is white in it is made anew, and the rest of the tile stays."""
    reroll_seed: Seed = 1
    """The seed of the re-rolled region."""
    sketch: Path | None = None
    """A rough picture of the tile in the example's own colours, which says where its parts go. What is transparent
    in it is left free."""
    mix_amount: Annotated[float, Field(ge=0, le=1)] = 0.5
    """The share of the tile that the second source of a mix covers."""
    mix_mask: Path | None = None
    """A picture that takes the place of the amount. The second source covers what is white in it."""


class PictureSettings(TileSettings):
    """How a model becomes one picture."""

    seed: Seed = 0
    """Which variant to make."""
    only_level: Annotated[int, Field(ge=0, le=7)] | None = None
    """Feed noise to this level of the network alone, 0 being the coarsest, to see what it draws."""
