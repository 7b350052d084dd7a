"""The colours that a sketch is painted in."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from .. import icons, images, places
from ..core.errors import AddonError
from ..core.library import read_entry

_COLOURS = 8
_CELLS = 64
"""A picture is shrunk to this many cells a side, since a stroke stands for a region and not for a grain."""

Colour = tuple[float, ...]


def _cells(path: Path) -> Any:
    """(N, 3) in sRGB, or None if Blender cannot read the file."""
    try:
        image = bpy.data.images.load(str(path))
    except RuntimeError:
        return None
    try:
        if not image.size[0]:
            return None
        image.scale(_CELLS, _CELLS)
        return images.as_stored(images.pixels_of(image), image.is_float)[..., :3].reshape(-1, 3)
    finally:
        bpy.data.images.remove(image)


def _main_colours(cells: Any) -> list[Colour]:
    """Dark to light, by k-means. It starts from far-apart colours, so that a rare one is not lost."""
    import numpy as np

    def distances(centres: Any) -> Any:
        return np.linalg.norm(cells[:, None] - centres, axis=2)

    centres = cells.mean(0, keepdims=True)
    while len(centres) < _COLOURS and (nearest := distances(centres).min(1)).max() > 0.02:
        centres = np.vstack([centres, cells[nearest.argmax()]])
    for _ in range(6):
        owners = distances(centres).argmin(1)
        centres = np.array([cells[owners == owner].mean(0) for owner in np.unique(owners)])
    return sorted(map(tuple, centres.tolist()), key=sum)


def set_colour(owner: Any, colour: Colour) -> None:
    """From sRGB. Brushes and palettes hold that up to Blender 4.5, and linear light from 5.0."""
    linear = owner.bl_rna.properties["color"].subtype == "COLOR"
    owner.color = [(c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4) if linear else c for c in colour]


def _pictures(record: Any) -> Iterator[Path]:
    """Of the example, the truest first. The tile may have had its shadows taken out, or a second source mixed in."""
    with suppress(OSError, AddonError):
        if png := read_entry(places.library().path(record.model)).thumbnail if record.model else None:
            yield icons.thumbnail_file(png)
    photo = json.loads(record.photo)
    if record.source and not (record.ignore or photo.get("ignore") or photo.get("corners")):
        yield places.absolute(record.source)
    yield record.current.paths(layers=bool(record.current.layers))["basecolor"]


def of_material(record: Any) -> bpy.types.Palette:
    cells = next((cells for path in _pictures(record) if (cells := _cells(path)) is not None), None)
    if cells is None:
        raise AddonError("The material's maps are missing, so a sketch has no colours. Press Generate first.")
    palette = bpy.data.palettes.new(record.title)
    palette.use_fake_user = False
    for colour in _main_colours(cells):
        set_colour(palette.colors.new(), colour)
    return palette
