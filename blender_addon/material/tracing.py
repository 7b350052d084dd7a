"""Which image textures feed a material's shader, as which maps, and with which settings of the nodes on the way."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import bpy

from . import gltf, group

_SHADERS = ("BSDF_PRINCIPLED", "BSDF_DIFFUSE")
_INPUTS = {"Base Color": "basecolor", "Color": "basecolor", "Roughness": "roughness", "Metallic": "metallic"}
_INPUTS |= {"Alpha": "opacity", "Normal": "normal"}
_UNTOUCHED = {"roughness": 0.5, "metallic": 0.0, "opacity": 1.0}
_MOST_STEPS = 5000
Groups = tuple[bpy.types.Node, ...]
"""The group nodes that a socket lies within, outermost first."""


@dataclass(frozen=True)
class Placement:
    """How an image is laid along UVs."""

    scale: tuple[float, float] = (1.0, 1.0)
    rotation: float = 0.0
    """Of the picture on the surface, anticlockwise."""


@dataclass(frozen=True)
class Texture:
    """One way from a shader's input back to an image."""

    role: str
    image: bpy.types.Image | None = None
    channel: int | None = None
    gain: float = 1.0
    offset: float = 0.0
    """The shader gets the image's value times `gain`, plus this. For a normal map a negative gain flips green."""
    strength: float = 1.0
    """That of a Normal Map or Bump node, or how much of an occlusion is multiplied in."""
    distance: float | None = None
    """The height that the values from 0 to 1 stand for."""
    placement: Placement | None = None
    """None if it does not simply follow the UVs."""
    passed: tuple[str, ...] = ()
    """The nodes and settings on the way whose effect is lost."""

    def after(self, gain: float, offset: float) -> "Texture":
        """One node further back, which multiplies by `gain` and adds `offset`."""
        return replace(self, gain=self.gain * gain, offset=self.offset + self.gain * offset)

    def losing(self, what: str) -> "Texture":
        return replace(self, passed=(*self.passed, what))


@dataclass
class Traced:
    textures: dict[str, Texture] = field(default_factory=dict)
    """By map. `bump` is a height that only bends the light."""
    values: dict[str, float] = field(default_factory=dict)
    """The maps that are one value, where that is not the shader's default."""
    shader: dict[str, Any] = field(default_factory=dict)
    """The shader's other inputs, such as its IOR."""
    lost: list[str] = field(default_factory=list)
    """Whatever else gives the material its look."""
    unused: list[str] = field(default_factory=list)
    """The names of the material's other images."""


def _title(node: bpy.types.Node) -> str:
    return node.label or node.name


def _output_of(tree: bpy.types.NodeTree) -> Any:
    """For a group of ours, the one that has the plain maps."""
    ends = [one for one in tree.nodes if one.type == "GROUP_OUTPUT" and one.is_active_output]
    return (group.LAYOUT in tree and tree.nodes.get(gltf.OUTPUT)) or next(iter(ends), None)


def _follow(socket: Any, groups: Groups) -> tuple[Any, Groups]:
    """The output that feeds an input, past reroutes, muted nodes and groups' borders, or the input that has no link."""
    for _ in range(_MOST_STEPS):
        if socket is None or not socket.is_linked or socket.links[0].is_muted:
            break
        output = socket.links[0].from_socket
        node = output.node
        if node.mute or node.type == "REROUTE":
            through = (link.from_socket for link in node.internal_links if link.to_socket == output)
            socket = next(through, None) if node.mute else node.inputs[0]
        elif node.type == "GROUP" and node.node_tree:
            end = _output_of(node.node_tree)
            socket, groups = _twin(end.inputs if end else (), output), (*groups, node)
        elif node.type == "GROUP_INPUT" and groups:
            socket, groups = _twin(groups[-1].inputs, output), groups[:-1]
        else:
            return output, groups
    return socket, groups


def _origin(socket: Any, groups: Groups) -> tuple[Any, Groups] | None:
    socket, groups = _follow(socket, groups)
    return (socket, groups) if socket and socket.is_output else None


def constant(socket: Any, groups: Groups = ()) -> Any:
    """An input's value, or None if it changes over the surface."""
    end = _follow(socket, groups)[0]
    if end is None or (end.is_output and end.node.type not in ("VALUE", "RGB")) or not hasattr(end, "default_value"):
        return None
    value, wanted = end.default_value, socket.default_value
    if isinstance(wanted, float | int):
        return value if isinstance(value, float | int) else sum(value[:3]) / 3
    return (*((value,) * 3 if isinstance(value, float | int) else value[:3]), 1.0)[: len(wanted)]


def _twin(sockets: Any, socket: Any) -> Any:
    return next((one for one in sockets if one.identifier == socket.identifier), None)


def _with(way: Texture, node: Any, groups: Groups, **inputs: str) -> Texture:
    """`way` with each of its fields set from the named input of `node`."""
    for name, title in inputs.items():
        value = constant(node.inputs[title], groups)
        way = way.losing(f"the {title} of {_title(node)}") if value is None else replace(way, **{name: value})
    return way


def _linear(node: Any, groups: Groups) -> tuple[Any, float, float] | None:
    """If a node only multiplies one input and adds to it: that input, the factor and the sum."""
    inputs = [one for one in node.inputs if one.enabled]
    known = [constant(one, groups) for one in inputs]
    if node.type == "INVERT" and known[0] is not None:
        return inputs[1], 1 - 2 * known[0], known[0]
    if known.count(None) != 1:
        return None
    if node.type == "MATH" and len(known) == 2:
        index = known.index(None)
        other = known[1 - index]
        forms = {"ADD": (1, other), "MULTIPLY": (other, 0), "SUBTRACT": (-1, other) if index else (1, -other)}
        forms |= {"DIVIDE": (1 / other, 0)} if other and not index else {}
        return (inputs[index], *forms[node.operation]) if node.operation in forms else None
    if node.type == "MAP_RANGE" and (node.data_type, node.interpolation_type, known[0]) == ("FLOAT", "LINEAR", None):
        low, high, new_low, new_high = known[1:5]
        if high != low and not (node.clamp and (min(low, high) > 0 or max(low, high) < 1)):
            gain = (new_high - new_low) / (high - low)
            return inputs[0], gain, new_low - gain * low
    return None


def _mixed(node: Any, groups: Groups, way: Texture) -> list[tuple[Any, Texture]]:
    factor, first, second = (one for one in node.inputs if one.enabled)
    share = constant(factor, groups)
    blend = node.blend_type if getattr(node, "data_type", "RGBA") == "RGBA" else "MIX"
    if share == 0 or (share == 1 and blend == "MIX"):
        return [(second if share else first, way)]
    multiplies = way.role == "basecolor" and blend == "MULTIPLY"
    found = [next(_textures(one, groups, "ao"), None) for one in (first, second) if multiplies]
    are_data = [texture.image.colorspace_settings.is_data for texture in found if texture and texture.image]
    if len(are_data) < 2:
        return [(one, way.losing(_title(node))) for one in (first, second)]
    if are_data == [True, False]:
        return [(second, way if share == 1 else way.losing(_title(node))), (first, Texture("ao"))]
    shade = Texture("ao").losing(f"the factor of {_title(node)}") if share is None else Texture("ao", strength=share)
    return [(first, way), (second, shade)]


def _onward(output: Any, groups: Groups, way: Texture) -> list[tuple[Any, Texture]]:
    """The inputs of a node that lead on to images, each with what is known by then."""
    node, inputs = output.node, output.node.inputs
    if node.type in ("SEPARATE_COLOR", "SEPRGB", "SEPXYZ"):
        if getattr(node, "mode", "RGB") != "RGB":
            return [(inputs[0], way.losing(f"the {node.mode} mode of {_title(node)}"))]
        return [(inputs[0], replace(way, channel=None if way.role == "normal" else list(node.outputs).index(output)))]
    if node.type in ("COMBINE_COLOR", "COMBRGB", "COMBXYZ") and way.role == "normal":
        return [(inputs[1], way)]
    if linear := _linear(node, groups):
        is_flip = linear[1:] == (-1, 1)
        return [(linear[0], way.after(*linear[1:]) if way.role != "normal" or is_flip else way.losing(_title(node)))]
    if node.type == "NORMAL_MAP":
        way = _with(way, node, groups, strength="Strength")
        way = way.after(-1, 1) if getattr(node, "convention", "") == "DIRECTX" else way
        # A map in the object's or the world's axes belongs to one mesh.
        return [(inputs["Color"], way)] if node.space == "TANGENT" else []
    if node.type == "BUMP":
        bump = _with(Texture("bump"), node, groups, strength="Strength", distance="Distance")
        return [(inputs["Normal"], way), (inputs["Height"], bump.after(-1, 1) if node.invert else bump)]
    if node.type == "DISPLACEMENT":
        return [(inputs["Height"], _with(way, node, groups, distance="Scale"))]
    if node.type in ("MIX", "MIX_RGB"):
        return _mixed(node, groups, way)
    return [(one, way.losing(_title(node))) for one in inputs if one.enabled and one.is_linked]


def _placement(node: Any, groups: Groups) -> Placement | None:
    own = node.texture_mapping
    if node.projection != "FLAT" or any(own.rotation) or own.vector_type != "POINT":
        return None
    (across, up, _), rotation, socket = own.scale, 0.0, node.inputs["Vector"]
    while origin := _origin(socket, groups):
        (output, groups), source = origin, origin[0].node
        if source.type == "UVMAP" or (source.type == "TEX_COORD" and output.name == "UV"):
            break
        if source.type != "MAPPING" or source.vector_type not in ("POINT", "TEXTURE", "VECTOR"):
            return None
        scale, turn = (constant(source.inputs[name], groups) for name in ("Scale", "Rotation"))
        if scale is None or turn is None or not all(scale[:2]) or any(turn[:2]):
            return None
        power = -1 if source.vector_type == "TEXTURE" else 1
        across, up, rotation = across * scale[0] ** power, up * scale[1] ** power, rotation - turn[2] * power
        socket = source.inputs["Vector"]
    return Placement((abs(across), abs(up)), rotation) if across and up else None


def _textures(socket: Any, groups: Groups, role: str) -> Iterator[Texture]:
    waiting = [(socket, groups, Texture(role))]
    for _ in range(_MOST_STEPS):
        if not waiting:
            return
        socket, groups, way = waiting.pop()
        if origin := _origin(socket, groups):
            (output, groups), node = origin, origin[0].node
            if node.type != "TEX_IMAGE":
                waiting += [(one, groups, further) for one, further in reversed(_onward(output, groups, way))]
            elif node.image:
                channel = 3 if output.name == "Alpha" else way.channel
                yield replace(way, image=node.image, channel=channel, placement=_placement(node, groups))


def shaders(socket: Any, groups: Groups = ()) -> Iterator[tuple[bpy.types.Node, Groups]]:
    """Those that show. One that a Mix Shader's factor switches off does not."""
    if origin := _origin(socket, groups):
        node, groups = origin[0].node, origin[1]
        inputs = [one for one in node.inputs if one.type == "SHADER"]
        if not inputs:
            yield node, groups
        if node.type == "MIX_SHADER" and (share := constant(node.inputs[0], groups)) in (0, 1):
            inputs = [inputs[int(share)]]
        for one in inputs:
            yield from shaders(one, groups)


def _images(tree: bpy.types.NodeTree) -> Iterator[bpy.types.Image]:
    for node in tree.nodes:
        if node.type == "TEX_IMAGE" and node.image:
            yield node.image
        elif node.type == "GROUP" and node.node_tree and group.LAYOUT not in node.node_tree:
            yield from _images(node.node_tree)


def output_node(material: bpy.types.Material) -> Any:
    """The one that Cycles renders."""
    tree = material.node_tree
    return tree and (tree.get_output_node("CYCLES") or tree.get_output_node("ALL") or tree.get_output_node("EEVEE"))


def other_inputs(shader: bpy.types.Node, groups: Groups) -> tuple[dict[str, Any], list[str]]:
    """Those of a shader that are no map: the values of the constant ones, and the names of the rest."""
    if shader.type == "BSDF_DIFFUSE":
        return {"Specular IOR Level": 0.0}, []
    others = [one for one in shader.inputs if one.enabled and one.name not in _INPUTS and one.name != "Weight"]
    values = {one.name: constant(one, groups) for one in others if shader.type == "BSDF_PRINCIPLED"}
    return {name: v for name, v in values.items() if v is not None}, [name for name, v in values.items() if v is None]


def _trace_shader(traced: Traced, shader: bpy.types.Node, groups: Groups) -> None:
    for title, role in _INPUTS.items():
        if title not in shader.inputs or (role == "roughness" and shader.type != "BSDF_PRINCIPLED"):
            continue
        found = list(_textures(shader.inputs[title], groups, role))
        for texture in found:
            traced.textures.setdefault(texture.role, texture)
        if (value := constant(shader.inputs[title], groups)) is None:
            traced.lost += [] if found else [f"what feeds the {title} of {_title(shader)}"]
        elif value != _UNTOUCHED.get(role, value):
            traced.values[role] = value
    traced.shader, varying = other_inputs(shader, groups)
    traced.lost += [f"what feeds the {title} of {_title(shader)}" for title in varying]


def trace(material: bpy.types.Material) -> Traced:
    traced, tree = Traced(), material.node_tree
    if (output := output_node(material)) is None:
        return traced
    for shader, groups in shaders(output.inputs["Surface"]):
        colour = shader.inputs.get("Base Color") or shader.inputs.get("Color")
        if not traced.textures and shader.type in _SHADERS and any(_textures(colour, groups, "basecolor")):
            _trace_shader(traced, shader, groups)
        else:
            traced.lost.append(f"the shader {_title(shader)}")
    for texture in _textures(output.inputs["Displacement"], (), "height"):
        traced.textures.setdefault("height", texture)
    for node in (node for node in tree.nodes if node.type == "GROUP" and node.node_tree):
        for texture in _textures(node.inputs.get("Occlusion"), (), "ao"):
            traced.textures.setdefault("ao", replace(texture, strength=0.0))  # It is only for glTF, and never rendered.
        if group.LAYOUT in node.node_tree and (height := node.node_tree.nodes.get("height 0")):
            traced.textures["height"] = Texture("height", height.image)
    used = {texture.image for texture in traced.textures.values()}
    traced.unused = sorted({image.name for image in _images(tree) if image not in used})
    return traced
