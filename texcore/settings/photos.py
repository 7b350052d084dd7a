"""How a photo is prepared."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from texcore.settings.base import AnyCase, Words
from texcore.settings.sets import SetSettings


class PhotoSettings(SetSettings):
    """How a photo or a folder of maps becomes an example."""

    even_lighting: Annotated[Literal["auto", "on", "off"], AnyCase] = "auto"
    """Remove shadows, glare, gradients and vignettes. auto does so only when it finds them."""
    corners: Annotated[list[float], Words, Field(min_length=8, max_length=8)] | None = None
    """Straighten a rectangle: x,y of its top left, top right, bottom right and bottom left, in or beyond the photo."""
    straighten: bool = True
    """Take out the perspective, roll and lens bend that a photo shows."""
    leave_out: bool = True
    """Leave out what is not the surface, and any shadow or glare that cannot be taken out."""
    ignore: Path | None = None
    """A mask picture. What is white in it never appears in the result."""
    include: Path | None = None
    """A mask picture. What is white in it is used, even where it would have been left out."""
