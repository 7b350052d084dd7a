"""One band of a mix, from the same band of each source."""

from collections.abc import Iterable, Iterator

import numpy as np

from texcore.materials.maps.surface import unit_normals
from texcore.synthesis.rendering.bands import Maps

_EDGE = 0.01
"""The width of the border, in the cover map's values: enough to smooth its pixels, and too little to see through."""
_THICKNESS = 0.25
"""The second source has risen to its own relief where the amount is this far above the cover."""
_SHADE, _SHADE_REACH = 0.35, 0.05
_LACKING = {"metallic": 0.0, "opacity": 1.0}


def side_by_side(first: Iterator[Maps], second: Iterator[Maps]) -> Iterator[tuple[Maps, Maps]]:
    """Bands of the same rows, however each source divides its own."""
    theirs: Maps = {"basecolor": np.empty(0)}
    for ours in first:
        while len(ours["basecolor"]):
            theirs = theirs if len(theirs["basecolor"]) else next(second)
            rows = min(len(ours["basecolor"]), len(theirs["basecolor"]))
            yield {name: v[:rows] for name, v in ours.items()}, {name: v[:rows] for name, v in theirs.items()}
            ours, theirs = ({name: v[rows:] for name, v in band.items()} for band in (ours, theirs))


def layered(first: Maps, second: Maps, cover: np.ndarray, amount: np.ndarray | float, names: Iterable[str]) -> Maps:
    """An amount of 0 gives exactly `first`, and one of 1 exactly `second`, but for its holes."""
    depth = np.float32(1 + _EDGE) * amount - cover
    solid = second.get("opacity", np.float32(1))
    shown = (depth / _EDGE).clip(0, 1) * solid
    # The layer starts thin, so that the border is no cliff and the relief beneath it still shows.
    thick = (depth / (_THICKNESS * (1 - amount) + _EDGE)).clip(0, 1) * solid
    shares, mixed = {"height": thick, "normal": (shown + thick) / 2}, {}
    for name in names:
        under, over = (band[name] if name in band else np.float32(_LACKING[name]) for band in (first, second))
        share = shares.get(name, shown)
        if name == "opacity":
            over = np.float32(1)
        elif name == "ao":
            near = np.exp(depth.clip(max=0) / _SHADE_REACH) * np.minimum(amount / _SHADE_REACH, 1) * solid
            under = under * (1 - _SHADE * near)
        mixed[name] = (under * (1 - share) + over * share).astype(np.float32)
    if "normal" in mixed:
        border = ((shown > 0) & (thick < 1))[..., 0]
        mixed["normal"][border] = unit_normals(mixed["normal"][border])
    return mixed
