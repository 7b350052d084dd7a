"""The material task: a photo, a folder of maps or a model, to a folder of maps for each seed.

Its steps are read, prepare and analyse (`_load`), choose a route (`Tiles`), train if asked, and then lay out, derive
maps, draw and write (`_make_variants`).
"""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from texcore.compute.threads import Background, thread_count
from texcore.conventions import COVER, LAYERS
from texcore.errors import InputError
from texcore.files import check_file, check_folder
from texcore.jobs.brief import asks_for_training, not_brief, trains
from texcore.jobs.inputs import examples
from texcore.jobs.inputs.models import open_texture, reopen
from texcore.jobs.inputs.untrained import write_untrained
from texcore.jobs.inputs.unused import defaults, note_unused
from texcore.jobs.requests import MaterialRequest
from texcore.jobs.results import MaterialResult, MixLayers, Variant
from texcore.materials.export.packing import layer_files
from texcore.materials.export.variants import THUMBNAIL, layers_folder, write_contact_sheet, write_variant
from texcore.materials.export.writing import bytes_needed
from texcore.materials.live import DRAFTING, LiveView
from texcore.materials.source import source_name
from texcore.materials.texture import Texture
from texcore.materials.tiles import Tiles
from texcore.networks.model_info import is_model
from texcore.progress import Monitor, Progress, Stopwatch
from texcore.values import safe_name

if TYPE_CHECKING:
    from texcore.networks.model_file import Model

BRIEF_SECONDS = 5.0
"""The default training where more could not be seen in the tiles."""
_QUICK_LAYOUT_PIXELS = 2048 * 2048
"""A tile of up to this size is laid out in a few seconds, which can pass without progress reports."""


def run(request: MaterialRequest, monitor: Monitor) -> MaterialResult:
    name = request.name or safe_name(request.source.stem if is_model(request.source) else source_name(request.source))
    texture, tiles, earlier = plan(request, monitor)

    training_now = trains(request) and (tiles.uses_network or asks_for_training(request))
    if training_now:
        not_brief()
    model, variants = None if request.draft else request.source, []
    view = LiveView(texture, tiles, request.seeds[0], monitor, request.live)
    if not is_model(request.source):
        view.show_first_look()
    if trains(request) and not training_now:
        model = model_path(request, name)
        check_file(model)
        view.show(Progress(DRAFTING, 1))
        variants = _make_variants(texture, tiles, request, name, monitor)
        write_untrained(model, texture.surveys)
    elif training_now:
        model = (request.model or request.source) if request.train_more else model_path(request, name)
        if not request.train_more and request.detail:
            view.show(Progress(DRAFTING, 1))
        if not tiles.uses_network:  # These tiles need not wait for the training.
            variants = _make_variants(texture, tiles, request, name, monitor)
        training = budgeted(request, tiles, monitor)
        shown = view.after_step if tiles.uses_network and training is request else None
        from texcore.jobs.inputs.texture_training import train_texture  # Only now, since it loads PyTorch.

        texture.use(train_texture(texture.surveys, training, model, monitor, earlier, shown).network)
    elif tiles.uses_network:
        texture.need_network(monitor)
    variants = variants or _make_variants(texture, tiles, request, name, monitor)

    thumbnails = {variant.seed: variant.thumbnail for variant in variants}
    sheet = write_contact_sheet(request.output, name, thumbnails) if len(variants) > 1 else None
    return MaterialResult(
        name=name,
        size=request.size,
        variants=variants,
        model=model,
        contact_sheet=sheet,
        example_size=texture.survey.example.size,
        corners=texture.survey.corners,
        scale=tiles.drawn_scale,
        gains_from_training=tiles.gains_from_training,
    )


def model_path(request: MaterialRequest, name: str) -> Path:
    return request.model or request.output / f"{name}.safetensors"


def plan(request: MaterialRequest, monitor: Monitor) -> tuple[Texture, Tiles, "Model | None"]:
    """The steps that can refuse a request, before any training. The model is the one to train further, if any."""
    from_model = is_model(request.source)
    _check(request, from_model)
    texture, earlier = _load(request, from_model, monitor)
    note_unused(request, texture.surveys, monitor, from_model=from_model, trained=trains(request))
    check_folder(request.output, bytes_needed(request.size, 10) * len(request.seeds))
    return texture, Tiles(texture.surveys, texture.networks, request, request, monitor), earlier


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
        surveys, earlier = reopen(request.source, request)
        return Texture.of(surveys), earlier
    if from_model:
        texture = open_texture(request.source, request.device)
        return Texture.of(texture.surveys) if request.draft else texture, None
    return Texture.of(examples.survey_sources(request, monitor)), None


def budgeted(request: MaterialRequest, tiles: Tiles, monitor: Monitor) -> MaterialRequest:
    """The request with a brief training if more would gain nothing, unless the user has asked for a particular one."""
    usual = defaults(request, ["seconds", "steps", "recipe", "network", "train_more"])
    if tiles.gains_from_training or any(getattr(request, name) != value for name, value in usual.items()):
        return request
    monitor.note(
        f"These tiles gain nothing from training, so the model gets only {BRIEF_SECONDS:g} s. "
        "Train it more before you use it to invent.",
        "routine",
    )
    return request.model_copy(update={"seconds": BRIEF_SECONDS})


def _make_variants(
    texture: Texture, tiles: Tiles, request: MaterialRequest, name: str, monitor: Monitor
) -> list[Variant]:
    """Lay out, derive the maps, draw and write. Each band of rows is written while the next is drawn."""
    first = None
    if request.device == "cpu" and thread_count() > 1 and math.prod(request.size) <= _QUICK_LAYOUT_PIXELS:
        # The two steps need nothing of each other, so the first seed is laid out while the maps are derived.
        with Background(
            partial(tiles.lay_out, request.seeds[0], texture.networks, lambda _: monitor.check())
        ) as laying:
            maps = tiles.derive_maps()
            first = laying.result()
    else:
        maps = tiles.derive_maps()

    inputs = [value for field, value in request if isinstance(value, Path) and field != "output"]
    clock, variants = Stopwatch(monitor, "Making the material"), []
    for index, seed in enumerate(request.seeds):
        folder, files = request.output / f"{name}_{seed}", {}
        check_folder(folder)
        report = clock.part(index, len(request.seeds))
        tile, first = tiles.draw(first or tiles.lay_out(seed, texture.networks, report), maps, report), None
        if request.mix_layers and tile.layer_bits:
            files = layer_files(layers_folder(folder), name, tile.layer_bits, request.format)
        paths = write_variant(
            tile.bands,
            folder,
            name,
            tiles.size,
            tile.bits,
            request,
            extra=files.values(),
            inputs=inputs,
            monitor=monitor,
        )
        layers = _layers({key: file.path for key, file in files.items()}) if files else None
        variants.append(Variant(seed=seed, folder=folder, maps=paths, thumbnail=folder / THUMBNAIL, layers=layers))
    return variants


def _layers(paths: dict[str, Path]) -> MixLayers:
    first, second = (
        {key.partition(".")[2]: path for key, path in paths.items() if key.startswith(f"{layer}.")} for layer in LAYERS
    )
    return MixLayers(first=first, second=second, cover=paths[COVER])
