"""The node group that holds a material's maps. It has only Blender's own nodes, so it works without the add-on."""

import hashlib
from dataclasses import dataclass, field, fields
from typing import Any

import bpy

from . import coordinates, growth
from .wiring import Socket, Wiring

LAYOUT, FINGERPRINT = "texcore_layout", "texcore_fingerprint"
MAPPING = "Tile Mapping"
SECOND, COVER, CANVAS = "second ", "cover", "canvas"
"""Among the maps: what the second material's names start with, a mix's cover map, and what is being painted."""
Maps = dict[str, bpy.types.Image]

_INPUTS = (
    ("Normal Strength", 1.0, 10.0, "NONE", "How strongly the normal map bends the light"),
    ("Depth", 0.02, 1000.0, "DISTANCE", "The distance from the lowest point of the height map to the highest"),
    ("Occlusion Strength", 0.3, 1.0, "FACTOR", "How much to darken hollows. A photo has some of that already"),
)
_MIX_INPUTS = (
    (growth.AMOUNT, 0.5, 1.0, "FACTOR", "How far the second material has grown"),
    (growth.REACH, 0.5, 1000.0, "DISTANCE", "How far from a corner or a hollow the second material grows"),
)
_OUTPUTS = (
    ("Base Color", "Color"),
    ("Metallic", "Float"),
    ("Roughness", "Float"),
    ("Alpha", "Float"),
    ("Normal", "Vector"),
    ("Occlusion", "Float"),
    ("Displacement", "Vector"),
)
_PLAIN = {"metallic": "Metallic", "roughness": "Roughness", "opacity": "Alpha", "ao": "Occlusion"}
_USUAL = {"metallic": 0.0, "roughness": 0.7, "opacity": 1.0, "ao": 1.0}
_ORDER = ("basecolor", "ao", "metallic", "roughness", "opacity", "normal", "height")


@dataclass(frozen=True)
class Layout:
    """All that decides which nodes there are."""

    box: bool
    flatten: bool
    displace: bool
    variants: int
    maps: tuple[str, ...]
    upright: bool = field(default=False, repr=False)
    growth: str = field(default="", repr=False)
    """What places the second material of a mix, if that runs across the object."""
    canvas: bool = field(default=False, repr=False)

    @property
    def key(self) -> str:
        """The last fields count only when set, so that a group from before they existed is not built again."""
        return repr(self) + "".join(
            f" {one.name}={value}" for one in fields(self) if not one.repr and (value := getattr(self, one.name))
        )


def _add_inputs(group: bpy.types.NodeTree, inputs: tuple[tuple[str, float, float, str, str], ...]) -> None:
    for title, default, most, subtype, tip in inputs:
        if title not in group.interface.items_tree:
            made = group.interface.new_socket(title, description=tip, in_out="INPUT", socket_type="NodeSocketFloat")
            made.default_value, made.min_value, made.max_value = default, 0.0, most
            made.subtype = subtype


def new_group(name: str) -> bpy.types.NodeTree:
    group = bpy.data.node_groups.new(name, "ShaderNodeTree")
    for title, kind in _OUTPUTS:
        group.interface.new_socket(title, in_out="OUTPUT", socket_type=f"NodeSocket{kind}")
    _add_inputs(group, _INPUTS)
    group[LAYOUT] = ""
    return group


def _fingerprint(group: bpy.types.NodeTree) -> str:
    """Nodes and links, by names that do not change between Blender's versions."""
    nodes = sorted((node.name, node.mute) for node in group.nodes)
    links = sorted((link.from_node.name, link.to_node.name) for link in group.links)
    return hashlib.sha256(repr((nodes, links)).encode()).hexdigest()


def is_edited(group: bpy.types.NodeTree) -> bool:
    return bool(group[LAYOUT]) and group.get(FINGERPRINT) != _fingerprint(group)


def _texture(wiring: Wiring, layout: Layout, vector: Socket, name: str) -> bpy.types.Node:
    node = wiring.add("TexImage", 1, {"Vector": vector}, name=name, hide=True)
    node.projection, node.projection_blend = "BOX" if layout.box and not layout.flatten else "FLAT", 0.2
    node.interpolation = "Cubic" if "height" in name else "Linear"
    return node


def _samples(wiring: Wiring, layout: Layout, vector: Socket) -> dict[str, Socket]:
    choices = coordinates.cell_choices(wiring, vector, layout.variants) if layout.variants > 1 else []
    samples: dict[str, Socket] = {}
    for name in (name for name in (*_ORDER, COVER, *(SECOND + name for name in _ORDER)) if name in layout.maps):
        if name.endswith("normal") and layout.box and not layout.upright:
            continue  # A normal map means nothing without tangents.
        # EEVEE has few slots for textures, and the second material shows only in patches.
        for number in range(1 if name.startswith(SECOND) else layout.variants):
            colour = _texture(wiring, layout, vector, f"{name} {number}").outputs["Color"]
            samples[name] = wiring.mix("RGBA", 2, choices[number - 1], samples[name], colour) if number else colour
    return samples


def _mixed(wiring: Wiring, samples: dict[str, Socket], covered: Socket, risen: Socket) -> dict[str, Socket]:
    """Every map of the two materials. Where one of them lacks a map, it has the usual value."""
    mixed = {}
    for name in (name for name in _ORDER if name in samples or SECOND + name in samples):
        usual = _USUAL.get(name, 0.5)
        lacking = (usual, usual, 1 if name == "normal" else usual, 1)
        over = lacking if name == "opacity" else samples.get(SECOND + name, lacking)
        mixed[name] = wiring.mix("RGBA", 3, risen if name == "height" else covered, samples.get(name, lacking), over)
    return mixed


def _bump(wiring: Wiring, height: Socket | None, given: Any) -> Socket:
    return wiring.add("Bump", 4, {**({"Height": height} if height else {}), "Distance": given["Depth"]}).outputs[0]


def _bent(wiring: Wiring, colour: Socket, strength: Socket, tangents: tuple[Socket, Socket] | None) -> Socket:
    if tangents is None:
        return wiring.add("NormalMap", 4, {"Color": colour, "Strength": strength}).outputs[0]
    decoded = wiring.vector_math("MULTIPLY_ADD", 4, colour, (2, 2, 2), (-1, -1, -1))
    *slopes, out = wiring.add("SeparateXYZ", 4, {0: decoded}).outputs
    normal = wiring.vector_math("MULTIPLY", 4, wiring.add("NewGeometry", 4, hide=True).outputs["Normal"], out)
    for tangent, slope in zip(tangents, slopes, strict=True):
        normal = wiring.vector_math("MULTIPLY_ADD", 4, tangent, wiring.math("MULTIPLY", 4, slope, strength), normal)
    return wiring.vector_math("NORMALIZE", 4, normal)


def _position(wiring: Wiring, layout: Layout) -> tuple[Socket, tuple[Socket, Socket] | None]:
    if layout.upright:
        return coordinates.upright(wiring)
    return coordinates.from_box(wiring, layout.flatten) if layout.box else coordinates.from_uv(wiring), None


def build(group: bpy.types.NodeTree, layout: Layout) -> None:
    """Replace the group's nodes. Its sockets stay, and with them whatever the user has linked to them."""
    group.nodes.clear()
    if layout.growth:
        _add_inputs(group, _MIX_INPUTS)
    wiring = Wiring(group)
    position, tangents = _position(wiring, layout)
    vector = wiring.add("Mapping", 0, {"Vector": position}, name=MAPPING, label=MAPPING).outputs[0]
    samples = layers = _samples(wiring, layout, vector)
    given = wiring.add("NodeGroupInput", 2).outputs
    if layout.growth:
        covered, risen = growth.shares(wiring, layout.growth, layers[COVER], layers.get(f"{SECOND}opacity"), given)
        samples = _mixed(wiring, layers, covered, risen)
    out = wiring.add("NodeGroupOutput", 5, {title: _USUAL[name] for name, title in _PLAIN.items()}).inputs
    colour = samples["basecolor"]
    if "ao" in samples:
        colour = wiring.mix("RGBA", 4, given["Occlusion Strength"], colour, samples["ao"], blend_type="MULTIPLY")
    if layout.canvas:
        paint = _texture(wiring, layout, vector, f"{CANVAS} 0").outputs
        colour = wiring.mix("RGBA", 4, paint["Alpha"], colour, paint["Color"])
    wiring.feed(out["Base Color"], colour)
    for name, title in _PLAIN.items():
        if name in samples:
            wiring.feed(out[title], samples[name])
    if "normal" in samples:
        normal = _bent(wiring, samples["normal"], given["Normal Strength"], tangents)
    else:
        normal = _bump(wiring, layers.get("height"), given)
        if layout.growth:  # Bump looks at its height three times, which is too often for the occlusion's noise.
            normal = wiring.mix("VECTOR", 4, covered, normal, _bump(wiring, layers.get(f"{SECOND}height"), given))
    wiring.feed(out["Normal"], normal)
    # As bump, displacement would tilt the normal by which the box chooses its side, and a mix its place.
    if "height" in samples and (layout.displace or not (layout.box or layout.growth)):
        # Cycles traces no rays while it displaces, so it knows of no hollows then.
        height = (layers if layout.growth == "OCCLUSION" else samples).get("height", 0.5)
        moved = wiring.add("Displacement", 4, {"Height": height, "Scale": given["Depth"]}, space="WORLD")
        wiring.feed(out["Displacement"], moved.outputs[0])
    group.nodes.active = group.nodes["basecolor 0"]  # Solid shading shows the active image.
    group[LAYOUT], group[FINGERPRINT] = layout.key, _fingerprint(group)


def images_of(group: bpy.types.NodeTree) -> set[bpy.types.Image]:
    return {node.image for node in group.nodes if node.type == "TEX_IMAGE" and node.image}


def set_images(group: bpy.types.NodeTree, variants: list[Maps]) -> None:
    for number, maps in enumerate(variants):
        for name, image in maps.items():
            if (node := group.nodes.get(f"{name} {number}")) and node.image != image:
                node.image = image


def set_scale(group: bpy.types.NodeTree, across: float, up: float) -> None:
    if mapping := group.nodes.get(MAPPING):
        mapping.inputs["Scale"].default_value = (across, up, across)
