"""Where each part of the picture lies. Any Python runs this."""

from typing import NamedTuple

from scripts.demo.plan import FULL_WIDTH, VARIANTS


class Box(NamedTuple):
    left: int
    top: int
    width: int
    height: int


_MARGIN, _VIEW, _TILE, _GAP, _SIGN = 16, (776, 720), 174, 8, 40
_STRIP = 830
HEIGHT = _STRIP + _TILE + _MARGIN


def boxes(width: int) -> dict[str, Box]:
    """In a picture of this width: the two views, and under them a strip of what goes in and the tiles that come out."""
    found: dict[str, tuple[float, ...]] = {
        "render": (_MARGIN, _MARGIN, *_VIEW),
        "painted": (FULL_WIDTH - _MARGIN - _VIEW[0], _MARGIN, *_VIEW),
        "photo": (_MARGIN, _STRIP, _TILE, _TILE),
    }
    for number in range(VARIANTS):
        found[f"variant-{number + 1}"] = (_MARGIN + _TILE + _SIGN + number * (_TILE + _GAP), _STRIP, _TILE, _TILE)
    for number, name in enumerate(("mix", "moss", "paving")):
        found[name] = (FULL_WIDTH - _MARGIN - _TILE - number * (_TILE + _SIGN), _STRIP, _TILE, _TILE)
    return {name: Box(*(round(length * width / FULL_WIDTH) for length in box)) for name, box in found.items()}
