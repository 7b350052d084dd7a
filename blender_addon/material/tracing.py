"""Which image textures feed a material's shader, and as which maps."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import bpy

_SHADERS = ("BSDF_PRINCIPLED", "BSDF_DIFFUSE")
_INPUTS = {"Base Color": "basecolor", "Color": "basecolor", "Roughness": "roughness", "Metallic": "metallic"}
_INPUTS |= {"Alpha": "opacity", "Normal": "normal"}
_MOST_STEPS = 5000
Groups = tuple[bpy.types.Node, ...]
"""The group nodes that a socket lies within, outermost first."""


@dataclass(frozen=True)
class Texture:
    """One way from a shader's input back to an image."""

    role: str
    image: bpy.types.Image | None = None
    channel: int | None = None
    inverted: bool = False
    """For a normal map, its green is."""
    passed: tuple[str, ...] = ()
    """The nodes on the way whose effect is lost."""


@dataclass
class Traced:
    textures: dict[str, Texture] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    """The maps that are one value, where that is not the shader's default."""
    unused: list[str] = field(default_factory=list)
    """The names of the material's other images."""


def _origin(socket: Any, groups: Groups) -> tuple[Any, Groups] | None:
    """The output that feeds an input, past reroutes, muted nodes and the borders of groups."""
    for _ in range(_MOST_STEPS):
        if socket is None or not socket.is_linked or socket.links[0].is_muted:
            break
        output = socket.links[0].from_socket
        node = output.node
        if node.mute or node.type == "REROUTE":
            through = (link.from_socket for link in node.internal_links if link.to_socket == output)
            socket = next(through, None) if node.mute else node.inputs[0]
        elif node.type == "GROUP" and node.node_tree:
            ends = [one for one in node.node_tree.nodes if one.type == "GROUP_OUTPUT" and one.is_active_output]
            socket, groups = _twin(ends[0].inputs if ends else (), output), (*groups, node)
        elif node.type == "GROUP_INPUT" and groups:
            socket, groups = _twin(groups[-1].inputs, output), groups[:-1]
        else:
            return output, groups
    return None


def _twin(sockets: Any, socket: Any) -> Any:
    return next((one for one in sockets if one.identifier == socket.identifier), None)


def _onward(output: Any, way: Texture) -> list[tuple[Any, Texture]]:
    """The inputs of a node that lead on to images, each with what is known by then."""
    node, inputs = output.node, output.node.inputs
    flipped = replace(way, inverted=not way.inverted)
    if node.type in ("SEPARATE_COLOR", "SEPRGB", "SEPXYZ"):
        channel = None if way.role == "normal" else list(node.outputs).index(output)
        return [(inputs[0], replace(way, channel=channel))]
    if node.type in ("COMBINE_COLOR", "COMBRGB", "COMBXYZ") and way.role == "normal":
        return [(inputs[1], way)]
    if node.type == "INVERT":
        return [(inputs[1], flipped if inputs[0].default_value > 0.5 else way)]
    if (
        node.type == "MATH"
        and node.operation == "SUBTRACT"
        and not inputs[0].is_linked
        and inputs[0].default_value == 1
    ):
        return [(inputs[1], flipped)]
    if node.type == "NORMAL_MAP":
        return [(inputs["Color"], flipped if getattr(node, "convention", "") == "DIRECTX" else way)]
    if node.type == "BUMP":
        return [(inputs["Normal"], way), (inputs["Height"], Texture("height", inverted=node.invert))]
    if node.type == "DISPLACEMENT":
        return [(inputs["Height"], way)]
    linked = [one for one in inputs if one.enabled and one.is_linked]
    if node.type in ("MIX", "MIX_RGB"):
        linked = [one for one in linked if not one.name.startswith("Fac")]
        if way.role == "basecolor" and node.blend_type == "MULTIPLY" and len(linked) == 2:
            return [(linked[0], way), (linked[1], Texture("ao"))]
    return [(one, replace(way, passed=(*way.passed, node.label or node.name))) for one in linked]


def _textures(socket: Any, groups: Groups, role: str) -> Iterator[Texture]:
    waiting = [(socket, groups, Texture(role))]
    for _ in range(_MOST_STEPS):
        if not waiting:
            return
        socket, groups, way = waiting.pop()
        if origin := _origin(socket, groups):
            output, groups = origin
            if output.node.type != "TEX_IMAGE":
                waiting += [(one, groups, further) for one, further in reversed(_onward(output, way))]
            elif output.node.image:
                yield replace(way, image=output.node.image, channel=3 if output.name == "Alpha" else way.channel)


def _shaders(socket: Any, groups: Groups = ()) -> Iterator[tuple[bpy.types.Node, Groups]]:
    if origin := _origin(socket, groups):
        node, groups = origin[0].node, origin[1]
        if node.type in _SHADERS:
            yield node, groups
        for one in node.inputs:
            if one.type == "SHADER":
                yield from _shaders(one, groups)


def _images(tree: bpy.types.NodeTree) -> Iterator[bpy.types.Image]:
    for node in tree.nodes:
        if node.type == "TEX_IMAGE" and node.image:
            yield node.image
        elif node.type == "GROUP" and node.node_tree:
            yield from _images(node.node_tree)


def trace(material: bpy.types.Material) -> Traced:
    traced, tree = Traced(), material.node_tree
    if tree is None or (output := tree.get_output_node("ALL") or tree.get_output_node("CYCLES")) is None:
        return traced
    starts = [(output.inputs["Displacement"], (), "height")]
    starts += [(n.inputs["Occlusion"], (), "ao") for n in tree.nodes if n.type == "GROUP" and "Occlusion" in n.inputs]
    for shader, groups in _shaders(output.inputs["Surface"]):
        own = [(shader.inputs[title], groups, role) for title, role in _INPUTS.items() if title in shader.inputs]
        if any(any(_textures(*start)) for start in own if start[2] == "basecolor"):
            is_principled = shader.type == "BSDF_PRINCIPLED"
            starts += [start for start in own if is_principled or start[2] != "roughness"]
            for socket, _, role in own if is_principled else ():
                if role in ("roughness", "metallic") and not socket.is_linked:
                    usual = 0.5 if role == "roughness" else 0
                    traced.values |= {role: socket.default_value} if socket.default_value != usual else {}
            break
    for start in starts:
        for texture in _textures(*start):
            traced.textures.setdefault(texture.role, texture)
    used = {texture.image for texture in traced.textures.values()}
    traced.unused = sorted({image.name for image in _images(tree) if image not in used})
    return traced
