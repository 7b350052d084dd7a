"""Maps for an image texture that the artist already has."""

import bpy

from ..core.steps import Activity, Steps
from ..material import own_texture
from .base import Job, backend, idle


def _textured(context: bpy.types.Context) -> str | None:
    material = context.object.active_material if context.object else None
    if own_texture.find(material) is None:
        return "Select an object whose material has an image texture behind a Principled BSDF's Base Color"
    return "The material is linked from another file" if material.library else None  # type: ignore[union-attr]


class TEXCORE_OT_add_maps(Job, bpy.types.Operator):
    bl_idname = "texcore.add_maps"
    bl_label = "Add Maps"
    bl_description = "Give this material's image texture a normal, height, roughness and occlusion. Its layout stays"
    needs = (backend, idle, _textured)
    section = "maps"

    def work(self, context: bpy.types.Context, activity: Activity) -> Steps[str]:
        return own_texture.add_maps(activity, context.scene, context.object.active_material)


CLASSES = (TEXCORE_OT_add_maps,)
