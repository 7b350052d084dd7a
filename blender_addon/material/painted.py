"""What a job takes from a material besides the panel's settings: its mix, and whatever was painted for it."""

from pathlib import Path

import bpy

from .. import canvases, tasks
from ..core.backend import Json
from ..core.steps import Steps
from .delivery import Delivery


def additions(delivery: Delivery, request: Json, folder: Path) -> Steps[Json]:
    """More of `request`. Its masks are written in `folder`."""
    added: Json = {}
    wanted: dict[str, int] = {}
    if material := delivery.material() or delivery.original():
        record = material.texcore
        kinds = ["sketch"]
        if delivery.mixed:
            added = {"mix_amount": round(record.mix_amount, 4), "mix_layers": record.mix_where != "TILE"}
            kinds.append("mix_mask")
        if delivery.material() and request["seeds"] == [record.rerolled]:
            kinds.append("reroll")
        wanted |= {kind: image.session_uid for kind in kinds if (image := getattr(record, kind))}
        if "reroll" in wanted:
            added["reroll_seed"] = record.reroll_seed
    for kind, uid in wanted.items():
        image = tasks.find(bpy.data.images, uid)
        if image and (path := (yield from canvases.as_file(image, kind, folder / kind))):
            added[kind] = str(path)
    if request["source"] == str(delivery.source) and (image := tasks.find(bpy.data.images, delivery.ignore_uid)):
        added |= yield from canvases.as_masks(image, folder)
    if "mix_mask" in added:
        del added["mix_amount"]
    return added
