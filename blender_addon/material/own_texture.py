"""Adding maps to an image texture that the artist already has. What they have wired themselves stays."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

from .. import images, places, tasks
from ..core import fields
from ..core.backend import Json
from ..core.errors import AddonError
from ..core.steps import MORE, Activity, Steps
from . import own_settings, shading
from .wiring import Socket, Wiring

Node = Any
_MAP = "texcore_map"
"""The custom property that names the map of a node added here."""
_PHOTO = "texcore_photo"
"""On the same nodes, the name of the artist's image node."""
_LABELS = {
    "basecolor": "Base Colour",
    "roughness": "Roughness",
    "normal": "Normal",
    "height": "Height",
    "ao": "Occlusion",
}


def _upstream(socket: Socket) -> Iterator[Node]:
    """Nearest first, and each once."""
    nodes = [link.from_node for link in socket.links]
    for node in nodes:
        yield node
        nodes.extend({link.from_node for one in node.inputs for link in one.links} - set(nodes))


def _is_picture(node: Node | None) -> bool:
    return bool(node and node.type == "TEX_IMAGE" and node.image and not node.image.colorspace_settings.is_data)


def find(material: bpy.types.Material | None) -> tuple[Node, Node] | None:
    """A Principled BSDF and the image node behind its colour. Of several, the active node wins."""
    if material is None or material.node_tree is None:
        return None
    nodes = material.node_tree.nodes
    pairs = [
        (shader, nodes.get(node.get(_PHOTO, "")) or node)
        for shader in nodes
        if shader.type == "BSDF_PRINCIPLED"
        for node in _upstream(shader.inputs["Base Color"])
        if _is_picture(node)
    ]
    pairs = [pair for pair in pairs if _is_picture(pair[1])]
    return next((pair for pair in pairs if pair[1] == nodes.active), pairs[0] if pairs else None)


def _image_node(wiring: Wiring, photo: Node, role: str, path: Path) -> Node:
    """Mapped as the photo is. A second click finds the node of the first."""
    node = next((n for n in wiring.tree.nodes if (n.get(_PHOTO), n.get(_MAP)) == (photo.name, role)), None)
    if node is None:
        node = wiring.add("TexImage", 0, label=_LABELS[role], hide=True, parent=photo.parent)
        node[_PHOTO], node[_MAP] = photo.name, role
        node.location = (photo.location.x, photo.location.y - 320 - 50 * list(_LABELS).index(role))
    for setting in ("projection", "projection_blend", "extension", "interpolation"):
        setattr(node, setting, getattr(photo, setting))
    for setting in ("vector_type", "translation", "rotation", "scale"):
        setattr(node.texture_mapping, setting, getattr(photo.texture_mapping, setting))
    for link in photo.inputs["Vector"].links:
        wiring.feed(node.inputs["Vector"], link.from_socket)
    before, node.image = node.image, images.load(path, colour=role == "basecolor")
    images.drop_unused({before})
    return node


def _beside(wiring: Wiring, image: Node, kind: str, inputs: dict[str, object], **settings: object) -> Node:
    node = wiring.add(kind, 0, inputs, hide=True, parent=image.parent, **settings)
    node.location = (image.location.x + 270, image.location.y)
    return node


def _normal(wiring: Wiring, photo: Node, maps: dict[str, Node]) -> Socket:
    """A normal map is right only along an unturned UV map. Any other mapping gets the height as bump."""
    before = list(_upstream(photo.inputs["Vector"]))
    along_uv = all(
        node.type in ("UVMAP", "REROUTE")
        or (node.type == "TEX_COORD" and [out.name for out in node.outputs if out.is_linked] == ["UV"])
        or (
            node.type == "MAPPING"
            and not any(node.inputs["Rotation"].default_value)
            and min(node.inputs["Scale"].default_value) > 0
        )
        for node in before
    )
    if photo.projection == "FLAT" and along_uv:
        uv_map = next((node.uv_map for node in before if node.type == "UVMAP"), "")
        return _beside(
            wiring, maps["normal"], "NormalMap", {"Color": maps["normal"].outputs[0]}, uv_map=uv_map
        ).outputs[0]
    return _beside(wiring, maps["height"], "Bump", {"Height": maps["height"].outputs[0], "Distance": 0.02}).outputs[0]


def _wire(tree: bpy.types.NodeTree, shader: Node, photo: Node, result: Json, activity: Activity) -> None:
    wiring = Wiring(tree)
    had_colour = any((node.get(_PHOTO), node.get(_MAP)) == (photo.name, "basecolor") for node in tree.nodes)
    roles = [role for role in _LABELS if role != "basecolor" or result["unshaded"] or had_colour]
    maps = {role: _image_node(wiring, photo, role, Path(result["maps"][role])) for role in roles}
    if "basecolor" in maps and not had_colour:
        feeding = {
            shader.inputs["Base Color"],
            *(one for n in _upstream(shader.inputs["Base Color"]) for one in n.inputs),
        }
        for target in [link.to_socket for link in photo.outputs["Color"].links if link.to_socket in feeding]:
            wiring.feed(target, maps["basecolor"].outputs["Color"])
    for name in ("Roughness", "Normal"):
        if not (socket := shader.inputs[name]).is_linked:
            wiring.feed(socket, _normal(wiring, photo, maps) if name == "Normal" else maps["roughness"].outputs[0])
        elif not any(_MAP in node for node in _upstream(socket)):
            activity.note(f"Kept your own {name} link. The new map lies beside it, not connected.")
    groups = (node.node_tree.name for node in tree.nodes if node.type == "GROUP" and node.node_tree)
    if not any(name.startswith(shading.GLTF_SETTINGS) for name in groups):
        _beside(wiring, maps["ao"], "Group", {"Occlusion": maps["ao"].outputs[0]}, node_tree=shading.gltf_group())


def add_maps(activity: Activity, scene: bpy.types.Scene, material: bpy.types.Material) -> Steps[str]:
    shader, photo = find(material)  # type: ignore[misc]
    if photo.image.source in ("TILED", "SEQUENCE", "MOVIE"):
        raise AddonError(f"{photo.image.name} is several pictures. Choose a single image, or run texcore maps on each.")
    if images.is_placeholder(photo.image):
        raise AddonError(f"{photo.image.name} is a blank placeholder. Paint on it, or open a picture in its place.")
    uid, names, title = material.session_uid, (shader.name, photo.name), images.stem(photo.image)
    request = {"task": "maps", "name": title, **own_settings.request(own_settings.take(material, scene), fields.MAPS)}
    with places.results(title) as folder:
        source = yield from images.as_file(photo.image, scene, folder, activity)
        result = yield from tasks.run_job(request | {"source": str(source), "output": str(folder)}, activity)
    material = tasks.find(bpy.data.materials, uid)
    if material is None or not all(name in material.node_tree.nodes for name in names):
        raise AddonError(f"The material or its image node is gone. The maps are in {folder}.")
    shader, photo = (material.node_tree.nodes[name] for name in names)
    _wire(material.node_tree, shader, photo, result, activity)
    shading.reveal()
    yield MORE
    tasks.push_undo("Texcore Add Maps")
    return f"Added the maps of {title}."
