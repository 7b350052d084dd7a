"""The material task: a photo, a folder of maps or a model, to a folder of maps for each seed."""

from pathlib import Path

from texcore.errors import InputError
from texcore.files import check_folder
from texcore.jobs.inputs import examples
from texcore.jobs.inputs.models import open_texture
from texcore.jobs.inputs.unused import note_unused
from texcore.jobs.requests import MaterialRequest
from texcore.jobs.results import MaterialResult, Variant
from texcore.materials.export.contact_sheet import write_contact_sheet
from texcore.materials.export.variants import THUMBNAIL, write_variant
from texcore.materials.export.writing import bytes_needed
from texcore.materials.live import LiveView
from texcore.materials.source import source_name
from texcore.materials.tiles import material_tiler
from texcore.networks.model_file import Model
from texcore.networks.model_info import is_model
from texcore.progress import Monitor, Progress, Stopwatch
from texcore.synthesis.texture import Texture
from texcore.synthesis.tiler import Tiler
from texcore.training.fit import fit
from texcore.values import safe_name


def run(request: MaterialRequest, monitor: Monitor) -> MaterialResult:
    from_model = is_model(request.source)
    _check(request, from_model)
    name = request.name or safe_name(request.source.stem if from_model else source_name(request.source))

    texture, earlier = _load(request, from_model, monitor)
    trains = not request.draft and (earlier is not None or not from_model)
    note_unused(request, texture.survey.example, monitor, from_model=from_model, trained=trains)
    check_folder(request.output, bytes_needed(request.size, 10) * len(request.seeds))
    # Made before training, so that a wrong mask or scale is found at once.
    tiler = material_tiler(texture, request, request, monitor)

    model = None if request.draft else request.source
    if trains:
        model = (request.model or request.source) if earlier else model_path(request, name)
        _train(texture, tiler, earlier, request, model, monitor)

    variants = _draw(tiler, request, name, monitor)
    thumbnails = {variant.seed: variant.thumbnail for variant in variants}
    sheet = write_contact_sheet(request.output, name, thumbnails) if len(variants) > 1 else None
    return MaterialResult(name=name, size=request.size, variants=variants, model=model, contact_sheet=sheet)


def model_path(request: MaterialRequest, name: str) -> Path:
    return request.model or request.output / f"{name}.safetensors"


def _check(request: MaterialRequest, from_model: bool) -> None:
    if request.train_more and not from_model:
        raise InputError(f"{request.source} is not a model, so it cannot be trained further. Give the model file.")
    if request.draft and (request.train_more or not request.detail):
        raise InputError("A draft has no network, so it cannot be trained further or go without detail. Choose one.")
    if request.model and not from_model:
        examples.check_example_kept(request.model, request.source, request)


def _load(request: MaterialRequest, from_model: bool, monitor: Monitor) -> tuple[Texture, Model | None]:
    """The analysed example, and the model to train further if there is one."""
    if request.train_more:
        survey, earlier = examples.reopen(request.source, request)
        return Texture(survey), earlier
    if from_model:
        texture = open_texture(request.source, request.device)
        return Texture(texture.survey) if request.draft else texture, None
    return Texture(examples.analyse(examples.read_example(request.source, request, monitor), request, monitor)), None


def _train(
    texture: Texture, tiler: Tiler, earlier: Model | None, request: MaterialRequest, path: Path, monitor: Monitor
) -> None:
    view = LiveView(texture, tiler, request, request, request.seeds[0], monitor, request.live)
    if not earlier and request.detail:
        view.show(Progress("Drafting", 1))
    plan = examples.TextureTraining.of(texture.survey, request, earlier, monitor)
    packed = texture.survey.example.packed()
    texture.use(fit(plan.info, plan.subject, plan.settings, path, monitor, packed, earlier, view.after_step).network)


def _draw(tiler: Tiler, request: MaterialRequest, name: str, monitor: Monitor) -> list[Variant]:
    """Each band of rows is written as it is drawn."""
    clock, variants = Stopwatch(monitor, "Making the material"), []
    for index, seed in enumerate(request.seeds):
        folder = request.output / f"{name}_{seed}"
        check_folder(folder)
        bands = tiler.bands(seed, clock.part(index, len(request.seeds)))
        paths = write_variant(bands, folder, name, tiler.size, tiler.bits, request)
        variants.append(Variant(seed=seed, folder=folder, maps=paths, thumbnail=folder / THUMBNAIL))
    return variants
