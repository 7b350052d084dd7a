"""Tiles that have every map of a material."""

from texcore.materials.maps.derive import complete
from texcore.progress import Monitor
from texcore.settings import MapSettings, TileSettings
from texcore.synthesis.texture import Texture
from texcore.synthesis.tiler import Tiler


def material_tiler(texture: Texture, tile: TileSettings, maps: MapSettings, monitor: Monitor) -> Tiler:
    if not tile.detail and len(texture.survey.example.maps) > 1:
        monitor.note("Without detail only the colour is synthesised, and the other maps are derived from it.")
    return Tiler(texture, tile, monitor, lambda example, wrap: complete(example, maps, wrap))
