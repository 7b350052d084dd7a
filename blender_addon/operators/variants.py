# ruff: noqa: RUF012
# mypy: disable-error-code="valid-type"
"""The gallery of a material's variants."""

from pathlib import Path
from typing import Any, ClassVar

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty

from .. import places, tasks
from ..baking import channels
from ..core.errors import AddonError
from ..core.fields.sets import PRESETS
from ..core.files import copy_file, new_folder
from ..core.steps import MORE, Activity, Steps
from ..material import assigning, fitting, following, group, making, packing
from ..material.delivery import Delivery
from .base import Button, Job, Need, argument, backend, browse, idle, own_material

_MOST_VARIANTS = 64


class Variants(Job):
    section = "variants"
    needs: ClassVar[tuple[Need, ...]] = (backend, idle, own_material)


def _make(delivery: Delivery, scene: bpy.types.Scene, count: int) -> Steps[str]:
    message = yield from making.more_variants(delivery, scene, count, replace=True)
    return (yield from making.conclude(delivery, message))


class TEXCORE_OT_make_variants(Variants, bpy.types.Operator):
    bl_idname = "texcore.make_variants"
    bl_label = "New Variants"
    bl_description = "Fill the gallery with new variants. Favourites and the one in use stay"

    count: argument(IntProperty, "Count", "How many. By default the panel's setting", min=1, max=1024, default=4)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        count = self.given("count").get("count", context.scene.texcore.material.variant_count)
        return _make(Delivery.to_material(activity, context.object.active_material), context.scene, count)


class TEXCORE_OT_apply_variant(Button, bpy.types.Operator):
    bl_idname = "texcore.apply_variant"
    bl_label = "Apply Variant"
    bl_description = "Show this variant on the material"
    bl_options = {"UNDO"}
    section = "variants"
    needs = (own_material,)

    index: argument(IntProperty, "Index", "The variant's place in the gallery, from 0", min=0)

    def act(self, context: bpy.types.Context) -> None:
        record = context.object.active_material.texcore
        if self.index >= len(record.variants):
            raise AddonError(f"The gallery has only {len(record.variants)} variants. Choose one of those.")
        record.choose(self.index)


def _others(context: bpy.types.Context) -> list[bpy.types.Object]:
    chosen = (one for one in context.selected_objects if one != context.object and not one.library)
    return [one for one in chosen if one.type in ("MESH", "CURVE", "SURFACE", "FONT")]


def _usable(record: Any) -> list[int]:
    """A mix across the object needs a variant's layers."""
    return [index for index, variant in enumerate(record.variants) if variant.layers or not record.across_object]


def _spread(delivery: Delivery, scene: bpy.types.Scene, uids: list[int]) -> Steps[str]:
    """Favourites are used first. Past the most that a gallery holds, variants come round again."""
    missing = min(len(uids) + 1, _MOST_VARIANTS) - len(_usable(delivery.material().texcore))  # type: ignore[union-attr]
    if missing > 0:
        yield from making.more_variants(delivery, scene, missing, replace=False)
    for number, uid in enumerate(uids):
        material, target = delivery.material(), tasks.find(bpy.data.objects, uid)
        if material and target:
            record = material.texcore
            order = sorted(_usable(record), key=lambda i: (i == record.active, not record.variants[i].favourite))
            own = material.copy()
            own.asset_clear()
            own.texcore.show(order[number % len(order)])
            assigning.assign(target, own, target.active_material_index, delivery.activity, alone=True)
            fit = fitting.measure(target, own)
            own.texcore.uv_length = fit.uv_length or record.uv_length
            first = fitting.latest.get((delivery.object_uid or 0, material.session_uid))
            # A mapping that the artist has chosen stays, if the object can take it.
            is_chosen = first is None or first.mapping != record.mapping
            keeps = is_chosen and (record.mapping != "UV" or fit.uv_length)
            own.texcore.mapping = record.mapping if keeps else fit.mapping
        yield MORE
    return (yield from making.conclude(delivery, f"Gave {len(uids) + 1} objects a variant each."))


class TEXCORE_OT_spread_variants(Variants, bpy.types.Operator):
    bl_idname = "texcore.spread_variants"
    bl_label = "One for Each Object"
    bl_description = "Give each selected object its own variant of the active object's material"
    needs = (
        *Variants.needs,
        lambda context: None if _others(context) else "Select the other objects, and then the one with the material",
    )

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        delivery = Delivery.to_material(activity, context.object.active_material)
        delivery.object_uid = context.object.session_uid
        following.measure([context.object])
        return _spread(delivery, context.scene, [one.session_uid for one in _others(context)])


def _parts(variant: Any, layers: bool) -> dict[str, list[Path]]:
    """Sub-folder -> maps. A mix across the object has its two materials too, for an engine's own vertex blending."""
    parts = {"": [*variant.paths().values()]}
    for name, path in variant.paths(layers=True).items() if layers and variant.layers else ():
        part = group.COVER if name == group.COVER else "second" if name.startswith(group.SECOND) else "first"
        parts.setdefault(part, []).append(path)
    return parts


def _export(
    activity: Activity, variants: list[tuple[str, dict[str, list[Path]]]], target: Path, title: str, preset: str
) -> Steps[str]:
    for number, (name, parts) in enumerate(variants):
        activity.show("Copying", number / len(variants))
        activity.check()
        folder = new_folder(target, name)
        for part, paths in parts.items():
            if preset != "plain" and part != group.COVER:
                yield from packing.for_engine(activity, paths, folder / part, title, preset)
                continue
            for path in paths:
                yield from copy_file(path, folder / part / path.name)
    return f"Exported {len(variants)} variants to {target}."


class TEXCORE_OT_export_variants(Variants, bpy.types.Operator):
    bl_idname = "texcore.export_variants"
    bl_label = "Export Variants"
    bl_description = (
        "Copy each variant's maps to a folder of its own, plain or packed for an engine. Nothing is overwritten"
    )
    section = "export"
    needs = (idle, own_material)

    directory: argument(StringProperty, "Folder", "Where the variants' folders go", subtype="DIR_PATH")
    favourites_only: BoolProperty(name="Favourites Only", description="Leave out the variants without a star")
    preset: EnumProperty(name="For", description="How to pack and name the maps", items=PRESETS)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return browse(self, context)

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        record = context.object.active_material.texcore
        chosen = [variant for variant in record.variants if variant.favourite or not self.favourites_only]
        if not chosen or not self.directory:
            raise AddonError("Choose a folder first." if chosen else "No variant has a star. Mark some as favourites.")
        if own := channels.adds_to_tile(record.id_data):
            activity.note(f"The maps leave out your own nodes: {', '.join(own)}. Bake takes them in.", "warning")
        named = [
            (f"{record.title[:28]}_{v.seed if v.seed >= 0 else 'draft'}", _parts(v, record.across_object))
            for v in chosen
        ]
        return _export(activity, named, places.absolute(self.directory), record.title, self.preset)


CLASSES = (TEXCORE_OT_make_variants, TEXCORE_OT_apply_variant, TEXCORE_OT_spread_variants, TEXCORE_OT_export_variants)
