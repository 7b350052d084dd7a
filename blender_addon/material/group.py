"""The node group that holds a material's maps. It has only Blender's own nodes, so it works without the add-on."""

import hashlib
from dataclasses import dataclass, field, fields
from typing import Any

import bpy

from . import coordinates, gltf, growth, projection
from .formula import Term, apply, where
from .wiring import Socket, Wiring

LAYOUT, FINGERPRINT = "texcore_layout", "texcore_fingerprint"
MAPPING = "Tile Mapping"
SECOND, COVER, CANVAS = "second ", "cover", "canvas"
"""Among the maps: what the second material's names start with, a mix's cover map, and what is being painted."""
_COVERAGE = "canvas alpha"
_SIDES = ("", ", second side", ", third side")
"""What ends the names of each side's nodes."""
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
    blended: bool = field(default=False, repr=False)
    """Whether Box and Upright are those of `projection`."""
    world_up: bool = field(default=False, repr=False)
    sized_by: str = field(default="", repr=False)
    """With UV mapping, the custom property that keeps the tile's size on other objects. The tile can then turn too."""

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


def is_shifted(group: bpy.types.NodeTree) -> bool:
    """Whether the artist has moved or turned the tile by typing into a Mapping node."""
    mappings = filter(None, (group.nodes.get(MAPPING + side) for side in _SIDES))
    return any(any(node.inputs[name].default_value) for node in mappings for name in ("Location", "Rotation"))


def _texture(wiring: Wiring, layout: Layout, vector: Socket, name: str) -> bpy.types.Node:
    node = wiring.add("TexImage", 1, {"Vector": vector}, name=name, hide=True)
    is_blenders_box = layout.box and not (layout.flatten or layout.blended)
    node.projection, node.projection_blend = "BOX" if is_blenders_box else "FLAT", 0.2
    node.interpolation = "Cubic" if "height" in name else "Linear"
    return node


def _samples(wiring: Wiring, layout: Layout, position: Socket, side: str = "") -> dict[str, Socket]:
    """Each map at one place on the tile. `side` ends the nodes' names."""
    vector = wiring.add("Mapping", 0, {"Vector": position}, name=MAPPING + side, label=MAPPING).outputs[0]
    choices = coordinates.cell_choices(wiring, vector, layout.variants) if layout.variants > 1 else []
    samples: dict[str, Socket] = {}
    for name in (name for name in (*_ORDER, COVER, *(SECOND + name for name in _ORDER)) if name in layout.maps):
        if name.endswith("normal") and layout.box and not (layout.upright or layout.blended):
            continue  # A normal map means nothing without tangents.
        # EEVEE has few slots for textures, and the second material shows only in patches.
        for number in range(1 if name.startswith(SECOND) else layout.variants):
            colour = _texture(wiring, layout, vector, f"{name} {number}{side}").outputs["Color"]
            samples[name] = wiring.mix("RGBA", 2, choices[number - 1], samples[name], colour) if number else colour
    if layout.canvas:
        samples[CANVAS], samples[_COVERAGE] = _texture(wiring, layout, vector, f"{CANVAS} 0{side}").outputs
    return samples


def _turned(wiring: Wiring, u: Term, v: Term, angle: Term) -> Socket:
    across, up = projection.turned(u, v, angle)
    return wiring.add("CombineXYZ", -1, {0: across.value, 1: up.value}, hide=True).outputs[0]


def _along_uvs(wiring: Wiring, layout: Layout) -> dict[str, Socket]:
    angle = coordinates.value(wiring, coordinates.ROTATION, -9)
    samples = _samples(wiring, layout, _turned(wiring, *coordinates.from_sized_uv(wiring, layout.sized_by), angle))
    for name in (name for name in samples if name.endswith("normal")):  # Its slopes turn with the tile.
        inputs = {"Vector": samples[name], "Center": (0.5, 0.5, 0.5), "Angle": angle.value}
        samples[name] = wiring.add("VectorRotate", 3, inputs, rotation_type="Z_AXIS", hide=True).outputs[0]
    return samples


def _projected(wiring: Wiring, layout: Layout) -> tuple[dict[str, Socket], Term, Term]:
    """The maps of all sides, blended, and what `coordinates.surface` says of the normal.

    Each side has tangents of its own, so its normal map is taken into the world's axes before it is blended.
    """
    point, normal, seen = coordinates.surface(wiring, layout.displace)
    angle = coordinates.value(wiring, coordinates.ROTATION)
    sides, sampled = (projection.upright if layout.upright else projection.box)(point, layout.world_up), []
    for side, suffix in zip(sides, _SIDES, strict=True):
        samples = _samples(wiring, layout, _turned(wiring, side.u, side.v, angle), suffix)
        maps = {name: Term(socket, wiring) for name, socket in samples.items()}
        up = normal.cross(side.across).unit()
        tangents = projection.turned(up.cross(normal), up, angle)
        for name in maps:
            if name.endswith("normal"):
                decoded = (maps[name] * 2.0 - 1.0).value
                slopes = wiring.add("SeparateXYZ", wiring.after([decoded]), {0: decoded}, hide=True).outputs
                parts = zip((*tangents, normal), slopes, strict=True)
                maps[name] = projection.total([axis * Term(slope, wiring) for axis, slope in parts])
            elif not name.endswith(("basecolor", CANVAS, _COVERAGE)):
                maps[name] = maps[name].dot((1.0, 0.0, 0.0))  # Cycles has little room for a shader's numbers.
        sampled.append(maps)
    shares = projection.shares(sides, [maps.get("height", point.is_flat * 0.0) for maps in sampled])
    blended = {
        name: projection.total([maps[name] * share for maps, share in zip(sampled, shares, strict=True)]).value
        for name in sampled[0]
    }
    return blended, normal, seen


def _strengthened(bent: Term, normal: Term, strength: Term) -> Term:
    """What the strength of Blender's Normal Map node does, to a normal in the world's axes."""
    out = bent.dot(normal)
    return ((bent - normal * out) * strength + normal * where(apply("MINIMUM", strength, 1.0), out, 1.0)).unit()


def _mixed(
    wiring: Wiring, samples: dict[str, Socket], covered: Socket, risen: Socket, unbent: Any
) -> dict[str, Socket]:
    """Every map of the two materials. Where one of them lacks a map, it has the usual value."""
    mixed = {}
    for name in (name for name in _ORDER if name in samples or SECOND + name in samples):
        usual = _USUAL.get(name, 0.5)
        lacking = unbent if name == "normal" else (usual, usual, usual, 1)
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


def build(group: bpy.types.NodeTree, layout: Layout) -> None:
    """Replace the group's nodes. Its sockets stay, and with them whatever the user has linked to them."""
    group.nodes.clear()
    if layout.growth:
        _add_inputs(group, _MIX_INPUTS)
    wiring, tangents = Wiring(group), None
    if layout.blended:
        layers, front, seen = _projected(wiring, layout)
        wiring.shift = wiring.after(list(layers.values())) - 2
    elif layout.sized_by:
        layers = _along_uvs(wiring, layout)
    elif layout.upright:
        position, tangents = coordinates.upright(wiring)
        layers = _samples(wiring, layout, position)
    else:
        position = coordinates.from_box(wiring, layout.flatten) if layout.box else coordinates.from_uv(wiring)
        layers = _samples(wiring, layout, position)
    samples = layers
    given = wiring.add("NodeGroupInput", 2).outputs
    if layout.growth:
        covered, risen = growth.shares(wiring, layout.growth, layers[COVER], layers.get(f"{SECOND}opacity"), given)
        samples = _mixed(wiring, layers, covered, risen, front.value if layout.blended else (0.5, 0.5, 1, 1))
    out = wiring.add("NodeGroupOutput", 5, {title: _USUAL[name] for name, title in _PLAIN.items()}).inputs
    colour = samples["basecolor"]
    if "ao" in samples:
        colour = wiring.mix("RGBA", 4, given["Occlusion Strength"], colour, samples["ao"], blend_type="MULTIPLY")
    if layout.canvas:
        colour = wiring.mix("RGBA", 4, layers[_COVERAGE], colour, layers[CANVAS])
    wiring.feed(out["Base Color"], colour)
    for name, title in _PLAIN.items():
        if name in samples:
            wiring.feed(out[title], samples[name])
    if "normal" in samples and layout.blended:
        strength = Term(given["Normal Strength"], wiring)
        normal = (_strengthened(Term(samples["normal"], wiring), front, strength) * seen).value
    elif "normal" in samples:
        normal = _bent(wiring, samples["normal"], given["Normal Strength"], tangents)
    else:
        normal = _bump(wiring, layers.get("height"), given)
        if layout.growth:  # Bump looks at its height three times, which is too often for the occlusion's noise.
            normal = wiring.mix("VECTOR", 4, covered, normal, _bump(wiring, layers.get(f"{SECOND}height"), given))
    wiring.feed(out["Normal"], normal)
    # As bump, displacement would tilt the normal by which the box chooses its side, and a mix its place.
    # The normal map has that relief already, and only the UV mapping of older materials still adds it again.
    if "height" in samples and (layout.displace or not (layout.box or layout.growth or layout.sized_by)):
        # Cycles traces no rays while it displaces, so it knows of no hollows then.
        height = (layers if layout.growth == "OCCLUSION" else samples).get("height", 0.5)
        moved = wiring.add("Displacement", 4, {"Height": height, "Scale": given["Depth"]}, space="WORLD")
        wiring.feed(out["Displacement"], moved.outputs[0])
    group.nodes.active = group.nodes["basecolor 0"]  # Solid shading shows the active image.
    group[LAYOUT], group[FINGERPRINT] = layout.key, _fingerprint(group)


def add_gltf_output(group: bpy.types.NodeTree, maps: Maps) -> None:
    """It is no change of the user's, and so leaves the group unedited, or edited if it was."""
    if gltf.OUTPUT not in group.nodes:
        edited = is_edited(group)
        gltf.add_output(group, maps)
        if not edited:
            group[FINGERPRINT] = _fingerprint(group)


def images_of(group: bpy.types.NodeTree) -> set[bpy.types.Image]:
    return {node.image for node in group.nodes if node.type == "TEX_IMAGE" and node.image}


def set_images(group: bpy.types.NodeTree, variants: list[Maps]) -> None:
    wanted = {f"{name} {number}": image for number, maps in enumerate(variants) for name, image in maps.items()}
    for node in group.nodes:
        if node.type == "TEX_IMAGE" and (image := wanted.get(node.name.partition(",")[0])) and node.image != image:
            node.image = image


def set_scale(group: bpy.types.NodeTree, across: float, up: float) -> None:
    for side in _SIDES:
        if mapping := group.nodes.get(MAPPING + side):
            mapping.inputs["Scale"].default_value = (across, up, across)


def set_values(group: bpy.types.NodeTree, values: dict[str, float]) -> None:
    """By the names of Value nodes. A layout has only those that it needs."""
    for name, value in values.items():
        if node := group.nodes.get(name):
            node.outputs[0].default_value = value
