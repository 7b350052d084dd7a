"""Putting a material on an object so that it shows in the render, also where geometry nodes build the mesh."""

import bpy

from ..core.steps import Activity
from . import rendered

_MODIFIER = "Texcore Material"


def geometry_group(name: str) -> tuple[bpy.types.NodeTree, bpy.types.NodeSocket, bpy.types.NodeSocket]:
    """An empty group for a modifier, with the sockets that the geometry comes from and goes to."""
    tree = bpy.data.node_groups.new(name, "GeometryNodeTree")
    tree.is_modifier = True
    for way in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=way, socket_type="NodeSocketGeometry")
    start, end = tree.nodes.new("NodeGroupInput"), tree.nodes.new("NodeGroupOutput")
    start.location.x, end.location.x = -300, 300
    return tree, start.outputs[0], end.inputs[0]


def _shown(target: bpy.types.Object) -> set[bpy.types.Material | None]:
    with rendered.glimpse(target) as parts:
        return rendered.materials_shown(parts)


def _set_by_modifier(
    target: bpy.types.Object, material: bpy.types.Material, among: set[bpy.types.Material | None], everywhere: bool
) -> None:
    """The artist's own nodes stay as they are. It replaces the materials in `among`."""
    tree, geometry, end = geometry_group(_MODIFIER)
    for number, old in enumerate([None] if everywhere else among):
        node = tree.nodes.new("GeometryNodeSetMaterial" if everywhere else "GeometryNodeReplaceMaterial")
        node.location.y, node.inputs[2].default_value = -200 * number, material
        if not everywhere:
            node.inputs["Old"].default_value = old
        tree.links.new(geometry, node.inputs[0])
        geometry = node.outputs[0]
    tree.links.new(geometry, end)
    target.modifiers.new(_MODIFIER, "NODES").node_group = tree


def _follow_slot(target: bpy.types.Object, replaced: bpy.types.Material | None, material: bpy.types.Material) -> None:
    """A modifier that an earlier material needed now gives the new one."""
    for modifier in target.modifiers:
        if modifier.type == "NODES" and modifier.name.startswith(_MODIFIER) and modifier.node_group:
            if modifier.node_group.users > 1:
                modifier.node_group = modifier.node_group.copy()
            for node in modifier.node_group.nodes:
                if node.type in ("SET_MATERIAL", "REPLACE_MATERIAL") and node.inputs[2].default_value == replaced:
                    node.inputs[2].default_value = material


def _make_it_show(
    target: bpy.types.Object, replaced: bpy.types.Material | None, material: bpy.types.Material
) -> str | None:
    """Returns what the artist should know."""
    if (override := bpy.context.view_layer.material_override) is not None:
        return f"The view layer's Material Override shows {override.name} in place of {material.name}. Clear it."
    shown = _shown(target)
    if not shown:
        return f"{target.name} has no faces to show {material.name} on. Give it some, as with a curve's Bevel Depth."
    has_nodes = any(one.type == "NODES" and one.name != rendered.REST_NORMALS for one in target.modifiers)
    if not has_nodes:
        unused = f"No face of {target.name} has this material's slot. Select faces in Edit Mode, and press Assign."
        return None if material in shown else unused
    # Faces that the nodes made and gave no material are grey, beside those of the mesh that has the slot.
    bare = {None} & shown if len(target.material_slots) == 1 or material not in shown else set()
    among, everywhere = bare | ({replaced} & shown if replaced else set()), len(shown) == 1 and material not in shown
    if among or everywhere:
        _set_by_modifier(target, material, among, everywhere)
        if material in _shown(target):
            return f"Geometry nodes build {target.name}, so the modifier {_MODIFIER} now gives it {material.name}."
        target.modifiers.remove(target.modifiers[-1])
    if material in shown:
        return None
    return f"The geometry nodes of {target.name} choose its materials. Give {material.name} to a Set Material node."


def assign(
    target: bpy.types.Object, material: bpy.types.Material, slot: int, activity: Activity, alone: bool = False
) -> None:
    """With `alone`, other objects that share the mesh keep their material."""
    if not target.material_slots:
        target.data.materials.append(None)
    place = target.material_slots[min(slot, len(target.material_slots) - 1)]
    replaced = place.material
    if target.data.library or (alone and target.data.users > 1):
        place.link = "OBJECT"
    place.material = material
    _follow_slot(target, replaced, material)
    if note := _make_it_show(target, replaced, material):
        activity.note(note)
    if replaced and not replaced.users:
        replaced.use_fake_user = True  # Otherwise the next save would drop it.
