"""How a texture of the library was last used, so that Use on Object brings back its seed, size and mapping.

It is a small JSON file beside the model. Without it, or if it is damaged, the model is used as a new one is.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from .. import places
from ..core.backend import Json
from ..core.files import write_bytes
from . import fitting, own_settings

_SUFFIX = ".use.json"
_LOOK = ("mapping", "world_up", "rotation", "relief", "bump", "depth", "occlusion")


def beside(model: Path) -> Path:
    return model.with_suffix(_SUFFIX)


def _of(record: Any) -> Json:
    settings = json.loads(record.used or "{}") | {"variant_seed": max(0, record.current.seed), "reroll": ""}
    settings |= own_settings.of_request(json.loads(record.current.settings)) if record.current.settings != "{}" else {}
    size = {"tile_size": record.tile_size, "span": record.span, "size_guessed": record.size_guessed}
    fits = [fit for (_, uid), fit in fitting.latest.items() if uid == record.id_data.session_uid]
    size["any_uvs"] = not any(fit.mapping == "UV" for fit in fits) and bool(fits)
    return {"settings": settings, "look": {name: getattr(record, name) for name in _LOOK} | size}


def _records() -> dict[str, Any]:
    """By model: that of the active material, or else of the newest one."""
    active = getattr(bpy.context.view_layer.objects.active, "active_material", None)
    materials = sorted(
        bpy.data.materials, key=lambda one: (one == active, one.users > one.use_fake_user, one.session_uid)
    )
    records = (material.texcore for material in materials if not material.library)
    return {record.model: record for record in records if record.model and record.variants}


def store() -> None:
    """For every material of the open file. A library that cannot be written to keeps what it has."""
    for model, record in _records().items():
        if places.library().has(model):
            path, text = beside(places.library().path(model)), json.dumps(_of(record), indent=1).encode()
            with suppress(OSError):
                if not path.exists() or path.read_bytes() != text:
                    write_bytes(path, text)


def recall(model: str) -> tuple[Json, Json]:
    """Its own settings, and its record's."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        record = _records().get(model)
        use = _of(record) if record else json.loads(beside(places.library().path(model)).read_bytes())
        return dict(use["settings"]), dict(use["look"])
    return {}, {}


def restore(record: Any, look: Json, suits_uvs: bool, has_uvs: bool) -> None:
    """The size is for the tile that it was given to, and `sizing.follow` carries it to the new one.

    UV mapping comes back on UVs that suit it, and on any UVs if the artist had chosen it for unsuitable ones.
    """
    takes_uvs = suits_uvs or (has_uvs and look.get("any_uvs"))
    for name in (*_LOOK, "tile_size", "span", "size_guessed"):
        if name in look and (look[name] != "UV" or takes_uvs):
            with suppress(TypeError, ValueError):
                setattr(record, name, look[name])


def carry(model: Path, target: Path) -> None:
    """Copy it to where the model has gone."""
    with suppress(OSError):
        write_bytes(beside(target), beside(model).read_bytes())


def move(model: Path, target: Path) -> None:
    with suppress(OSError):
        beside(model).replace(beside(target))


def forget(model: Path) -> None:
    with suppress(OSError):
        beside(model).unlink()
