"""The material task: a photo, a folder of maps or a model, to a folder of maps for each seed."""

from pathlib import Path
from typing import TYPE_CHECKING

from texcore.errors import InputError
from texcore.files import check_folder
from texcore.jobs.brief import trains
from texcore.jobs.inputs import examples
from texcore.jobs.inputs.models import open_texture
from texcore.jobs.inputs.unused import defaults, note_unused
from texcore.jobs.inputs.warm import warmed
from texcore.jobs.requests import MaterialRequest
from texcore.jobs.results import MaterialResult, MixLayers, Variant
from texcore.materials.ahead import tiler_in_parallel
from texcore.materials.export.contact_sheet import write_contact_sheet
from texcore.materials.export.mix_layers import layer_files
from texcore.materials.export.variants import THUMBNAIL, write_variant
from texcore.materials.export.writing import bytes_needed
from texcore.materials.live import DRAFTING, LiveView
from texcore.materials.mixing.mixer import COVER, LAYERS, Mixer
from texcore.materials.mixing.texture import texture_of
from texcore.materials.source import source_name
from texcore.materials.tiles import material_tiler
from texcore.networks.model_info import is_model
from texcore.progress import Monitor, Progress, Stopwatch
from texcore.synthesis.texture import Texture
from texcore.synthesis.tiler import Tiles
from texcore.values import safe_name

if TYPE_CHECKING:
    from texcore.networks.model_file import Model

BRIEF_SECONDS = 5.0
"""The default training where more could not be seen in the tiles."""


def run(request: MaterialRequest, monitor: Monitor) -> MaterialResult:
    name = request.name or safe_name(request.source.stem if is_model(request.source) else source_name(request.source))
    texture, tiler, earlier = prepare(request, monitor)

    model, variants = None if request.draft else request.source, []
    view = LiveView(texture, tiler, request, request, request.seeds[0], monitor, request.live)
    if not is_model(request.source):
        view.show_first_look()
    if trains(request):
        model = (request.model or request.source) if earlier else model_path(request, name)
        if not earlier and request.detail:
            view.show(Progress(DRAFTING, 1))
        if not tiler.uses_network:
            variants = _draw(tiler, request, name, monitor)
        training = budgeted(request, tiler, monitor)
        shown = view.after_step if tiler.uses_network and training is request else None
        from texcore.jobs.inputs.texture_training import train_texture  # Only now, since it loads PyTorch.

        texture.use(train_texture(texture.surveys, training, model, monitor, earlier, shown).network)
    variants = variants or _draw(tiler, request, name, monitor)

    thumbnails = {variant.seed: variant.thumbnail for variant in variants}
    sheet = write_contact_sheet(request.output, name, thumbnails) if len(variants) > 1 else None
    return MaterialResult(name=name, size=request.size, variants=variants, model=model, contact_sheet=sheet)


def model_path(request: MaterialRequest, name: str) -> Path:
    return request.model or request.output / f"{name}.safetensors"


def prepare(request: MaterialRequest, monitor: Monitor) -> tuple[Texture, Tiles, "Model | None"]:
    """All that can be refused, before any training. The model is the one to train further, if there is one."""
    from_model = is_model(request.source)
    _check(request, from_model)
    texture, earlier = _load(request, from_model, monitor)
    note_unused(request, texture.surveys, monitor, from_model=from_model, trained=trains(request))
    check_folder(request.output, bytes_needed(request.size, 10) * len(request.seeds))
    if request.live:  # Its first look comes before the relief.
        return texture, material_tiler(texture, request, request, monitor), earlier
    seed = None if trains(request) else request.seeds[0]
    return texture, tiler_in_parallel(texture, request, request, monitor, seed), earlier


def _check(request: MaterialRequest, from_model: bool) -> None:
    if request.train_more and not from_model:
        raise InputError(f"{request.source} is not a model, so it cannot be trained further. Give the model file.")
    if request.draft and (request.train_more or not request.detail):
        raise InputError("A draft has no network, so it cannot be trained further or go without detail. Choose one.")
    examples.check_mix(request)
    if request.model and not from_model:
        examples.check_examples_kept(request.model, request)


def _load(request: MaterialRequest, from_model: bool, monitor: Monitor) -> tuple[Texture, "Model | None"]:
    if request.train_more:
        from texcore.jobs.inputs.texture_training import reopen

        surveys, earlier = reopen(request.source, request)
        return texture_of(surveys), earlier
    if from_model:
        texture = open_texture(request.source, request.device)
        return texture_of(texture.surveys) if request.draft else texture, None
    return warmed(texture_of(examples.survey_sources(request, monitor))), None


def budgeted(request: MaterialRequest, tiler: Tiles, monitor: Monitor) -> MaterialRequest:
    """Whoever gives a budget, a recipe or a network, or asks for more training, gets it in full."""
    usual = defaults(request, ["seconds", "steps", "recipe", "network", "train_more"])
    if tiler.gains_from_training or any(getattr(request, name) != value for name, value in usual.items()):
        return request
    monitor.note(
        f"These tiles gain nothing from training, so the model gets only {BRIEF_SECONDS:g} s. "
        "Train it more before you use it to invent."
    )
    return request.model_copy(update={"seconds": BRIEF_SECONDS})


def _draw(tiler: Tiles, request: MaterialRequest, name: str, monitor: Monitor) -> list[Variant]:
    """Each band of rows is written as it is drawn."""
    bits = tiler.bits  # It may take a stage of its own.
    clock, variants = Stopwatch(monitor, "Making the material"), []
    for index, seed in enumerate(request.seeds):
        folder, files = request.output / f"{name}_{seed}", {}
        check_folder(folder)
        if request.mix_layers and isinstance(tiler, Mixer):
            files = layer_files(folder.with_name(f"{folder.name}_layers"), name, tiler.layer_bits, request.format)
        bands = tiler.bands(seed, clock.part(index, len(request.seeds)))
        paths = write_variant(bands, folder, name, tiler.size, bits, request, extra=files.values())
        layers = _layers({key: file.path for key, file in files.items()}) if files else None
        variants.append(Variant(seed=seed, folder=folder, maps=paths, thumbnail=folder / THUMBNAIL, layers=layers))
    return variants


def _layers(paths: dict[str, Path]) -> MixLayers:
    first, second = (
        {key.partition(".")[2]: path for key, path in paths.items() if key.startswith(f"{layer}.")} for layer in LAYERS
    )
    return MixLayers(first=first, second=second, cover=paths[COVER])
