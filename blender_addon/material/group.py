"""The node group that holds a material's maps. It has only Blender's own nodes, so it works without the add-on."""

import hashlib
from dataclasses import dataclass

import bpy

from . import coordinates
from .wiring import Socket, Wiring

LAYOUT, FINGERPRINT = "texcore_layout", "texcore_fingerprint"
MAPPING = "Tile Mapping"
Maps = dict[str, bpy.types.Image]

_INPUTS = (
    ("Normal Strength", 1.0, 10.0, "NONE", "How strongly the normal map bends the light"),
    ("Depth", 0.02, 1000.0, "DISTANCE", "The distance from the lowest point of the height map to the highest"),
    ("Occlusion Strength", 0.3, 1.0, "FACTOR", "How much to darken hollows. A photo has some of that already"),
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
_ORDER = ("basecolor", "ao", "metallic", "roughness", "opacity", "normal", "height")


@dataclass(frozen=True)
class Layout:
    """All that decides which nodes there are."""

    box: bool
    flatten: bool
    displace: bool
    variants: int
    maps: tuple[str, ...]


def new_group(name: str) -> bpy.types.NodeTree:
    group = bpy.data.node_groups.new(name, "ShaderNodeTree")
    for title, kind in _OUTPUTS:
        group.interface.new_socket(title, in_out="OUTPUT", socket_type=f"NodeSocket{kind}")
    for title, default, most, subtype, tip in _INPUTS:
        made = group.interface.new_socket(title, description=tip, in_out="INPUT", socket_type="NodeSocketFloat")
        made.default_value, made.min_value, made.max_value = default, 0.0, most
        made.subtype = subtype
    group[LAYOUT] = ""
    return group


def _fingerprint(group: bpy.types.NodeTree) -> str:
    """Nodes and links, by names that do not change between Blender's versions."""
    nodes = sorted((node.name, node.mute) for node in group.nodes)
    links = sorted((link.from_node.name, link.to_node.name) for link in group.links)
    return hashlib.sha256(repr((nodes, links)).encode()).hexdigest()


def is_edited(group: bpy.types.NodeTree) -> bool:
    return bool(group[LAYOUT]) and group.get(FINGERPRINT) != _fingerprint(group)


def _samples(wiring: Wiring, layout: Layout) -> dict[str, Socket]:
    position = coordinates.from_box(wiring, layout.flatten) if layout.box else coordinates.from_uv(wiring)
    vector = wiring.add("Mapping", 0, {"Vector": position}, name=MAPPING, label=MAPPING).outputs[0]
    choices = coordinates.cell_choices(wiring, vector, layout.variants) if layout.variants > 1 else []
    projection = "BOX" if layout.box and not layout.flatten else "FLAT"
    samples: dict[str, Socket] = {}
    # A tangent-space normal map means nothing without UVs.
    for name in (name for name in _ORDER if name in layout.maps and not (layout.box and name == "normal")):
        for number in range(layout.variants):
            node = wiring.add("TexImage", 1, {"Vector": vector}, name=f"{name} {number}", hide=True)
            node.projection, node.projection_blend = projection, 0.2
            node.interpolation = "Cubic" if name == "height" else "Linear"
            colour = node.outputs["Color"]
            samples[name] = wiring.mix("RGBA", 2, choices[number - 1], samples[name], colour) if number else colour
    return samples


def build(group: bpy.types.NodeTree, layout: Layout) -> None:
    """Replace the group's nodes. Its sockets stay, and with them whatever the user has linked to them."""
    group.nodes.clear()
    wiring = Wiring(group)
    samples = _samples(wiring, layout)
    given = wiring.add("NodeGroupInput", 2).outputs
    out = wiring.add("NodeGroupOutput", 4, {"Roughness": 0.7, "Alpha": 1.0, "Occlusion": 1.0}).inputs
    colour = samples["basecolor"]
    if "ao" in samples:
        colour = wiring.mix("RGBA", 3, given["Occlusion Strength"], colour, samples["ao"], blend_type="MULTIPLY")
    wiring.feed(out["Base Color"], colour)
    for name, title in _PLAIN.items():
        if name in samples:
            wiring.feed(out[title], samples[name])
    if "normal" in samples:
        normal = wiring.add("NormalMap", 3, {"Color": samples["normal"], "Strength": given["Normal Strength"]})
    else:
        height = {"Height": samples["height"]} if "height" in samples else {}
        normal = wiring.add("Bump", 3, {**height, "Distance": given["Depth"]})
    wiring.feed(out["Normal"], normal.outputs[0])
    # As bump, displacement would tilt the normal by which the box chooses its side.
    if "height" in samples and (layout.displace or not layout.box):
        moved = wiring.add("Displacement", 3, {"Height": samples["height"], "Scale": given["Depth"]}, space="WORLD")
        wiring.feed(out["Displacement"], moved.outputs[0])
    group.nodes.active = group.nodes["basecolor 0"]  # Solid shading shows the active image.
    group[LAYOUT], group[FINGERPRINT] = repr(layout), _fingerprint(group)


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
