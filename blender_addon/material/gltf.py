"""What Blender's glTF exporter sees of a material's group.

The exporter takes the first image that it finds behind each of the shader's inputs, whatever lies between. Behind a
blend by height, a Bump node or a mix, that is the wrong one. It reads a group through its first Group Output, and a
render through the active one. So the first gets the plain maps along the mesh's UVs, and costs a render nothing.
"""

import bpy

from .wiring import Wiring

OUTPUT, _MAPPING = "For glTF", "Mapping for glTF"
_SOCKETS = {
    "basecolor": "Base Color",
    "metallic": "Metallic",
    "roughness": "Roughness",
    "opacity": "Alpha",
    "normal": "Normal",
    "ao": "Occlusion",
}


def add_output(group: bpy.types.NodeTree, maps: dict[str, bpy.types.Image]) -> None:
    """The group's one output becomes the exporter's, and a new one takes its links."""
    first = next(node for node in group.nodes if node.type == "GROUP_OUTPUT")
    wiring = Wiring(group)
    wiring.shift = max(wiring.after([one]) for node in group.nodes for one in node.outputs[:1])
    rendered = wiring.add("NodeGroupOutput", 0)
    for link in [link for link in group.links if link.to_node == first]:
        source, name = link.from_socket, link.to_socket.name
        group.links.remove(link)
        wiring.feed(rendered.inputs[name], source)
    for name in _SOCKETS.values():
        rendered.inputs[name].default_value = first.inputs[name].default_value
    first.is_active_output, rendered.is_active_output = False, True
    first.name = first.label = OUTPUT
    place = {"Vector": wiring.add("TexCoord", 2, hide=True).outputs["UV"]}
    vector = wiring.add("Mapping", 3, place, name=_MAPPING, hide=True).outputs[0]
    for name in (name for name in _SOCKETS if name in maps):
        texture = wiring.add("TexImage", 4, {"Vector": vector}, name=f"{name} 0, glTF", image=maps[name], hide=True)
        colour = texture.outputs["Color"]
        if name == "normal":
            strength = wiring.add("NodeGroupInput", 4, hide=True).outputs["Normal Strength"]
            colour = wiring.add("NormalMap", 5, {"Color": colour, "Strength": strength}, hide=True).outputs[0]
        wiring.feed(first.inputs[_SOCKETS[name]], colour)
    first.location = (texture.location.x + 560, 0)


def place(group: bpy.types.NodeTree, across: float, up: float, angle: float) -> None:
    """The tiles in one unit of UV, and how far they are turned."""
    if mapping := group.nodes.get(_MAPPING):
        mapping.inputs["Scale"].default_value = (across, up, across)
        mapping.inputs["Rotation"].default_value = (0, 0, -angle)
