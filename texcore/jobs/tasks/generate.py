"""The generate task: a texture model to one seamless picture."""

from texcore.files import check_file
from texcore.images.write import check_writable_format
from texcore.jobs.inputs.models import open_texture
from texcore.jobs.requests import GenerateRequest
from texcore.jobs.results import PictureResult
from texcore.materials.export.writing import bytes_needed, write_maps
from texcore.materials.tiles import Tiles
from texcore.progress import Monitor, Stopwatch


def run(request: GenerateRequest, monitor: Monitor) -> PictureResult:
    check_writable_format(request.output)
    texture = open_texture(request.source, request.device)
    check_file(request.output, bytes_needed(request.size, 3))
    tiles = Tiles(texture.surveys, texture.networks, request, None, monitor, request.only_level)
    if tiles.uses_network:
        texture.need_network(monitor)
    maps, clock = tiles.derive_maps(), Stopwatch(monitor, "Generating")
    tile = tiles.draw(tiles.lay_out(request.seed, texture.networks, clock.report), maps, clock.report)
    write_maps(tile.bands, {"basecolor": request.output}, request.size, tile.bits)
    return PictureResult(picture=request.output, size=request.size)
