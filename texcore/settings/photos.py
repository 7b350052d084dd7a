"""How a photo is prepared."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from texcore.settings.base import AnyCase, Words
from texcore.settings.sets import SetSettings


class PhotoSettings(SetSettings):
    """How a photo or a folder of maps becomes an example."""

    even_lighting: Annotated[Literal["auto", "on", "off"], AnyCase] = "auto"
    """Remove lighting gradients and vignettes. auto does so only when it finds one."""
    corners: Annotated[list[float], Words, Field(min_length=8, max_length=8)] | None = None
    """Straighten a rectangle: x,y of its top left, top right, bottom right and bottom left, in pixels."""
    straighten: bool = True
    """Take out a few degrees of roll and mild perspective, where the pattern's own lines show them."""
    ignore: Path | None = None
    """A mask picture. What is white in it never appears in the result."""
