"""Reading an example's relief on a second core, while the first prepares and lays out its tile."""

import math
from contextlib import AbstractContextManager, ExitStack, nullcontext

from texcore.compute.threads import thread_count
from texcore.images.example import Example
from texcore.materials.maps.derive import needs_network
from texcore.materials.maps.prediction import predicting_ahead
from texcore.materials.maps.seams import seamless_axes
from texcore.materials.tiles import KEPT_PIXELS, decided, material_tiler
from texcore.progress import Monitor
from texcore.settings import MapSettings, TileSettings
from texcore.synthesis.texture import Texture
from texcore.synthesis.tiler import Tiler, Tiles


def tiler_in_parallel(
    texture: Texture, tile: TileSettings, maps: MapSettings, monitor: Monitor, seed: int | None
) -> Tiles:
    """`material_tiler`, with its maps ready. `seed` is that of the tile that will be drawn next, if one will."""

    def reading(example: Example) -> AbstractContextManager[None]:
        if math.prod(example.size) > KEPT_PIXELS or not needs_network(example, decided(maps, texture.survey)):
            return nullcontext()
        return predicting_ahead(example.colour, example.usable, seamless_axes(example.colour))

    if tile.device != "cpu" or thread_count() == 1 or not tile.detail or texture.is_prepared:
        return material_tiler(texture, tile, maps, monitor)
    own, area = texture.survey.example, math.prod(tile.size)
    # Most tiles use the example just as it is. The others stretch it a little, which is known only later.
    guessed = tile.tile == "xy" and (tile.scale == 1 or (tile.scale == "fit" and math.prod(own.size) <= area))
    with ExitStack() as errands:
        errands.enter_context(reading(own) if guessed else nullcontext())
        tiler = material_tiler(texture, tile, maps, monitor)
        if isinstance(tiler, Tiler) and tiler.route and seed is not None and area <= KEPT_PIXELS:
            if not (guessed and tiler.route.example is own):
                errands.enter_context(reading(tiler.route.example))
            tiler.layout(seed, lambda share: monitor.check())
        _ = tiler.bits
    return tiler
