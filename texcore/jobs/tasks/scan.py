"""The scan task: several photos of one surface, each lit from another side, to its measured maps."""

from texcore.errors import InputError
from texcore.files import check_folder
from texcore.jobs.requests import ScanRequest
from texcore.jobs.results import Lamp, ScanResult
from texcore.materials.export.variants import write_variant
from texcore.materials.export.writing import bytes_needed, in_bands
from texcore.materials.scan.measure import measure
from texcore.materials.sets.scans import photos_in
from texcore.materials.sets.sources import source_name
from texcore.progress import Monitor
from texcore.settings import ExportSettings


def run(request: ScanRequest, monitor: Monitor) -> ScanResult:
    source = request.source
    if not source.is_dir():
        raise InputError(f"{source} is not a folder. Put the photos of one surface in a folder, and give that.")
    name = request.name or source_name(source)
    check_folder(request.output)
    photos = photos_in(source)
    scan = measure(source, photos, monitor, request.invert_height)
    example = scan.example
    check_folder(request.output, bytes_needed(example.size, 10))
    bands, files = in_bands(example, monitor), ExportSettings(format=request.format)
    paths = write_variant(
        bands, request.output, name, example.size, example.bits, files, False, inputs=photos, monitor=monitor
    )
    lamps = [Lamp(photo=photo, azimuth=turn, elevation=rise) for photo, (turn, rise) in scan.lamps.items()]
    return ScanResult(name=name, size=example.size, maps=paths, depth=scan.depth, lamps=lamps)
