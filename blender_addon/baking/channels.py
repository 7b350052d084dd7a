"""Copies of a material that emit one of its properties, which Cycles can then bake without any light.

Each shader becomes an Emission node, also within groups. Mix Shaders then mix the property as they mixed the shaders.
"""

from collections.abc import Callable, Iterator
from typing import Any

import bpy

from .. import images
from ..material import group, tracing
from ..material.wiring import Wiring
from .workshop import scratch

COLOUR, SURFACE, NORMAL, EXTRAS, EMISSION = "colour", "surface", "normal", "extras", "emission"
"""SURFACE is roughness, metallic and the share of shaders that reflect. EXTRAS is transparency, occlusion, height."""
HEIGHT_OFFSET = 16.0
"""Metres that are added to a height, since light cannot be negative."""
_METALS = ("BSDF_GLOSSY", "BSDF_ANISOTROPIC", "BSDF_METALLIC")
_CLEAR = ("BSDF_TRANSPARENT", "HOLDOUT")
_EXACT = ("BSDF_PRINCIPLED", "BSDF_DIFFUSE", "EMISSION", "BSDF_TRANSPARENT", *_METALS)
_OF_THE_VIEW = ("FRESNEL", "LAYER_WEIGHT", "LIGHT_PATH", "CAMERA")
_BORDERS = ("GROUP", "GROUP_INPUT", "REROUTE")


def nodes_behind(node: bpy.types.Node) -> Iterator[bpy.types.Node]:
    """All that feed `node`, and all within the groups among them, but for ours."""
    found, links = [node], [link for link in node.id_data.links if not link.is_muted]
    for one in found:
        found.extend({link.from_node for link in links if link.to_node == one} - set(found))
        if one != node:
            yield one
        if one.type == "GROUP" and one.node_tree and group.LAYOUT not in one.node_tree and not one.mute:
            for end in (end for end in one.node_tree.nodes if end.type == "GROUP_OUTPUT" and end.is_active_output):
                yield from nodes_behind(end)


def used_nodes(material: bpy.types.Material) -> list[bpy.types.Node]:
    output = tracing.output_node(material)
    return [node for node in nodes_behind(output) if not node.mute] if output else []


def _is_shader(node: bpy.types.Node) -> bool:
    has_shader = [any(one.type == "SHADER" for one in sockets) for sockets in (node.inputs, node.outputs)]
    return has_shader == [False, True] and node.type not in _BORDERS and not node.mute


def _lit_by_itself(node: bpy.types.Node) -> bool:
    if node.type != "BSDF_PRINCIPLED":
        return node.type == "EMISSION"
    colour, strength = node.inputs["Emission Color"], node.inputs["Emission Strength"]
    return bool((strength.is_linked or strength.default_value) and (colour.is_linked or any(colour.default_value[:3])))


def _occlusion(material: bpy.types.Material) -> Any:
    """What the material gives glTF as its occlusion."""
    groups = (node for node in material.node_tree.nodes if node.type == "GROUP" and "Occlusion" in node.inputs)
    return next((link.from_socket for node in groups for link in node.inputs["Occlusion"].links), None)


def wanted(material: bpy.types.Material) -> set[str]:
    """The channels in which it may differ from an opaque, flat material that gives no light."""
    nodes, found = used_nodes(material), {COLOUR, SURFACE, NORMAL}
    alphas = [node.inputs["Alpha"] for node in nodes if node.type == "BSDF_PRINCIPLED"]
    is_clear = any(node.type in _CLEAR for node in nodes) or any(
        one.is_linked or one.default_value < 1 for one in alphas
    )
    if is_clear or _occlusion(material) or tracing.output_node(material).inputs["Displacement"].is_linked:
        found.add(EXTRAS)
    return found | ({EMISSION} if any(map(_lit_by_itself, nodes)) else set())


def sees_neighbours(material: bpy.types.Material) -> bool:
    """Whether other objects change its look."""
    record = material.texcore
    is_in_corners = record.variants and record.shows_layers and record.mix_where == "OCCLUSION"
    return bool(is_in_corners) or any(node.type == "AMBIENT_OCCLUSION" for node in used_nodes(material))


def missing_images(material: bpy.types.Material) -> list[str]:
    """They would be baked as Blender shows them, in pink."""
    nodes = used_nodes(material)
    ours = [node.node_tree for node in nodes if node.type == "GROUP" and group.LAYOUT in (node.node_tree or ())]
    found = {node.image for node in nodes if node.type == "TEX_IMAGE" and node.image}.union(*map(group.images_of, ours))
    files = (image for image in found if image.source == "FILE" and not (image.packed_file or image.has_data))
    return sorted(image.name for image in files if not images.path_of(image).is_file())


def adds_to_tile(material: bpy.types.Material) -> list[str]:
    """The names of the artist's own nodes that change its look."""
    ours = ("BSDF_PRINCIPLED", "REROUTE", "GROUP_INPUT")
    nodes = (node for node in used_nodes(material) if node.type not in ours and node.id_data == material.node_tree)
    own = [
        node
        for node in nodes
        if node.type != "GROUP"
        or node.node_tree is None
        or group.LAYOUT not in node.node_tree
        or group.is_edited(node.node_tree)
    ]
    return sorted(node.label or node.name for node in own)


def losses(material: bpy.types.Material) -> Iterator[str]:
    """What a plain material cannot hold of it."""
    for node in used_nodes(material):
        if node.type in _OF_THE_VIEW:
            yield f"{node.label or node.name} depends on the view, and is baked as seen from straight on"
        elif _is_shader(node) and node.type not in _EXACT:
            yield f"of {node.label or node.name} only the colour and the roughness are baked"
    for shader, groups in tracing.shaders(tracing.output_node(material).inputs["Surface"]):
        for name in tracing.other_inputs(shader, groups)[1]:
            if not name.startswith("Emission"):
                yield f"what feeds its {name} is left out"
    if material.displacement_method != "BUMP" and tracing.output_node(material).inputs["Displacement"].is_linked:
        yield "its displacement is in the height map, and does not move the baked mesh"


def _input(node: bpy.types.Node, usual: Any, *names: str) -> Any:
    """What feeds the first of these inputs that `node` has: an output socket or a value."""
    for socket in (node.inputs[name] for name in names if name in node.inputs):
        if socket.is_linked and not socket.links[0].is_muted:
            return socket.links[0].from_socket
        return usual if socket.type == "VECTOR" else socket.default_value
    return usual


def _property(wiring: Wiring, node: bpy.types.Node, channel: str) -> dict[str, Any]:
    """The inputs of the Emission node that takes a shader's place."""

    def three(*values: Any) -> dict[str, Any]:
        return {"Color": wiring.add("CombineXYZ", 0, dict(enumerate(values))).outputs[0]}

    reflects, black = node.type not in (*_CLEAR, "EMISSION"), (0, 0, 0, 1)
    if channel == EMISSION:
        if not _lit_by_itself(node):
            return {"Color": black}
        strength = _input(node, 1, "Emission Strength", "Strength")
        return {"Color": _input(node, black, "Emission Color", "Color"), "Strength": strength}
    if channel == EXTRAS:
        return three(1 if node.type in _CLEAR else wiring.math("SUBTRACT", 0, 1, _input(node, 1, "Alpha")), 0, 0)
    if not reflects:
        return {"Color": black}
    if channel == COLOUR:
        return {"Color": _input(node, (0.8, 0.8, 0.8, 1), "Base Color", "Color")}
    if channel == SURFACE:
        roughness = 1 if node.type == "BSDF_DIFFUSE" else _input(node, 1, "Roughness")
        return three(roughness, _input(node, node.type in _METALS, "Metallic"), 1)
    normal = wiring.vector_math("NORMALIZE", 0, _input(node, wiring.add("NewGeometry", 0).outputs["Normal"], "Normal"))
    return {"Color": wiring.vector_math("MULTIPLY_ADD", 0, normal, (0.5,) * 3, (0.5,) * 3)}


def _replace(tree: bpy.types.NodeTree, old: Any, new: Any) -> None:
    for target in [link.to_socket for link in old.links if not link.is_muted]:
        tree.links.new(new, target)


def _in_every_tree(tree: bpy.types.NodeTree, change: Callable[[Wiring], None]) -> None:
    """Each group but ours is copied first."""
    for node in tree.nodes:
        if node.type == "GROUP" and node.node_tree and group.LAYOUT not in node.node_tree and node.outputs:
            node.node_tree = scratch(node.node_tree.copy())
            _in_every_tree(node.node_tree, change)
    change(Wiring(tree))


def _random_of(name: str) -> float:
    """The Random that Cycles gives an object of this name: Jenkins's lookup3 hash of a sum of its bytes."""
    seed = 0
    for byte in name.encode():
        seed = (seed * 37 + (byte - 256 * (byte > 127))) % 2**32
    state = [(0xDEADBEEF + 21 + added) % 2**32 for added in (seed, 0, 0)]
    for step, turn in enumerate((14, 11, 25, 16, 4, 14, 24)):
        source = state[(step + 1) % 3]
        rotated = (source << turn | source >> (32 - turn)) % 2**32
        state[(step + 2) % 3] = ((state[(step + 2) % 3] ^ source) - rotated) % 2**32
    return state[2] / 0xFFFFFFFF


def snapshot(material: bpy.types.Material | None) -> bpy.types.Material:
    """A copy with nodes, an output, and an Emission node wherever a colour was plugged in as a shader."""
    copy = scratch(material.copy() if material else bpy.data.materials.new("No Material"))
    copy.asset_clear()
    if copy.node_tree is None or (bpy.app.version < (5, 0) and not copy.use_nodes):
        copy.use_nodes = True
        copy.node_tree.nodes.clear()
    if (output := tracing.output_node(copy)) is None or not material:
        copy.node_tree.nodes.clear()
        wiring = Wiring(copy.node_tree)
        plain = {"Base Color": copy.diffuse_color, "Roughness": copy.roughness, "Metallic": copy.metallic}
        shader = wiring.add("BsdfPrincipled", 0, plain) if material else wiring.add("BsdfDiffuse", 0)
        output = wiring.add("OutputMaterial", 1, {"Surface": shader.outputs[0]})
    for link in list(output.inputs["Volume"].links):
        copy.node_tree.links.remove(link)

    def spell_out(wiring: Wiring) -> None:
        for source, target in [(link.from_socket, link.to_socket) for link in wiring.tree.links]:
            if target.type == "SHADER" and source.type != "SHADER":
                wiring.feed(target, wiring.add("Emission", 0, {"Color": source}).outputs[0])

    _in_every_tree(copy.node_tree, spell_out)
    return copy


def emitting(material: bpy.types.Material, channel: str, object_name: str) -> bpy.types.Material:
    """`material` is a `snapshot`. `object_name` is that of the artist's object."""

    def change(wiring: Wiring) -> None:
        for node in list(wiring.tree.nodes):
            if _is_shader(node):
                _replace(
                    wiring.tree, node.outputs[0], wiring.add("Emission", 0, _property(wiring, node, channel)).outputs[0]
                )
        for node in [node for node in wiring.tree.nodes if node.type == "OBJECT_INFO"]:
            _replace(wiring.tree, node.outputs["Random"], wiring.math("ADD", 0, _random_of(object_name), 0))

    copy = scratch(material.copy())
    copy.cycles.emission_sampling = "NONE"
    _in_every_tree(copy.node_tree, change)
    wiring, output = Wiring(copy.node_tree), tracing.output_node(copy)
    moved = _input(output, None, "Displacement")
    if channel == EXTRAS:
        rise = (
            wiring.vector_math("DOT_PRODUCT", 0, moved, wiring.add("NewGeometry", 0).outputs["Normal"]) if moved else 0
        )
        extras = {1: _occlusion(copy) or 1, 2: wiring.math("ADD", 0, rise, HEIGHT_OFFSET)}
        glow = wiring.add("Emission", 0, {"Color": wiring.add("CombineXYZ", 0, extras).outputs[0]}).outputs[0]
        shaders = [glow, *(link.from_socket for link in output.inputs["Surface"].links)]
        wiring.feed(output.inputs["Surface"], wiring.add("AddShader", 0, dict(enumerate(shaders))).outputs[0])
    # Displacement becomes bump. That of our group is in its normal map already.
    is_ours = moved and moved.node.type == "GROUP" and group.LAYOUT in (moved.node.node_tree or ())
    if moved and (channel == EXTRAS or (is_ours and copy.displacement_method != "BUMP")):
        copy.node_tree.links.remove(output.inputs["Displacement"].links[0])
    copy.displacement_method = "BUMP"
    return copy
