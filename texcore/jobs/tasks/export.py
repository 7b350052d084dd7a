"""The export task: a set of maps, as it is, to the files that an engine wants."""

from texcore.conventions import MAPS
from texcore.files import check_folder, check_not_input
from texcore.jobs.requests import ExportRequest
from texcore.jobs.results import ExportResult
from texcore.materials.export.packing import STAND_INS, preset_files
from texcore.materials.export.variants import write_variant
from texcore.materials.export.writing import bytes_needed
from texcore.materials.sets.reading import read_source
from texcore.materials.sets.sources import files_of, source_name
from texcore.progress import Monitor, Progress

_BAND_ROWS = 256


def run(request: ExportRequest, monitor: Monitor) -> ExportResult:
    monitor.report(Progress("Reading the maps", 0))
    name = request.name or source_name(request.source)
    example, alpha = read_source(request.source, request, monitor)
    maps, bits = dict(example.maps), dict(example.bits)
    if alpha is not None:
        maps["opacity"], bits["opacity"] = alpha[..., None], bits["basecolor"]
        monitor.note("Kept the colour's alpha as the opacity. If it holds something else, say so with --alpha.")
    if request.preset == "unreal" and request.format != "exr" and bits["basecolor"] > 8:
        monitor.note("Wrote the colour at 8 bits, because Unreal takes a 16-bit file as linear.", "routine")
    sources = files_of(request.source)
    for file in preset_files(request.output, name, bits, request):
        for source in sources:
            check_not_input(file.path, source, "map")
        for role in (MAPS.get(content, "") for content in file.layout):
            if role in STAND_INS and role not in maps:
                monitor.note(f"The set has no {role}, so {file.path.name} holds {STAND_INS[role]:g} for it.")
    check_folder(request.output, bytes_needed(example.size, 10))

    def band(top: int) -> dict:
        monitor.report(Progress("Writing the maps", top / example.size[1]))
        return {role: pixels[top : top + _BAND_ROWS] for role, pixels in maps.items()}

    bands = map(band, range(0, example.size[1], _BAND_ROWS))
    paths = write_variant(
        bands, request.output, name, example.size, bits, request, thumbnail=False, inputs=sources, monitor=monitor
    )
    return ExportResult(name=name, size=example.size, folder=request.output, maps=paths)
