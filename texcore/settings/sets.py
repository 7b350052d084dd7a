"""How a set of maps is read."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from texcore.conventions import parse_layout
from texcore.settings.base import AnyCase, Settings


def _pairs(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    pairs = [part.rpartition("=") for part in re.split(r"[;\n]", value) if part.strip()]
    return {name.strip(): layout.strip() for name, _, layout in pairs}


def _layouts(pairs: dict[str, str]) -> dict[str, str]:
    for name, layout in pairs.items():
        if not name.strip():
            raise ValueError(f"{layout!r} names no file. Write it like rock_M.png=metallic")
        parse_layout(layout)
    return pairs


class SetSettings(Settings):
    """How the files of a set are taken."""

    normal_format: Annotated[Literal["auto", "opengl", "directx"], AnyCase] = "auto"
    """The convention of a normal map in the folder, where its name does not say."""
    alpha: Annotated[
        Literal["auto", "opacity", "mask", "smoothness", "roughness", "height", "ao", "metallic", "ignore"], AnyCase
    ] = "auto"
    """What the colour's alpha holds. With mask, what is transparent never appears in the result."""
    pick: str | None = None
    """Words of the names to choose by, where a download has several materials, resolutions or colours: 2k, var2."""
    take: Annotated[dict[str, str], BeforeValidator(_pairs), AfterValidator(_layouts)] | None = None
    """How to take a file, whatever its name says: rock_M.png=opacity, *_mask=metallic,ao,-,smoothness or
    old.png=skip."""
