"""Bringing a job's maps to a material, whatever the user has done to the scene meanwhile."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bpy

from .. import images, places, tasks
from ..core.backend import Json
from ..core.errors import AddonError
from ..core.files import copy_file
from ..core.steps import MORE, Activity, Steps
from . import assigning, fitting, following, own_settings, remembering, shading, sizing
from .record import PROVISIONAL

_DEPTH = 0.01
"""The first depth of the relief, as a share of the example's width."""


@dataclass
class Delivery:
    activity: Activity
    title: str
    source: Path | None = None
    model: str = ""
    photo: Json = field(default_factory=dict)
    material_uid: int | None = None
    """None until a new material is made."""
    object_uid: int | None = None
    slot: int = 0
    mixed: bool = False
    mix: Path | None = None
    ignore_uid: int | None = None
    """The image that has what is brushed out of the source."""
    original_uid: int | None = None
    """A material that the new one starts as a copy of."""
    bundled_model: Path | None = None
    """The model that came with the material as an asset."""
    settings: Json = field(default_factory=dict)
    """Those that a new material keeps as its own."""
    look: Json = field(default_factory=dict)
    """What a new material takes over from an earlier use of its model."""
    _extent: float | None = None
    """The size of a new material's object, until the material has its real size."""

    @classmethod
    def to_material(cls, activity: Activity, material: bpy.types.Material) -> "Delivery":
        record = material.texcore
        source = places.absolute(record.source, material.library) if record.source else None
        delivery = cls(activity, record.title, source, record.model, json.loads(record.photo), material.session_uid)
        delivery.mixed, delivery.ignore_uid = record.mixed, record.ignore.session_uid if record.ignore else None
        delivery.mix = places.absolute(record.mix, material.library) if record.mix else None
        delivery.settings, bundled = json.loads(record.used or "{}"), record.bundled
        delivery.source, delivery.mix = delivery.source or bundled.get("source"), delivery.mix or bundled.get("mix")
        delivery.photo |= {mask: str(bundled[mask]) for mask in ("ignore", "include") if mask in bundled}
        delivery.bundled_model = model if (model := bundled.get("model")) and model.is_file() else None
        return delivery

    @classmethod
    def to_object(cls, activity: Activity, title: str, target: bpy.types.Object | None) -> "Delivery":
        if target is None:
            return cls(activity, title)
        return cls(activity, title, object_uid=target.session_uid, slot=target.active_material_index)

    def material(self) -> bpy.types.Material | None:
        return tasks.find(bpy.data.materials, self.material_uid)

    def original(self) -> bpy.types.Material | None:
        material = tasks.find(bpy.data.materials, self.original_uid)
        return material if shading.group_node(material) else None

    def _fit(self, material: bpy.types.Material, target: bpy.types.Object | None) -> None:
        record, fit = material.texcore, fitting.measure(target, material) if target else fitting.Fit()
        is_trim = self.settings.get("tile", "xy") != "xy"
        record.uv_length, self._extent = fit.uv_length or 1.0, fit.extent
        record.mapping = "UV" if is_trim and fit.uv_length else fit.mapping
        record.world_up = not (target and fitting.tips_over(target))
        remembering.restore(record, self.look, suits_uvs=record.mapping == "UV", has_uvs=bool(fit.uv_length))

    def _new(self, maps: Json) -> bpy.types.Material:
        # If the user has undone or deleted the material, it is not forced on the object again.
        target = tasks.find(bpy.data.objects, self.object_uid) if self.material_uid is None else None
        target, original = target if target and target.users else None, self.original()
        if original:
            material = shading.material_like(original, self.title, set(maps))
        else:
            material = shading.new_material(self.title, set(maps))
        own_settings.keep(material, self.settings)
        if target:
            assigning.assign(target, material, self.slot, self.activity)
            shading.reveal()
        else:
            material.use_fake_user = True
            if self.object_uid or self.material_uid:
                self.activity.note(f"Its object or material is gone, so the result is kept as {material.name}.")
        if not original:
            self._fit(material, target)
        self.material_uid = material.session_uid
        return material

    def _size(self, record: Any) -> None:
        """A new material's first size. The artist may have given one while it was being made."""
        if self._extent is not None and "tile_size" not in self.look and record.size_guessed:
            sizing.guess(record, self._extent)
            sizing.inherit(record)
            record.depth = record.tile_size / (record.span or 1.0) * _DEPTH
        if target := tasks.find(bpy.data.objects, self.object_uid):
            following.measure([target])

    def _record(self, maps: Json) -> Any:
        if (material := self.material()) is None or shading.group_node(material) is None:
            material = self._new(maps)
        record = material.texcore
        record.title, record.model, record.photo = self.title, self.model, json.dumps(self.photo)
        record.source = places.relative(self.source) if self.source else ""
        record.mixed, record.mix = self.mixed, places.relative(self.mix) if self.mix else ""
        record.ignore = tasks.find(bpy.data.images, self.ignore_uid)
        return record

    def provisional(self, folder: Path, size: list[int], maps: dict[str, Path]) -> Steps[None]:
        """Show the work so far. Its files are copied, so that it still shows after a cancel, a save or a crash."""
        kept = {name: folder / "draft" / f"{self.title}_{name}{path.suffix}" for name, path in maps.items()}
        for name, path in maps.items():
            yield from copy_file(path, kept[name])
        if self.material_uid is not None and self.material() is None:
            return
        if known := [image for path in kept.values() if (image := images.find(path))]:
            for image in known:
                image.reload()
            return
        record = self._record(maps)
        record.variants.add().fill(PROVISIONAL, kept, kept["basecolor"], size)
        self._show(record, len(record.variants) - 1)
        self._size(record)
        yield MORE
        tasks.push_undo("Texcore Draft")

    def _show(self, record: Any, index: int) -> None:
        try:
            record.show(index)
        except AddonError as error:
            self.activity.note(str(error))

    def add(self, result: Json, show: bool) -> Any:
        """Put the result's variants in the gallery. Returns the material's record."""
        record = self._record(result["variants"][0]["maps"])
        first = len(record.variants)
        sizing.learn_spans(record, result)
        for variant in result["variants"]:
            record.variants.add().take(variant, result)
        if show or not first:
            record.tiles.clear()  # They were made by an earlier model, or with other settings.
            self._show(record, first)
        record.prune(lambda index, variant: variant.seed != PROVISIONAL)
        self._size(record)
        self._extent = None
        return record

    def add_tiles(self, result: Json) -> Any:
        if self.material() is None:
            return self.add(result, show=True)
        record = self._record(result["variants"][0]["maps"])
        record.tiles.clear()
        sizing.learn_spans(record, result)
        for variant in result["variants"]:
            record.tiles.add().take(variant, result)
        return record
