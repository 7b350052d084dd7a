"""Tiles that have every map of a material."""

from functools import partial

from texcore.images.example import Example
from texcore.materials.maps.derive import complete
from texcore.materials.maps.seams import seamless_axes
from texcore.materials.maps.unshading import is_lone_photo
from texcore.progress import Monitor
from texcore.settings import MapSettings, TileSettings
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.texture import Texture
from texcore.synthesis.tiler import Complete, Tiles


def _decided(maps: MapSettings, survey: Survey) -> MapSettings:
    """What `auto` means is decided on the example itself, before it is scaled or replaced by a network's pixels."""
    if maps.derive == "auto" and survey.format == 1:
        maps = maps.model_copy(update={"derive": "brightness"})
    if maps.remove_shading == "auto" and not is_lone_photo(survey.example):
        maps = maps.model_copy(update={"remove_shading": "off"})
    return maps


def completer(maps: MapSettings, device: str, survey: Survey, monitor: Monitor) -> Complete:
    maps = _decided(maps, survey)

    def completed(example: Example, wrap: bool) -> Example:
        axes = wrap or (maps.derive != "brightness" and seamless_axes(example.colour))
        # A tile's maps are made within another stage, whose progress must not start again.
        quiet = Monitor(on_note=monitor.note, should_cancel=monitor.should_cancel)
        return complete(example, maps, axes, quiet if wrap else monitor, device)

    return completed


def material_tiler(texture: Texture, tile: TileSettings, maps: MapSettings, monitor: Monitor) -> Tiles:
    if not tile.detail and len(texture.survey.example.maps) > 1:
        monitor.note("Without detail, the maps that the network does not draw are derived from those that it does.")
    return texture.tiles(tile, monitor, partial(completer, maps, tile.device))
