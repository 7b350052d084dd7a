"""Measuring an object again when it is edited, scaled or given a material, so that the tile keeps its size on it."""

import time

import bpy

from . import fitting, rendered

_REST = 0.4
"""Seconds without a change before objects are measured, so that dragging stays smooth."""
_BUDGET = 0.05
"""Seconds of measuring in one turn of the timer."""
_changed: set[int] = set()
_last_change = 0.0
_measuring = False


def _has_ours(target: bpy.types.Object) -> bool:
    slots = target.material_slots if target.type in rendered.SURFACES and not target.library else ()
    return any(slot.material and slot.material.texcore.variants for slot in slots)


def measure(targets: list[bpy.types.Object]) -> None:
    global _measuring
    if _measuring:  # Evaluating an object is itself a change.
        return
    _measuring = True
    try:
        for target in filter(_has_ours, targets):
            fitting.describe(target)
    finally:
        _measuring = False


def users_of(material: bpy.types.Material) -> list[bpy.types.Object]:
    return [one for one in bpy.context.scene.objects if any(slot.material == material for slot in one.material_slots)]


def _when_at_rest() -> float | None:
    if time.monotonic() - _last_change < _REST or any(map(bpy.app.is_job_running, ("RENDER", "OBJECT_BAKE"))):
        return _REST
    end = time.monotonic() + _BUDGET
    for target in [one for one in bpy.context.scene.objects if one.session_uid in _changed]:
        _changed.discard(target.session_uid)
        if target.mode == "OBJECT":  # Leaving another mode is a change too.
            measure([target])
        if time.monotonic() > end:
            return 0.01
    _changed.clear()
    return None


def notice(depsgraph: bpy.types.Depsgraph) -> None:
    """After every change to the scene."""
    global _last_change
    if _measuring or bpy.app.background or not depsgraph.id_type_updated("OBJECT"):
        return
    blocks = (update.id.original for update in depsgraph.updates)
    if changed := {one.session_uid for one in blocks if isinstance(one, bpy.types.Object) and _has_ours(one)}:
        _changed.update(changed)
        _last_change = time.monotonic()
        if not bpy.app.timers.is_registered(_when_at_rest):
            bpy.app.timers.register(_when_at_rest, first_interval=_REST)


def catch_up() -> None:
    """Without a window there is no timer, so a script's objects are measured before it renders or saves."""
    if bpy.app.background:
        measure([one for one in bpy.context.scene.objects if _has_ours(one) and _is_new(one)])


def _is_new(target: bpy.types.Object) -> bool:
    """Whether it has a material whose nodes read what is measured."""
    records = (slot.material.texcore for slot in target.material_slots if slot.material)
    return any(
        record.keeps_size if record.mapping == "UV" else record.blended and record.mapping == "UPRIGHT"
        for record in records
    )


def forget() -> None:
    _changed.clear()
    fitting.latest.clear()
    if bpy.app.timers.is_registered(_when_at_rest):
        bpy.app.timers.unregister(_when_at_rest)
