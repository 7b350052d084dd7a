"""Tiles that have every map of a material."""

import math
from functools import partial

from texcore.images.example import Example
from texcore.latest import Latest
from texcore.materials.maps.derive import complete
from texcore.materials.maps.seams import seamless_axes
from texcore.materials.maps.unshading import is_lone_photo
from texcore.progress import Monitor
from texcore.settings import MapSettings, TileSettings
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.texture import Texture
from texcore.synthesis.tiler import Complete, Tiles

KEPT_PIXELS = 2048 * 2048
_latest: Latest[tuple[Example, Example]] = Latest(2)
"""For the next seed. A mix has two examples."""


def decided(maps: MapSettings, survey: Survey) -> MapSettings:
    """What `auto` means is decided on the example itself, before it is scaled or replaced by a network's pixels."""
    if maps.derive == "auto" and survey.format == 1:
        maps = maps.model_copy(update={"derive": "brightness"})
    if maps.remove_shading == "auto" and not is_lone_photo(survey.example):
        maps = maps.model_copy(update={"remove_shading": "off"})
    return maps


def completer(maps: MapSettings, device: str, survey: Survey, monitor: Monitor) -> Complete:
    maps = decided(maps, survey)

    def whole(example: Example, monitor: Monitor) -> Example:
        return complete(example, maps, maps.derive != "brightness" and seamless_axes(example.colour), monitor, device)

    def completed(example: Example, wrap: bool) -> Example:
        if wrap:  # A tile's maps are made within another stage, whose progress must not start again.
            return complete(
                example, maps, True, Monitor(on_note=monitor.note, should_cancel=monitor.should_cancel), device
            )
        if math.prod(example.size) > KEPT_PIXELS:
            return whole(example, monitor)
        key = id(example), device, maps.given_roughness, maps.model_dump(include=set(MapSettings.model_fields))
        # The example is kept with its maps, so that no other can have its id.
        return _latest.get(ascii(key), lambda monitor: (example, whole(example, monitor)), monitor)[1]

    return completed


def material_tiler(texture: Texture, tile: TileSettings, maps: MapSettings, monitor: Monitor) -> Tiles:
    if not tile.detail and len(texture.survey.example.maps) > 1:
        monitor.note("Without detail, the maps that the network does not draw are derived from those that it does.")
    return texture.tiles(tile, monitor, partial(completer, maps, tile.device))
