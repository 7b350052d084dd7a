"""Drawing the variant in use again, without training, after its mix or its paint has changed."""

import json

import bpy

from .. import images, tasks, watch
from ..core.environment import State
from ..core.steps import Activity, Steps
from . import making
from .delivery import Delivery


def redraw(activity: Activity, scene: bpy.types.Scene, material: bpy.types.Material) -> Steps[str]:
    """The new tile takes the old one's place in the gallery, unless that has a star."""
    record, delivery = material.texcore, Delivery.to_material(activity, material)
    shown, no_repeat = record.current, record.no_repeat
    # As it was made, so that nothing changes but what the artist has just changed.
    settings = json.loads(shown.settings) or making.tile_settings(delivery, scene)
    seed = shown.seed if shown.seed >= 0 else record.settings.variant_seed
    settings.pop("mix_amount", None)
    replaced = images.path_of(shown.thumbnail) if shown.thumbnail else None
    result = yield from making.generate(delivery, settings | {"seeds": [seed]})
    tiles = (yield from making.generate(delivery, settings | making.shared_borders(seed + 1))) if no_repeat else None
    record = delivery.add(result, show=True)
    record.prune(lambda index, one: one.favourite or not one.thumbnail or images.path_of(one.thumbnail) != replaced)
    if tiles:
        making.lay_tiles(delivery.add_tiles(tiles), on=True)
    return (yield from making.conclude(delivery, f"Drew {record.id_data.name} again."))


def _if_stale(activity: Activity, scene_uid: int, material_uid: int) -> Steps[str]:
    scene, material = tasks.find(bpy.data.scenes, scene_uid), tasks.find(bpy.data.materials, material_uid)
    if scene and material and material.texcore.is_stale:
        yield from redraw(activity, scene, material)
    return ""  # The slider and the object say it all.


def soon(material: bpy.types.Material) -> None:
    """Once the slider has come to rest, and the backend is free."""
    if watch.state() is State.READY:
        uids = bpy.context.scene.session_uid, material.session_uid
        tasks.later(uids, "mix", "Mix", lambda activity: _if_stale(activity, *uids))
