"""The Files sub-panel: how each file of a set is taken, and the ways to change that."""

import os

import bpy

from ..core import fields
from ..material import listing
from ..operators.sets import WHOLE_FILES
from . import widgets
from .material import ORDER

_MOST_FILES = 40
_LABELS = {word: label for word, label, _ in WHOLE_FILES}


def _label(taken_as: str) -> str:
    return " + ".join(_LABELS[word] for word in dict.fromkeys(taken_as.split(",")) if word in _LABELS)


def _files(layout: widgets.Layout, context: bpy.types.Context, shown: listing.Listing) -> None:
    if shown.problem:
        widgets.paragraph(layout, context, shown.problem.replace(str(shown.source), shown.source.name), "ERROR")
    if shown.photos:
        widgets.hint(layout, context, f"A scan of {len(shown.photos)} photos. Its maps are measured from them.")
    changed = listing.changes(context.scene.texcore.material)
    names = [path.rpartition("/")[2] for path in shown.files]
    # The sidebar is narrow, and the names differ at their ends.
    shared = os.path.commonprefix(names)  # noqa: RUF071  These are names, not paths.
    cut = max(map(shared.rfind, "_-. ")) + 1 if len(names) > 1 else 0
    column = layout.column(align=True)
    for path, name in list(zip(shown.files, names, strict=True))[:_MOST_FILES]:
        label = _label(shown.files[path])
        place = column.column(align=True) if "+" in label else column.split(factor=0.52, align=True)
        place.active = shown.files[path] != "skip"
        place.label(text=f"…{name[cut:]}" if cut else name, translate=False)
        icon = "PINNED" if listing.pattern(path) in changed else "NONE"
        place.operator("texcore.take_file", text=label, icon=icon).path = path
    if len(names) > _MOST_FILES:
        widgets.hint(layout, context, f"And {len(names) - _MOST_FILES} more. Narrow them with Choose By.")


class TEXCORE_PT_files(widgets.Folded, bpy.types.Panel):
    bl_label = "Files"
    bl_parent_id = "TEXCORE_PT_material"
    bl_order = ORDER["files"]

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return super().poll(context) and bool(listing.set_source(context.scene.texcore.material))

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.texcore.material
        if shown := listing.current(settings):
            _files(layout, context, shown)
        if not widgets.progress(layout, context, "files"):
            layout.operator("texcore.list_files", icon="FILE_REFRESH")
        widgets.last_message(layout, context, "files")
        widgets.settings(layout, settings, fields.SET)


CLASSES = (TEXCORE_PT_files,)
