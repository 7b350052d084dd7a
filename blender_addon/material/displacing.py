"""Giving a mesh enough faces for displacement, or saying what it lacks."""

import math
from typing import Any

import bpy

from . import coordinates, fitting, rendered
from .assigning import geometry_group

_ACROSS = 96
"""Faces across the example's width. That is 2 cm for most, and gives a joint or a pebble its shape."""
_MOST_FACES = 1_100_000
"""Cycles needs about a gigabyte for these. A larger surface is cut only where the camera is near."""
_ENOUGH = 0.2
"""With this share of the faces that are wanted, the relief still reads."""
_SMOOTH = 0.9
"""A smooth face's corner whose vertex normal is further from the face's than this cosine lies on a sharp edge."""


def _wanted(fit: fitting.Fit, record: Any) -> float:
    example = record.tile_size / (record.span or 1.0) if record else fit.extent or 1.0
    return fit.area * (_ACROSS / example) ** 2


def _subdivisions(target: bpy.types.Object) -> list[Any]:
    return [one for one in target.modifiers if one.type in ("SUBSURF", "MULTIRES") and one.show_render]


def _in_render(target: bpy.types.Object, fit: fitting.Fit) -> float:
    return fit.faces * 4.0 ** sum(one.render_levels - one.levels for one in _subdivisions(target))


def _adaptive_switch(target: bpy.types.Object, modifier: Any) -> Any:
    """Blender 5.0 moved it from the object to the modifier."""
    return modifier if hasattr(modifier, "use_adaptive_subdivision") else target.cycles


def _is_adaptive(target: bpy.types.Object, scene: bpy.types.Scene) -> bool:
    last = target.modifiers[-1] if target.modifiers else None
    if scene.render.engine != "CYCLES" or not last or last.type != "SUBSURF":
        return False
    is_offered = getattr(scene.cycles, "feature_set", "EXPERIMENTAL") == "EXPERIMENTAL"
    return is_offered and _adaptive_switch(target, last).use_adaptive_subdivision


def _needs_rest_normals(target: bpy.types.Object, record: Any) -> bool:
    return bool(record and record.blended and record.mapping != "UV") and rendered.REST_NORMALS not in target.modifiers


def lack(target: bpy.types.Object, record: Any, scene: bpy.types.Scene) -> str | None:
    """What keeps displacement from showing as it should, as far as the object has been measured."""
    fit = fitting.latest.get((target.session_uid, record.id_data.session_uid))
    if fit is None:
        return None if _subdivisions(target) else "Displacement moves vertices, and so needs many faces."
    if not _is_adaptive(target, scene) and (faces := _in_render(target, fit)) < _ENOUGH * _wanted(fit, record):
        lacking = f"This relief needs about {_rounded(_wanted(fit, record))} faces, and the mesh has {_rounded(faces)}."
        is_large = _wanted(fit, record) > 4 * _MOST_FACES and scene.render.engine != "CYCLES"
        return lacking + " Only Cycles can cut so large a surface where the camera is near." * is_large
    if _needs_rest_normals(target, record):
        return "The flanks of the relief will take another side's picture, unless the mesh keeps its normals."
    return None


def _rounded(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}"


def _rest_normals() -> bpy.types.NodeTree:
    """Geometry nodes that store `coordinates.REST_NORMAL`."""
    if (found := bpy.data.node_groups.get(rendered.REST_NORMALS)) and found.type == "GEOMETRY":
        return found
    tree, geometry, end = geometry_group(rendered.REST_NORMALS)

    def add(kind: str, *inputs: Any, **settings: Any) -> Any:
        node = tree.nodes.new(kind)
        node.location = (0, -160 * len(tree.nodes))
        for name, value in settings.items():
            setattr(node, name, value)
        for target, value in zip([one for one in node.inputs if one.enabled], inputs, strict=False):
            if isinstance(value, bpy.types.NodeSocket):
                tree.links.new(value, target)
            else:
                target.default_value = value
        return next(one for one in node.outputs if one.enabled)

    normal = add("GeometryNodeInputNormal")
    face, vertex = (
        add("GeometryNodeFieldOnDomain", normal, domain=domain, data_type="FLOAT_VECTOR")
        for domain in ("FACE", "POINT")
    )
    cosine = add("ShaderNodeVectorMath", face, vertex, operation="DOT_PRODUCT")
    smooth = add("ShaderNodeMath", cosine, add("GeometryNodeInputShadeSmooth"), operation="MULTIPLY")
    is_smooth = add("ShaderNodeMath", smooth, _SMOOTH, operation="GREATER_THAN")
    rest = add("GeometryNodeSwitch", is_smooth, add("ShaderNodeVectorMath", face, face), vertex, input_type="VECTOR")
    store = {"domain": "CORNER", "data_type": "FLOAT_VECTOR"}
    tree.links.new(add("GeometryNodeStoreNamedAttribute", geometry, True, coordinates.REST_NORMAL, rest, **store), end)
    return tree


def keep_normals(target: bpy.types.Object, record: Any, scene: bpy.types.Scene) -> None:
    """Box and Upright choose their side by the normal from before displacement, which Cycles does not keep."""
    if target.type == "MESH" and not target.library and _needs_rest_normals(target, record):
        place = len(target.modifiers) - _is_adaptive(target, scene)
        target.modifiers.new(rendered.REST_NORMALS, "NODES").node_group = _rest_normals()
        target.modifiers.move(len(target.modifiers) - 1, place)


def subdivide(target: bpy.types.Object, record: Any, scene: bpy.types.Scene) -> str:
    """Add the modifiers that displacement needs, or set them anew. `record` is None for another kind of material."""
    for own in filter(None, map(target.modifiers.get, (rendered.SUBDIVISION, rendered.REST_NORMALS))):
        target.modifiers.remove(own)
    fit = fitting.measure(target, record.id_data if record else None)
    faces, wanted = max(1.0, _in_render(target, fit)), max(1.0, _wanted(fit, record))
    most = max(0, math.floor(math.log(_MOST_FACES / faces, 4)))
    levels = min(most, max(0, math.ceil(math.log(wanted / faces, 4))))
    modifier = target.modifiers.new(rendered.SUBDIVISION, "SUBSURF")
    modifier.subdivision_type, modifier.render_levels, modifier.levels = "SIMPLE", levels, max(0, levels - 2)
    keep_normals(target, record, scene)
    if wanted <= _MOST_FACES:
        return f"{target.name} now renders with {_rounded(faces * 4**levels)} faces."
    if scene.render.engine != "CYCLES":
        return (
            f"{target.name} now renders with {_rounded(faces * 4**levels)} faces, of the {_rounded(wanted)} that this "
            "relief needs. Choose Cycles and press this again, or displace only the part near the camera."
        )
    target.modifiers.move(target.modifiers.find(modifier.name), len(target.modifiers) - 1)  # Only the last can adapt.
    _adaptive_switch(target, modifier).use_adaptive_subdivision = True
    message = f"{target.name} is large, so Cycles now cuts it finely only where the camera is near."
    if getattr(scene.cycles, "feature_set", "EXPERIMENTAL") != "EXPERIMENTAL":
        scene.cycles.feature_set = "EXPERIMENTAL"
        message += " For that its Feature Set is now Experimental."
    return message
