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
from . import shading
from .record import PROVISIONAL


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

    @classmethod
    def to_material(cls, activity: Activity, material: bpy.types.Material) -> "Delivery":
        record = material.texcore
        source = places.absolute(record.source, material.library) if record.source else None
        delivery = cls(activity, record.title, source, record.model, json.loads(record.photo), material.session_uid)
        delivery.mixed, delivery.ignore_uid = record.mixed, record.ignore.session_uid if record.ignore else None
        delivery.mix = places.absolute(record.mix, material.library) if record.mix else None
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

    def _record(self, maps: Json) -> Any:
        if (material := self.material()) is None or shading.group_node(material) is None:
            # If the user has undone or deleted the material, it is not forced on the object again.
            target = tasks.find(bpy.data.objects, self.object_uid) if self.material_uid is None else None
            if original := self.original():
                material = shading.material_like(original, self.title, set(maps))
            else:
                material = shading.new_material(self.title, set(maps), target)
            if target and target.users:
                shading.assign(target, material, self.slot)
                shading.reveal()
            else:
                material.use_fake_user = True
                if self.object_uid or self.material_uid:
                    self.activity.note(f"Its object or material is gone, so the result is kept as {material.name}.")
            self.material_uid = material.session_uid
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
        for variant in result["variants"]:
            record.variants.add().take(variant, result)
        if show or not first:
            record.tiles.clear()  # They were made by an earlier model, or with other settings.
            self._show(record, first)
        record.prune(lambda index, variant: variant.seed != PROVISIONAL)
        return record

    def add_tiles(self, result: Json) -> Any:
        if self.material() is None:
            return self.add(result, show=True)
        record = self._record(result["variants"][0]["maps"])
        record.tiles.clear()
        for variant in result["variants"]:
            record.tiles.add().take(variant, result)
        return record
