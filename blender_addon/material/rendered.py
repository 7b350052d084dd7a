"""An object as it is rendered: after its modifiers and geometry nodes, with its instances and its render levels."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
from mathutils import Matrix

SURFACES = ("MESH", "CURVE", "SURFACE", "FONT", "META")
SUBDIVISION, REST_NORMALS = "Displacement Faces", "Texcore Rest Normals"
"""The modifiers that are added for displacement. They leave the shape as it is."""


@dataclass
class Part:
    """One mesh of an object, and each place where it is shown."""

    mesh: bpy.types.Mesh
    """A copy, which the caller removes."""
    materials: list[bpy.types.Material | None]
    matrices: list[Matrix]
    owner: bpy.types.Object
    """The object whose custom properties and colour a shader sees."""


def read(collection: Any, name: str, width: int, kind: str = "f4") -> Any:
    """One property of all of a mesh's vertices, corners or faces, as (N, width)."""
    import numpy as np

    values = np.empty((len(collection), width), kind)
    collection.foreach_get(name, values.ravel())
    return values


def rendered_uvs(mesh: bpy.types.Mesh) -> Any:
    """(corners, 2), or None without a UV map."""
    layer = next((layer for layer in mesh.uv_layers if layer.active_render), None)
    return read(layer.uv, "vector", 2) if layer else None


def unit(vectors: Any) -> Any:
    import numpy as np

    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-30)


def _differs_in_render(modifier: bpy.types.Modifier, exact: bool) -> bool:
    if modifier.show_render != modifier.show_viewport:
        return True
    has_levels = modifier.type in ("SUBSURF", "MULTIRES")
    return exact and has_levels and (modifier.name == SUBDIVISION or modifier.levels != modifier.render_levels)


@contextmanager
def _as_rendered(target: bpy.types.Object, exact: bool) -> Iterator[tuple[bpy.types.Object, bpy.types.Depsgraph]]:
    """Python gets only the viewport's evaluation. Where that differs, a copy is evaluated in a scene of its own."""
    depsgraph = bpy.context.evaluated_depsgraph_get()
    is_there = target.evaluated_get(depsgraph).is_evaluated and target.visible_get()
    if is_there and not any(_differs_in_render(one, exact) for one in target.modifiers):
        yield target, depsgraph
        return
    scene, twin = bpy.data.scenes.new("Texcore Evaluation"), target.copy()
    try:
        scene.frame_current, twin.hide_viewport = bpy.context.scene.frame_current, False
        for modifier in twin.modifiers:
            modifier.show_viewport = modifier.show_render and modifier.name not in (SUBDIVISION, REST_NORMALS)
            if exact and modifier.type in ("SUBSURF", "MULTIRES"):
                modifier.levels = modifier.render_levels
        scene.collection.objects.link(twin)
        with bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
            depsgraph = bpy.context.evaluated_depsgraph_get()
        yield twin, depsgraph
    finally:
        bpy.data.objects.remove(twin)
        bpy.data.scenes.remove(scene)


def _shown(target: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Iterator[tuple[bpy.types.Object, Matrix]]:
    """Each evaluated mesh of the object, and its place. Only one that may have instances costs a walk of the scene."""
    evaluated = target.evaluated_get(depsgraph)
    may_instance = evaluated.is_instancer or any(one.type in ("NODES", "PARTICLE_SYSTEM") for one in target.modifiers)
    if target.type == "MESH" and not may_instance:
        yield evaluated, evaluated.matrix_world
        return
    for instance in depsgraph.object_instances:
        # The surface of a curve or a text is listed as an instance of a mesh.
        is_own = (instance.parent if instance.is_instance else instance.object).original == target
        if is_own and instance.object.type == "MESH" and instance.show_self:
            yield instance.object, instance.matrix_world


def parts_of(target: bpy.types.Object, exact: bool) -> list[Part]:
    """Without `exact`, subdivision stays at the viewport's level, which is quick and has the same shape."""
    found: dict[tuple, Part] = {}
    with _as_rendered(target, exact) as (source, depsgraph):
        for one, matrix in _shown(source, depsgraph):
            materials = [slot.material and slot.material.original for slot in one.material_slots] or [None]
            key = (one.data.as_pointer(), *(material and material.session_uid for material in materials))
            if key not in found:
                mesh = bpy.data.meshes.new_from_object(one)
                found[key] = Part(mesh, materials, [], target if one.original == source else one.original)
            found[key].matrices.append(matrix.copy())
    parts = [part for part in found.values() if part.mesh.polygons]
    for part in (part for part in found.values() if not part.mesh.polygons):
        bpy.data.meshes.remove(part.mesh)
    return parts


@contextmanager
def glimpse(target: bpy.types.Object) -> Iterator[list[Part]]:
    """The parts, for measuring."""
    parts = parts_of(target, exact=False)
    try:
        yield parts
    finally:
        for part in parts:
            bpy.data.meshes.remove(part.mesh)


def slots_of(part: Part) -> Any:
    """Each face's index in `part.materials`."""
    return read(part.mesh.polygons, "material_index", 1, "i4")[:, 0].clip(0, len(part.materials) - 1)


def materials_shown(parts: list[Part]) -> set[bpy.types.Material | None]:
    import numpy as np

    return {part.materials[slot] for part in parts for slot in np.unique(slots_of(part))}
