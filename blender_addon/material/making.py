"""The material jobs: what is asked of the backend, and where the answer goes."""

import os
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from .. import images, places, tasks, watch
from ..controls import values
from ..core import fields
from ..core.backend import Json
from ..core.errors import AddonError
from ..core.files import safe_name
from ..core.library import SUFFIX, read_entry
from ..core.steps import MORE, Activity, Steps
from . import own_settings, painted, remembering, shading, upgrade
from .delivery import Delivery

NO_REPEAT_TILES = 3
"""Each adds five textures to the shader, and EEVEE has few slots for them."""


def tile_settings(delivery: Delivery, scene: bpy.types.Scene, given: Json | None = None) -> Json:
    """Those of the delivery's material, as a request. `given` are an operator's, which the material keeps."""
    if material := delivery.material() or delivery.original():
        delivery.settings = own_settings.take(material, scene, given)
    else:
        delivery.settings |= given or {}
    return own_settings.request(delivery.settings)


def _seed(delivery: Delivery, shown: int = -1) -> Json:
    return {"seeds": [shown if shown >= 0 else delivery.settings["variant_seed"]]}


def _run(delivery: Delivery, folder: Path, request: Json) -> Steps[Json]:
    """The job's result, and in it the `settings` that the tile was made with."""
    request = {"task": "material", "output": str(folder), "name": delivery.title, **request}
    request = upgrade.as_made(delivery.material(), request)
    if _is_model(request):
        with suppress(OSError, AddonError):  # The backend says what is wrong with the file.
            delivery.mixed = read_entry(Path(request["source"])).mixed
    on_live = partial(delivery.provisional, folder, request["size"]) if request.get("live") else None
    with tempfile.TemporaryDirectory(dir=bpy.app.tempdir or None, ignore_cleanup_errors=True) as masks:
        request |= yield from painted.additions(delivery, request, Path(masks))
        result = yield from tasks.run_job(request, delivery.activity, on_live)
    kept = {"mix_amount", *(field.name for field in own_settings.OF_TILE)}
    return result | {"settings": {name: value for name, value in request.items() if name in kept}}


def _train(delivery: Delivery, folder: Path, request: Json) -> Steps[Json]:
    """Train the material's model further, or a new one on its source."""
    library = places.library()
    with ExitStack() as stack:
        if library.has(delivery.model):
            model = stack.enter_context(library.holding(delivery.model))
            request = {**request, "source": str(model)}
        else:
            request = {
                **request,
                **({"source": str(own)} if (own := delivery.bundled_model) else _from_source(delivery)),
            }
            model = stack.enter_context(library.claiming(delivery.title))
            delivery.model = model.stem
        if _is_model(request):
            del request["network"]  # It is the model's own, whatever the panel says now.
            request["train_more"] = True
        return (yield from _run(delivery, folder, {**request, "model": str(model), "live": not tasks.blocking}))


def _is_model(request: Json) -> bool:
    return request["source"].lower().endswith(SUFFIX)


def _from_source(delivery: Delivery) -> Json:
    if delivery.source is None or not os.path.exists(delivery.source):  # noqa: PTH110
        raise AddonError(
            f"Neither the trained texture {delivery.model or delivery.title} nor its photo is on this computer. "
            "Import the texture into the Library, or make a new material."
        )
    if delivery.mix and not os.path.exists(delivery.mix):  # noqa: PTH110
        raise AddonError(f"{delivery.mix}, the mix's second material, is gone. Put it back, or mix another in.")
    return {"source": str(delivery.source), **delivery.photo} | ({"mix": str(delivery.mix)} if delivery.mix else {})


def generate(delivery: Delivery, request: Json) -> Steps[Json]:
    """More tiles, with no training."""
    if places.library().has(delivery.model):
        origin: Json = {"source": str(places.library().path(delivery.model))}
    elif delivery.bundled_model:
        origin = {"source": str(delivery.bundled_model)}
    else:
        origin = _from_source(delivery)
        origin["draft"] = not _is_model(origin)
        if delivery.model and origin["draft"]:
            delivery.activity.note(f"{delivery.model} is not in the library, so these are drafts from the photo.")
    with places.results(delivery.title) as folder:
        return (yield from _run(delivery, folder, {**request, **origin}))


def conclude(delivery: Delivery, message: str) -> Steps[str]:
    yield MORE
    tasks.push_undo("Texcore Material")
    remembering.store()
    yield from watch.read_library()
    return message


def _title(source: Path) -> str:
    return safe_name(source.name if source.is_dir() else source.stem)


def _make(delivery: Delivery, folder: Path, request: Json, draft: bool) -> Steps[Json]:
    if draft or _is_model(_from_source(delivery)):
        return _run(delivery, folder, {**request, **_from_source(delivery), "draft": draft, "live": not tasks.blocking})
    return _train(delivery, folder, request)


def _photo_settings(settings: Any, example: Path | bpy.types.Image) -> tuple[Json, int | None]:
    """With the image of what is brushed out. What was marked on the panel's example is for no other."""
    photo = values(settings, (*fields.PHOTO, *fields.SET))
    chosen = {"FILE": settings.filepath, "FOLDER": settings.folder}.get(settings.source)
    if example == (places.absolute(chosen) if chosen else settings.image):
        return photo, settings.ignore_image.session_uid if settings.ignore_image else None
    if settings.corners == settings.dragged:
        photo.pop("corners", None)
    return photo, None


def from_example(
    activity: Activity,
    context: bpy.types.Context,
    example: Path | bpy.types.Image,
    draft: bool,
    given: Json,
    finish: Callable[[Any], None] | None = None,
) -> Steps[str]:
    """`given` has an operator's own settings and `seconds`. `finish` gets the new material's record."""
    scene, replaced = context.scene, context.object and context.object.active_material
    is_file, uids = isinstance(example, Path), (scene.session_uid, replaced and replaced.session_uid)
    title = _title(example) if is_file else images.stem(example)
    delivery = Delivery.to_object(activity, title, context.object)
    delivery.photo, delivery.ignore_uid = _photo_settings(scene.texcore.material, example)
    delivery.settings = own_settings.for_new(scene, again=bool(replaced and replaced.texcore.title == title))
    request = tile_settings(delivery, scene, given) | _seed(delivery) | ({} if draft else training(scene, given))
    with places.results(title) as folder:
        delivery.source = example if is_file else (yield from images.as_file(example, scene, folder, activity))
        result = yield from _make(delivery, folder, request, draft)
    record = delivery.add(result, show=True)
    if finish:
        finish(record)
    if scene := tasks.find(bpy.data.scenes, uids[0]):
        own_settings.made_new(scene, tasks.find(bpy.data.materials, uids[1]))
    return (yield from conclude(delivery, f"Made {record.id_data.name}."))


def mix_in(activity: Activity, context: bpy.types.Context, second: Path, draft: bool, given: Json) -> Steps[str]:
    """A new material on the object: the active one's source, with `second` growing over it."""
    scene, target, material = context.scene, context.object, context.object.active_material
    delivery, shown = Delivery.to_material(activity, material), material.texcore.current.seed
    if not (delivery.source and os.path.exists(delivery.source)) or delivery.source.suffix.lower() == SUFFIX:  # noqa: PTH110
        raise AddonError(
            f"A mix is learnt from two photos, and that of {material.name} is not at hand. "
            "Make the material from its photo again, and then mix."
        )
    if second == delivery.source:
        raise AddonError(f"{material.name} is made from {second.name} already. Choose another material to mix in.")
    delivery.title = safe_name(f"{_title(delivery.source)[:20]}+{_title(second)}")
    delivery.model, delivery.mixed, delivery.mix, delivery.bundled_model = "", True, second, None
    delivery.original_uid, delivery.material_uid = delivery.material_uid, None
    delivery.object_uid, delivery.slot = target.session_uid, target.active_material_index
    request = tile_settings(delivery, scene) | _seed(delivery, shown)
    with places.results(delivery.title) as folder:
        result = yield from _make(delivery, folder, request | ({} if draft else training(scene, given)), draft)
    record = delivery.add(result, show=True)
    return (yield from conclude(delivery, f"Made {record.id_data.name}."))


def training(scene: bpy.types.Scene, given: Json) -> Json:
    """The panel's training settings. A time that a script gives replaces the panel's whole budget."""
    settings = values(scene.texcore.material, fields.TRAINING)
    if "seconds" in given:
        settings.pop("steps", None)
        settings["seconds"] = given["seconds"]
    return settings


def train_more(activity: Activity, scene: bpy.types.Scene, material: bpy.types.Material, given: Json) -> Steps[str]:
    delivery, shown = Delivery.to_material(activity, material), material.texcore.current.seed
    request = tile_settings(delivery, scene) | training(scene, given) | _seed(delivery, shown)
    with places.results(delivery.title) as folder:
        result = yield from _train(delivery, folder, request)
    record = delivery.add(result, show=True)
    record.prune(lambda index, variant: variant.favourite or [variant.seed] != request["seeds"])
    return (yield from conclude(delivery, f"Trained {delivery.title} further."))


def remake(delivery: Delivery, scene: bpy.types.Scene, given: Json) -> Steps[str]:
    request = tile_settings(delivery, scene, given) | _seed(delivery)
    request |= own_settings.request(delivery.settings, fields.REROLL)
    record = delivery.add((yield from generate(delivery, request)), show=True)
    return (yield from conclude(delivery, f"Made seed {request['seeds'][0]} of {record.id_data.name}."))


def more_variants(delivery: Delivery, scene: bpy.types.Scene, count: int, replace: bool) -> Steps[str]:
    first = delivery.material().texcore.next_seed()  # type: ignore[union-attr]
    request = tile_settings(delivery, scene) | {"seeds": list(range(first, first + count))}
    result = yield from generate(delivery, request)
    record = delivery.add(result, show=False)
    if replace:
        new = len(record.variants) - count
        record.prune(lambda index, variant: variant.favourite or index >= new)
    return f"Made {count} variant{'s' * (count != 1)}. Click one to apply it."


def shared_borders(first: int) -> Json:
    return {"seeds": list(range(first, first + NO_REPEAT_TILES)), "share_borders": True}


def lay_tiles(record: Any, on: bool) -> None:
    before, record.no_repeat = record.no_repeat, on
    try:
        shading.refresh(record.id_data)
    except AddonError:
        record.no_repeat = before
        tasks.push_undo("Texcore Material")
        raise


def set_no_repeat(activity: Activity, scene: bpy.types.Scene, material: bpy.types.Material, on: bool) -> Steps[str]:
    delivery, record = Delivery.to_material(activity, material), material.texcore
    if on and not (record.tiles and record.tiles[0].suits(record)):
        request = tile_settings(delivery, scene) | shared_borders(record.next_seed())
        record = delivery.add_tiles((yield from generate(delivery, request)))
    lay_tiles(record, on)
    return (yield from conclude(delivery, "Each cell now takes one of several variants." if on else ""))
