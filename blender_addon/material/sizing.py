"""How large a tile is in the world. What stays the same from variant to variant is the width of the example."""

import json
import math
from pathlib import Path
from typing import Any

import bpy

from .. import images
from ..core.backend import Json
from . import measuring

USUAL_EXAMPLE = 2.0
"""Metres across. Most scans and most photos of a wall or the ground show about this much."""
_BRICK_COURSE = 0.075
"""Metres, with the joint."""
_BRICK_ROWS = (9, 45)
"""An example with this many staggered rows is taken for brickwork. Fewer are slabs or planks, and more a weave."""
_SIDE = 256
"""Rows are counted in a picture of this size."""


def framing(result: Json) -> Json:
    """What a job's result says of how its tiles relate to the photo."""
    return {name: result[name] for name in ("size", "example_size", "scale", "corners") if result.get(name)}


def span(variant: Any) -> float:
    """The tile's width over the example's. It is 0 for a draft on its way, and for a tile of Texcore 0.1 or 0.2."""
    known = json.loads(variant.framing)
    return known["size"][0] / (known["scale"] * known["example_size"][0]) if "scale" in known else 0.0


def _nominal_scale(size: list[int], settings: Json, example_size: list[int]) -> float:
    """By the rule of Texcore 0.1 and 0.2, before the pattern is stretched to close."""
    if (scale := settings.get("scale", "fit")) != "fit":
        return scale
    return min(1.0, max(math.sqrt(math.prod(size) / math.prod(example_size)), 64 / min(example_size)))


def _set(record: Any, tile_size: float) -> None:
    """Unlike the artist's own change, this leaves what is known of the size as it is."""
    known = record.size_guessed, record.line_length
    record.tile_size = tile_size
    record.size_guessed, record.line_length = known


def _size_of(variant: Any) -> list[int] | None:
    """That of its maps, if they are still there."""
    if variant.thumbnail is None:
        return None
    path = variant.paths()["basecolor"]
    image = images.find(path) or (images.load(path) if path.is_file() else None)
    size = list(image.size) if image and image.size[0] else None
    images.drop_unused({image})
    return size


def learn_spans(record: Any, result: Json) -> None:
    """Before the first new variant of an older material is added."""
    if not (result.get("example_size") and result.get("scale")):
        return
    for variant in (*record.variants, *record.tiles):
        if not span(variant) and variant.seed >= 0:
            settings, example = (
                json.loads(variant.settings) or result["settings"] | {"size": None},
                result["example_size"],
            )
            size = settings.get("size") or _size_of(variant) or result["size"]
            ratio = _nominal_scale(size, settings, example) / _nominal_scale(
                result["size"], result["settings"], example
            )
            variant.framing = json.dumps({"size": size, "example_size": example, "scale": ratio * result["scale"]})
    if record.variants and not record.span:
        record.span = span(record.shown[0])


def follow(record: Any) -> None:
    """Keep the features' size when the tile that is shown holds more or less of the surface."""
    before, now = record.span, span(record.shown[0])
    if now:
        record.span = now
        if before and not math.isclose(before, now, rel_tol=1e-5):
            _set(record, record.tile_size * now / before)


def count_rows(path: Path) -> tuple[int, bool]:
    """The courses in a tile, or 0, and whether they are laid like bricks."""
    image = bpy.data.images.load(str(path))
    try:
        if not image.size[0]:
            return 0, False
        image.scale(_SIDE, _SIDE)
        pixels = images.pixels_of(image)[..., :3]
    finally:
        bpy.data.images.remove(image)
    return measuring.courses(pixels)


def guess(record: Any, extent: float) -> None:
    """`extent` is the object's. A small one, such as a cup, is taken to show the whole example."""
    variant = record.shown[0]
    shape = json.loads(variant.framing).get("example_size")
    # The tile's width, in sides of a square as large as the example.
    share = span(variant) * math.sqrt(shape[0] / shape[1]) if span(variant) else math.sqrt(variant.aspect)
    example = USUAL_EXAMPLE
    if variant.staggered and _BRICK_ROWS[0] <= (rows := variant.rows * variant.aspect / share) <= _BRICK_ROWS[1]:
        example = rows * _BRICK_COURSE
    _set(record, share * min(example, extent or example))


def set_example_width(record: Any, metres: float) -> None:
    record.tile_size = metres * (span(record.shown[0]) or 1.0)


def set_by_line(record: Any, line: list[float], photo_size: tuple[int, int], metres: float) -> None:
    """`line` is x, y, x, y in the pixels of the upright photo."""
    known = json.loads(record.shown[0].framing)
    pixels = measuring.length_on_example(line, photo_size, known.get("corners"), known["example_size"])
    set_example_width(record, metres * known["example_size"][0] / pixels)
    record.line, record.photo_size, record.line_length = line, photo_size, metres


def set_by_line_on_tile(record: Any, line: list[float], size: tuple[int, int], metres: float) -> None:
    """For a material whose photo is not at hand."""
    record.tile_size = metres * size[0] / measuring.length_on_example(line, size, None, list(size))


def inherit(record: Any) -> None:
    """A new material takes the size that the artist gave another of the same photo."""

    def example(one: Any) -> list[Any]:
        return [json.loads(one.shown[0].framing).get(name) for name in ("example_size", "corners")]

    others = (material.texcore for material in bpy.data.materials if material != record.id_data)
    same = [one for one in others if one.variants and one.source == record.source and not one.size_guessed]
    for other in sorted(same, key=lambda one: -one.id_data.session_uid) if record.source and record.span else ():
        if other.line_length:
            return set_by_line(record, list(other.line), other.photo_size[:], other.line_length)
        if other.span and example(other) == example(record):
            return set_example_width(record, other.tile_size / other.span)
    return None
