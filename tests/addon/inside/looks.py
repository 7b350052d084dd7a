"""Seeing what a material is made of, and what it looks like."""

import bpy
import numpy as np


def upstream(socket):
    """The names of the image nodes that feed `socket`, through the group."""
    found, seen, waiting, sources = set(), set(), [socket], {}
    while waiting:
        tree = (socket := waiting.pop()).id_data
        if tree not in sources:
            sources[tree] = {link.to_socket: link.from_socket for link in tree.links}
        if (source := sources[tree].get(socket)) is None or source in seen:
            continue
        seen.add(source)
        if source.node.type == "GROUP":
            outputs = (one for one in source.node.node_tree.nodes if one.type == "GROUP_OUTPUT")
            waiting.append(next(one for one in outputs if one.is_active_output).inputs[source.name])
        elif source.node.type == "TEX_IMAGE":
            found.add(source.node.name.split()[0])
        else:
            waiting += source.node.inputs
    return found


def node(material, kind):
    return next(one for one in material.node_tree.nodes if one.type == kind)


def floor(material, side):
    """A plane that fills a square render, seen from above in even light."""
    scene = bpy.context.scene
    bpy.data.objects["Cube"].hide_render = bpy.data.objects["Light"].hide_render = True
    bpy.ops.mesh.primitive_plane_add(size=side, location=(side / 2, side / 2, 0))
    bpy.ops.object.transform_apply()
    bpy.context.object.data.materials.append(material)
    material.texcore.uv_length = side
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = (1, 1, 1, 1)
    scene.camera.location, scene.camera.rotation_euler = (side / 2, side / 2, 5), (0, 0, 0)
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", side
    scene.render.resolution_x = scene.render.resolution_y = 128
    scene.cycles.samples, scene.view_settings.view_transform = 8, "Standard"
    return bpy.context.object


def likeness(a, b):
    return np.corrcoef(a[..., 1].ravel(), b[..., 1].ravel())[0, 1]


def glowing(material, output="Base Color"):
    """Make the material emit one of its group's outputs, so that a render shows that alone."""
    source = next(one for one in material.node_tree.nodes if output in one.outputs)
    material.node_tree.links.new(source.outputs[output], node(material, "OUTPUT_MATERIAL").inputs["Surface"])
    scene = bpy.context.scene
    scene.view_settings.view_transform, scene.render.dither_intensity = "Standard", 0
    scene.cycles.samples, scene.cycles.filter_width = 1, 0.01


def face_on(rotation, side=2):
    """Look at the origin, with `side` metres in 64 pixels."""
    scene, camera = bpy.context.scene, bpy.context.scene.camera
    camera.rotation_euler = np.radians(rotation)
    camera.location = camera.rotation_euler.to_matrix().col[2] * 9
    camera.data.type, camera.data.ortho_scale = "ORTHO", side
    scene.render.resolution_x = scene.render.resolution_y = 64


def paint(image, colour, rows=(0, 1), columns=(0, 1)):
    """Fill a part, given in shares from the bottom left, and leave it unsaved as a brush does."""
    width, height = image.size
    pixels = np.empty((height, width, 4), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    pixels[int(rows[0] * height) : int(rows[1] * height), int(columns[0] * width) : int(columns[1] * width)] = colour
    image.pixels.foreach_set(pixels.ravel())
    image.update()


def save(path, pixels):
    """(H, W, 3), bottom row first."""
    image = bpy.data.images.new("saved", pixels.shape[1], pixels.shape[0])
    image.pixels.foreach_set(np.dstack([pixels, np.ones(pixels.shape[:2])]).astype(np.float32).ravel())
    path.parent.mkdir(parents=True, exist_ok=True)
    image.save(filepath=str(path))
    bpy.data.images.remove(image)
    return str(path)


def stones(width=64, height=64):
    """Smooth seamless maps, in which colour, height and normals belong together."""
    y, x = np.indices((height, width)) * (2 * np.pi / 64)
    rise = 0.5 + 0.25 * np.sin(2 * x + y) + 0.2 * np.sin(3 * y - x + 1)
    up, right = ((np.roll(rise, -1, axis) - np.roll(rise, 1, axis)) * 3 for axis in (0, 1))
    normal = np.dstack([-right, -up, np.ones_like(rise)])
    grey = np.dstack([rise] * 3)
    return {
        "basecolor": np.dstack([0.5 + 0.3 * np.sin(x), rise, 0.5 + 0.3 * np.cos(y)]),
        "height": grey,
        "roughness": 0.4 + grey / 2,
        "ao": 0.7 + 0.3 * grey,
        "normal": normal / np.linalg.norm(normal, axis=2, keepdims=True) / 2 + 0.5,
    }


def add(kind, smooth=False, **options):
    """A primitive in place of the cube."""
    bpy.data.objects["Cube"].hide_render = True
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**options)
    if smooth:
        bpy.context.object.data.shade_smooth()
    return bpy.context.object


def built_by_nodes(target, instanced=False):
    """Its mesh gives way to a box without UVs. Returns the tree and the last node."""
    tree = bpy.data.node_groups.new("Wall", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    last, end = tree.nodes.new("GeometryNodeMeshCube"), tree.nodes.new("NodeGroupOutput")
    last.inputs["Size"].default_value = (4, 1, 2)
    if instanced:
        box, last = last, tree.nodes.new("GeometryNodeGeometryToInstance")
        tree.links.new(box.outputs[0], last.inputs[0])
    tree.links.new(last.outputs[0], end.inputs[0])
    target.modifiers.new("Wall", "NODES").node_group = tree
    return tree, last
